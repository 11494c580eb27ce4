"""`covbandit list`."""

import inspect
from collections.abc import Callable
from typing import Any

from covbandit_lab.cli.terminal import say, show


def list_all() -> None:
    """Describe the problems and agents, with their options."""
    from agents.harness import FAMILIES
    from covbandit_env.harness import BUILDERS
    from covbandit_lab.results.table import Table
    from covbandit_lab.rivals import deep_rl

    problems = [
        (name, (build.__doc__ or "").partition("\n")[0], options_of(build))
        for name, build in BUILDERS.items()
    ]
    show(Table.of_texts("Problems", ["name", "what it is", "options"], problems))

    given = (
        "n_arms",
        "dim",
        "horizon",
        "seed",
    )
    rows = [
        (cls.name, family, (cls.__doc__ or "").partition("\n")[0], options_of(cls, skip=given))
        for family, classes in FAMILIES.items()
        for cls in classes
    ]
    for name, settings in deep_rl.SETTINGS.items():
        options = " ".join(f"{key}={value}" for key, value in settings.items())
        rows.append((name, "deep RL", f"Stable-Baselines3's {name.upper()} (extra sb3).", options))
    rows.append(("oracle", "reference", "Sees the mean rewards: not a learner.", ""))
    show(Table.of_texts("Agents", ["name", "kind", "what it is", "options"], rows))
    say("Write options as name:option=value, a grid as option=1|2|3, your own as module:name.")
    say("Formulas also take covariates=uniform|skewed|normal, and")
    say("rewards=bernoulli|continuous|noiseless|gaussian|normal, the last two with noise=0.1.")
    say("Any problem takes drift=sudden|gradual with drift_period, and a table shuffle=false.")
    say("Any problem also takes drift=walk with drift_step, delay=D, batch=B and available=p,")
    say("and warm_start=m with source=PROBLEM. A batch may list its sizes, as batch=(10,100).")
    say("A problem with a problem_seed takes redraw=true, to be drawn anew for each run.")


def options_of(function: Callable[..., Any], skip: tuple[str, ...] = ()) -> str:
    parameters = inspect.signature(function).parameters.values()
    return " ".join(
        p.name if p.default in (None, p.empty) else f"{p.name}={p.default}"
        for p in parameters
        if p.name not in skip and p.kind is not p.VAR_KEYWORD
    )
