"""What `covbandit_lab` may use of this package beyond its public names. It is not for users."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from agents.base.agent import TAUGHT
from agents.base.overrides import own_attributes
from agents.building.build import (
    MissingArgumentError,
    build,
    check_options,
    find_wanted,
    named_metadata,
)
from agents.building.env_wrappers import drift_warnings, wrappers_changing_units
from agents.building.metadata import METADATA, metadata_of_env
from agents.building.seeding import (
    GlobalGenerators,
    agent_seed,
    call_seeded,
    uses_global_generators,
)
from agents.building.signatures import keywords_of
from agents.compiling.compiled import compiled, inlined, vectorised
from agents.compiling.source import digest, package_digest
from agents.grid.elimination import EliminationAgent
from agents.peers.adapter import Adapter
from agents.registry import AGENTS, FAMILIES, class_and_options
from agents.scaling.fixed import FixedScaler, RangeWarning
from agents.scaling.scaler import Scaler, centred
from agents.se import PRACTICAL_GAMMA, deviation
from agents.stepping import choose, fault_of, is_agent, play_steps, takes, takes_mask, teach
from agents.tags import is_built_in, tags_of
from agents.wrappers.wrapper import AgentWrapper
from covbandit_common import checks
from covbandit_common.checks import Array

_FACTORS = {
    "bins_per_axis": "bins_factor",
    "gamma": "gamma_factor",
    "pulls_per_arm": "pulls_factor",
}


def agent_digest(name: str) -> str:
    """Changes with any file of this package, and with the library that the agent is built on."""
    if library := AGENTS[name]._tags.library:
        with suppress(PackageNotFoundError):  # building the agent will say what to install
            return f"{package_digest()} {version(library).partition('+')[0]}"
    return package_digest()


def search_space(cls: Any, options: Mapping[str, Any]) -> dict[str, str]:
    """What tuning tries for a class of ours or its subclass, less what the `options` fix.

    >>> search_space(AGENTS["doubling"], {"agent": "bse", "gamma": 1})
    {'bins_factor': '0.25..4'}
    """
    if issubclass(cls, AgentWrapper):
        rest = dict(options)
        inner = rest.pop("agent", keywords_of(cls).named["agent"].default)
        return search_space(
            AGENTS[checks.one_of("agent", getattr(inner, "name", inner), AGENTS)], rest
        )
    space = cls._search_space_for(options)
    # A factor on a default is idle once that default is replaced.
    fixed = {*options, *(factor for option, factor in _FACTORS.items() if options.get(option))}
    return {option: values for option, values in space.items() if option not in fixed}


def settings_of(agent: Any) -> dict[str, Any]:
    """The arguments that would build one of our agents again. Another's are not known."""
    return agent._settings() if tags_of(agent) else {}


def overrides_act(agent: Any) -> bool:
    """Whether it is a subclass of ours whose `predict` does not follow its own `act`."""
    own = own_attributes(type(agent)) if tags_of(agent) else {}
    return "act" in own and "predict" not in own


def is_compiled(agent: Any) -> bool:
    # A subclass may override `act` or `update`, which the compiled loop would skip.
    return is_built_in(type(agent)) and agent._tags.compiled


def pull_block(agent: Any, covariates: Array, rewards: Array, masks: Array | None = None) -> Array:
    """Alternate `act` and `update` over (step, dim) covariates, (step, arm) rewards and masks."""
    n_arms = rewards.shape[1]
    if is_compiled(agent) and covariates.ndim == 2 and masks is None:
        if agent.n_arms != n_arms or agent.dim not in (None, covariates.shape[1]):
            game = f"{n_arms} arms and {covariates.shape[1]} covariate(s)"
            raise ValueError(f"the game has {game}, but the agent is {agent!r}")
        if (pulled := _pull_compiled(agent, covariates, rewards)) is not None:
            return pulled
    return play_steps(agent, covariates, rewards, masks)


def _pull_compiled(agent: Any, covariates: Array, rewards: Array) -> Array | None:
    """None if any value would be refused: single steps then find out whether one is ever met."""
    scaler = agent._scaler
    try:
        scaled_rewards = scaler.reward_entry.admit(rewards)
        xs = scaler.covariate_entry.admit(covariates, learns=True)
    except ValueError:
        return None
    pulled = agent._play_block(xs, scaled_rewards)
    agent._note_training()
    if scaled_rewards is not rewards:  # a declared range watches the rewards that were paid
        scaler.reward_entry.admit(rewards[np.arange(len(pulled)), pulled], learns=True)
    return pulled


def share_exploring(agent: Any, covariates: Array) -> float | None:
    """For the paper's agents, the share of the covariates at which two or more arms are left."""
    if not (is_built_in(type(agent)) and agent._tags.eliminates and agent._tags.family == "paper"):
        return None
    return float(
        np.mean([agent._in_play(x).sum() > 1 for x in agent._scaler.covariates(covariates)])
    )


def intervals_at(agent: Any, x: Array) -> tuple[Any, Array] | None:
    """x's bin, and each arm's γ·U(τ, T) / 2 there, if SE plays in it. An untried arm has NaN."""
    if not isinstance(agent, EliminationAgent):
        return None
    level = agent._bins.levels[(view := agent.bin_at(x)).depth]
    widths = [deviation(float(n), level["horizon"]) if n else np.nan for n in view.counts]
    return view, level["gamma"] * agent._scaler.reward_entry.span * np.array(widths) / 2


def is_trained(agent: Any) -> bool | None:
    """Whether it was updated or loaded. None for an agent that is not built on ours."""
    return agent._is_trained if tags_of(agent) else None


def learns_scales(agent: Any) -> bool:
    return is_built_in(type(agent)) and agent._tags.adaptive_scaling


def learn_log(agent: Any, covariates: Array, arms: Array, rewards: Array) -> None:
    if is_built_in(type(agent)):
        agent.update_batch(covariates, arms, rewards)
        return
    for row, arm, reward in zip(covariates, arms.tolist(), rewards.tolist(), strict=True):
        agent.act(x := row.copy())  # its `update` may count on what `act` leaves behind
        teach(agent, x, arm, reward)


def policy_of(agent: Any, n_arms: int) -> Callable[[Array], Array] | None:
    """From covariates to the agent's best guesses, with no learning. None for random play."""
    if is_built_in(type(agent)) and not agent._tags.learns:
        return None

    def decide(covariates: Array) -> Array:
        if is_built_in(type(agent)):
            return agent.predict(covariates, deterministic=True)[0]
        return np.array([choose(agent, x.copy(), n_arms) for x in covariates])

    return decide
