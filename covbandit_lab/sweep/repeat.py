"""The Python call that repeats a comparison."""

import sys
from typing import Any

from covbandit_lab.sweep.plan import Entries, Plan


def python_call(plan: Plan, problems: Entries, agents: Entries) -> str:
    """An object that no name can import stands as a variable, which a comment explains."""
    variables: list[str] = []

    def spelled(label: str, entry: Any) -> str:
        if isinstance(entry, str):
            return repr(entry)
        module, name = getattr(entry, "__module__", ""), getattr(entry, "__qualname__", "")
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is entry:
            return repr(f"{module}:{name}")
        name = getattr(entry, "__name__", "")
        variable = name if name.isidentifier() else f"object_{len(variables) + 1}"
        variables.append(f"{variable} for {label!r}")
        return variable

    arguments = {key: repr(value) for key, value in plan.settings.items()}
    for key, pairs in (("problems", problems), ("agents", agents)):
        entries = dict(zip(plan.settings[key], (entry for _, entry in pairs), strict=True))
        if any(not isinstance(entry, str) or label != entry for label, entry in entries.items()):
            items = (f"{label!r}: {spelled(label, entry)}" for label, entry in entries.items())
            arguments[key] = "{" + ", ".join(items) + "}"
    call = f"covbandit_lab.compare({', '.join(f'{k}={v}' for k, v in arguments.items())})"
    return f"{call}  # with your own {', '.join(variables)}" if variables else call
