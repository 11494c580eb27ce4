"""`covbandit list`."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument

from covbandit_lab.cli.terminal import say

_GIVEN = ("n_arms", "dim", "horizon", "seed")  # to an agent, by the comparison
_WIDTH = 79
FAMILY_TITLES = {
    "paper": "The paper's agents",
    "practical": "Our own agents",
    "baseline": "Baselines",
    "neural": "Neural baselines (extra neural)",
    "library": "Other libraries (extra peers)",
}


def list_names(
    name: Annotated[str | None, Argument(help="A problem or an agent to describe in full.")] = None,
) -> None:
    """Name the problems and agents, or describe one of them with its options."""
    for line in (
        _overview() if name is None else _description(name.partition(":")[0])
    ).splitlines():
        say(line)


def _overview() -> str:
    from agents.harness import FAMILIES
    from covbandit_env.harness import BUILDERS, TABLES
    from covbandit_lab.sb3 import deep_rl

    groups = {
        "Problems with formulas": [name for name in BUILDERS if name not in TABLES],
        "Problems from tables": [name for name in BUILDERS if name in TABLES],
        **{FAMILY_TITLES[key]: [cls.name for cls in classes] for key, classes in FAMILIES.items()},
        "Stable-Baselines3 (extra sb3)": list(deep_rl.SETTINGS),
        "Perfect play, for reference": ["oracle"],
    }
    lines = []
    for title, names in groups.items():
        rows = textwrap.wrap(" ".join(names), _WIDTH, break_on_hyphens=False)
        lines += [f"{title}:", *(f"  {row}" for row in rows)]
    return "\n".join(lines) + (
        "\n\ncovbandit list NAME describes one, with its options."
        "\nWrite options as name:option=value, a sweep as option=1|2|3, your own as module:name."
    )


def _description(name: str) -> str:
    from agents.harness import AGENTS, search_space
    from covbandit_common import checks
    from covbandit_env.harness import BUILDERS, VARIATIONS
    from covbandit_lab.sb3 import deep_rl
    from covbandit_lab.sweep.entrants import NAMES

    if checks.one_of("problem or agent", name, [*BUILDERS, *NAMES]) in BUILDERS:
        return (
            f"{inspect.getdoc(BUILDERS[name])}\n\nOptions: {options_of(BUILDERS[name]) or 'none'}"
            f"\nOptions that problems share, which help(covbandit_env.make_problem) explains:"
            f"\n{textwrap.fill(' '.join([*VARIATIONS, 'redraw']), _WIDTH)}"
        )
    if name in AGENTS:
        text, options = inspect.getdoc(AGENTS[name]), options_of(AGENTS[name], skip=_GIVEN)
        space = search_space(AGENTS[name], {})
    elif name in deep_rl.SETTINGS:
        text = f"Stable-Baselines3's {name.upper()}, which also takes its other arguments."
        options, space = _spelled(deep_rl.SETTINGS[name]), deep_rl.SEARCH_SPACES[name]
    else:
        return "It sees the mean rewards and always pulls the best arm, so it is no learner."
    return f"{text}\n\nTuning searches: {_spelled(space)}\nOptions: {options or 'none'}"


def _spelled(options: dict[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in options.items()) or "nothing"


def options_of(function: Callable[..., Any], skip: tuple[str, ...] = ()) -> str:
    parameters = inspect.signature(function).parameters.values()
    return " ".join(
        p.name if p.default in (None, p.empty) else f"{p.name}={p.default}"
        for p in parameters
        if p.name not in skip and p.kind is not p.VAR_KEYWORD
    )
