"""`covbandit play`."""

import secrets
from typing import Annotated, Any

from typer import Option

from covbandit_lab.cli.terminal import say, show


def play(
    problem: Annotated[str, Option(help="A name, with options as in compare.")] = "waves",
    horizon: Annotated[int, Option(help="Pulls.", min=1, max=10_000)] = 30,
    agents: Annotated[str, Option(help="Who plays the same game.")] = "uniform,ucb1,linucb,auto",
    seed: Annotated[int | None, Option(help="The game's seed. Default: a new one.")] = None,
) -> None:
    """Pull the arms by hand. Then see the hidden means, and your regret beside the agents'."""
    from covbandit_lab.comparison import compare
    from covbandit_lab.results.table import Table
    from covbandit_lab.sweep.experiment import Experiment
    from covbandit_lab.sweep.plan import checked

    seed = secrets.randbelow(10**6) if seed is None else seed
    world, _ = checked(Experiment.of([problem], agents, horizon, 1, seed)).matchups[0]
    if not world.problem:
        raise ValueError(f"{problem} does not tell its means, so choose from covbandit list")
    if world.has_late_rewards or world.has_warm_start or world.has_masks:
        raise ValueError("play takes no delay, batch, warm_start or available; compare does")
    names, rows, regret = world.problem.arm_names, [], 0.0
    say(f"{horizon} pulls of {problem}. Earn all that you can; q stops early.", "bold")
    if names[0] != "arm 0":
        say(", ".join(f"{arm} is {name}" for arm, name in enumerate(names)))
    blocks = world.problem.for_run(seed).game(horizon, seed).blocks()
    steps = (step for block in blocks for step in zip(*block, strict=True))
    for step, (x, means, rewards) in enumerate(steps, 1):
        shown = _spelled(x) if x.ndim == 1 else " | ".join(map(_spelled, x))
        if (arm := _asked_arm(f"{step}. Context {shown}. Arm", len(names))) is None:
            break
        say(f"   It paid {rewards[arm]:.3g}.")
        regret += (lost := means.max() - means[arm])
        rows.append(
            (step, _spelled(x.ravel()[:4]), arm, _spelled(means), means.argmax(), f"{lost:.2f}")
        )
    if not rows:
        return
    headers = ["step", "context", "your arm", "the arms' means", "best arm", "regret"]
    show(Table.of_texts("The hidden means", headers, rows, numeric=True))
    played = compare([problem], agents, len(rows), runs=1, seed=seed, progress=False).runs
    ranked = sorted([(regret, "you"), *zip(played.regret, played.agent, strict=True)])
    title = f"Regret after {len(rows)} pulls of the same game (--seed {seed})"
    show(
        Table.of_texts(
            title, ["player", "regret"], [(who, f"{lost:.2f}") for lost, who in ranked], True
        )
    )


def _spelled(values: Any) -> str:
    return " ".join(f"{value:.2f}" for value in values)


def _asked_arm(question: str, n_arms: int) -> int | None:
    while True:
        try:
            answer = input(f"{question} (0 to {n_arms - 1})? ").strip().lower()
        except EOFError:
            return None
        if answer in ("q", "quit"):
            return None
        if answer in map(str, range(n_arms)):
            return int(answer)
        say(f"   Type a number from 0 to {n_arms - 1}, or q.")
