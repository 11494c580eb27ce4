"""Agents by name: making one, and loading a saved one."""

import os
from pathlib import Path
from typing import Any, get_args

from numpy.typing import ArrayLike

from agents.base.agent import BaseAgent
from agents.building.build import build
from agents.catalog import ALGORITHMS
from agents.storage import archive
from agents.storage.migrations import upgraded, upgraded_settings
from agents.tags import Family
from agents.wrappers.doubling import Doubling
from agents.wrappers.tracking import Tracking
from covbandit_common import checks, notation

_CLASSES: list[type[BaseAgent]] = [*ALGORITHMS, Doubling, Tracking]
FAMILIES = {
    family: tuple(cls for cls in _CLASSES if cls._tags.family == family)
    for family in get_args(Family)
}
AGENTS = {cls.name: cls for family in FAMILIES.values() for cls in family}


def make(
    name: str,
    n_arms: int | None = None,
    dim: int | None = None,
    horizon: int | None = None,
    seed: int | None = None,
    *,
    arm_dim: int | None = None,
    covariate_range: tuple[ArrayLike, ArrayLike] | None = None,
    reward_range: tuple[float, float] | None = None,
    **options: Any,
) -> BaseAgent:
    """Build an agent by its command-line name. Each takes what it needs of the first four.

    Args:
        name: One that `covbandit list` shows, with or without options, as in "abse:gamma=0.5".
        n_arms, dim, horizon: The numbers of arms, covariates and steps.
        seed: For the agent's own random draws.
        arm_dim: In place of `dim`, to play arms with features by one model for them all.
        covariate_range, reward_range: (low, high), where values do not lie in [0, 1].
        **options: The agent's own. Its class, such as `agents.LinUCB`, lists them.

    Returns:
        A new agent.

    Raises:
        ValueError: If the name or an option is unknown, or a needed value is missing.
        ImportError: If the agent needs an extra that is not installed.

    >>> from agents import make
    >>> make("se:gamma=2", n_arms=3, dim=2, horizon=1000)
    SE(n_arms=3, horizon=1000.0, gamma=2.0, dim=2, arms=None)
    """
    shapes = {"arm_dim": arm_dim, "covariate_range": covariate_range, "reward_range": reward_range}
    options |= {key: value for key, value in shapes.items() if value is not None}
    cls, options = class_and_options(name, options)
    return build(cls, {"n_arms": n_arms, "dim": dim, "horizon": horizon, "seed": seed}, options)


def class_and_options(text: str, options: dict[str, Any]) -> tuple[type[BaseAgent], dict[str, Any]]:
    """The class that a name stands for, and the options that follow it together with the others."""
    name, spelled = notation.parse(text) if isinstance(text, str) else (text, {})
    if twice := spelled.keys() & options.keys():
        raise ValueError(f"{twice.pop()} is given twice: in {text!r} and as an argument")
    return AGENTS[checks.one_of("agent", name, AGENTS)], spelled | options


def load(path: str | os.PathLike[str]) -> Any:
    """Read an agent that `agent.save` wrote. It goes on exactly as the original would.

    The agent is built from its settings as a user would, and then checks every array, so
    compiled code never sees a state that play could not have reached.

    Args:
        path: The file.

    Returns:
        The agent.

    Raises:
        ValueError: If the file is cut off, foreign, inconsistent or from a later release.

    >>> import tempfile
    >>> from agents import load, make
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     make("ucb1", n_arms=3).save(f"{folder}/agent.npz")
    ...     load(f"{folder}/agent.npz").n_arms
    3
    """
    header, state = archive.read(Path(path))
    try:
        name, settings = checks.one_of("agent", header["agent"], AGENTS), header["settings"]
        agent = build(AGENTS[name], {}, upgraded_settings(name, settings, header["version"]))
        checks.require(agent._tags.saves, f"{name} cannot have been saved")
        agent._restore(state := upgraded(name, settings, state, header["version"]))
        agent._rng.bit_generator.state = header["random_state"]
        checks.require(set(state) == set(agent._state()), "it holds arrays that are not used")
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise ValueError(f"{path} is inconsistent: {error}") from None
    return agent
