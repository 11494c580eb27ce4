"""An experiment's runs, as tasks that are checked before any is played."""

import hashlib
import json
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from agents.harness import agent_seed, call_seeded, find_wanted, is_agent, takes_mask
from covbandit_lab.sb3.deep_rl import Trained
from covbandit_lab.sweep.agent_spec import TUNED_MARK, AgentSpec, unshared_options
from covbandit_lab.sweep.experiment import Experiment, Matchup
from covbandit_lab.sweep.recorder import Recorder
from covbandit_lab.sweep.runners import new_learner
from covbandit_lab.sweep.world import World

# The models' first presets. They stay in every key, while a run's stamp tells what was played.
_IN_KEYS: dict[str, dict[str, Any]] = {
    "ppo": {"n_steps": 128, "learning_rate": 1e-3},
    "dqn": {
        "learning_rate": 2e-3,
        "batch_size": 64,
        "exploration_fraction": 0.05,
        "exploration_final_eps": 0.005,
    },
    "a2c": {"n_steps": 16, "learning_rate": 2e-3},
}


class Task(NamedTuple):
    key: str  # its file's name in a result folder
    world: World
    agent: AgentSpec
    seed: int
    draws_map: bool = False

    @property
    def identity(self) -> dict[str, Any]:
        """The fields that its `Run` or `Failure` starts with."""
        return {
            "key": self.key,
            "problem": self.world.spec,
            "agent": self.agent.stored,
            "horizon": self.world.horizon,
            "seed": self.seed,
        }


def tasks_of(experiment: Experiment, is_stored: bool) -> list[Task]:
    """Only a stored run needs a key that tells its settings, and a map for the report."""
    tasks: list[Task] = []
    first_seed = experiment.seeds[0] if is_stored and experiment.draws_maps else None
    for world, agents in experiment.matchups:
        for agent in agents:
            for seed in experiment.seeds:
                key = _key(world, agent, seed) if is_stored else str(len(tasks))
                tasks.append(Task(key, world, agent, seed, draws_map=seed == first_seed))
    return tasks


def key_of(experiment: Experiment) -> str:
    """For naming its folder."""
    keys = [task.key for task in tasks_of(experiment, is_stored=True)]
    return _hash(json.dumps([keys, experiment.tuning] if experiment.tuning else keys))


def keys_in_any_form(task: Task) -> set[str]:
    """Those that it has with its agent given by name or in Python, and tuned or not."""
    untuned = replace(task.agent, is_tuned=False, label=task.agent.stem)
    return {
        _key(task.world, replace(agent, is_named=is_named), task.seed)
        for agent in (task.agent, untuned)
        for is_named in (True, False)
    }


def _key(world: World, agent: AgentSpec, seed: int) -> str:
    """The recipe is fixed, so that the folders of every release can be extended."""
    if not agent.is_named:
        settings = "own"  # an edit in Python replaces the stored run, as its stamp differs
    elif agent.trains_itself:
        options = {"policy": "MlpPolicy", "device": "cpu", "gamma": 0.0} | _IN_KEYS[agent.name]
        settings = repr((agent.name, sorted((options | agent.options).items())))
    else:
        settings = repr((agent.name, sorted(agent.options.items())))
    label = agent.stem if agent.is_tuned else agent.label
    key = _hash(json.dumps([world.label, world.fingerprint, label, settings, world.horizon, seed]))
    return _hash(ascii((key, TUNED_MARK))) if agent.is_tuned else key


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def checked(experiment: Experiment) -> Experiment:
    """Refuse whoever cannot play, and settle what each agent is told."""
    matchups = []
    settled: dict[tuple[int, frozenset[str] | None], AgentSpec] = {}  # to be pickled once each
    for world, agents in experiment.matchups:
        # Found here once, and not by each worker.
        _ = world.draws_globally, world.metadata, world.lai_robbins, world.has_idle_covariates
        able = []
        for agent in agents:
            wanted = wanted_by(agent, world)
            able.append(settled.setdefault((id(agent), wanted), replace(agent, wanted=wanted)))
            _require_able(able[-1], world)
        matchups.append(Matchup(world, able))
    return replace(experiment, matchups=matchups)


def notes_of(experiment: Experiment) -> list[str]:
    """What a reader should know about its problems."""
    notes = []
    for world, _ in experiment.matchups:
        notes += [f"{world.label}: {note}" for note in world.notes()]
        notes += world.horizon_notes()
    return list(dict.fromkeys([*notes, *experiment.notes]))


def wanted_by(agent: AgentSpec, world: World) -> frozenset[str] | None:
    """The names of the metadata that it takes, which `**kwargs` can hide."""
    if agent.wanted is not None or agent.role == "oracle" or is_agent(agent.source):
        return agent.wanted
    metadata, options = first_metadata(world), unshared_options(agent.arguments)
    find = partial(find_wanted, agent.source, metadata, options)
    return call_seeded(0, find) if agent.is_own else find()


def first_metadata(world: World) -> dict[str, Any]:
    return world.metadata | {"seed": agent_seed(0)}


def _require_able(agent: AgentSpec, world: World) -> None:
    if agent.role == "oracle":
        if not world.problem:
            raise ValueError(f"the oracle cannot play {world.label}, which does not tell its means")
    elif not (agent.is_own or agent.trains_itself):
        if agent.setting is None:  # a bad value from a search space only fails its own runs
            agent.build(first_metadata(world))
    elif isinstance(agent.source, Trained) and agent.source.n_arms != world.metadata["n_arms"]:
        raise ValueError(
            f"{agent.label} cannot play {world.label}, which has {world.metadata['n_arms']} arms: "
            f"it was trained on {agent.source.n_arms}"
        )
    elif agent.trains_itself and world.has_late_rewards:
        raise ValueError(
            f"{agent.label} cannot play {world.label}: a Stable-Baselines3 model needs each reward "
            "at once, so it cannot play under delay or batch"
        )
    elif agent.trains_itself and world.has_warm_start:
        raise ValueError(
            f"{agent.label} cannot play {world.label}: a Stable-Baselines3 model learns only from "
            "its own pulls, so it cannot take a warm_start"
        )
    elif world.has_masks and call_seeded(0, partial(_ignores_masks, agent, world)):
        remedy = (
            "use a function of (env, seed) that returns sb3-contrib's MaskablePPO, or as_sb3 "
            "of an agent that takes a mask"
            if agent.trains_itself
            else "train sb3-contrib's MaskablePPO"
            if isinstance(agent.source, Trained)
            else "write its method as act(self, x, mask=None)"
        )
        raise ValueError(
            f"{agent.label} cannot play {world.label}, where not every arm is always available, "
            f"because it takes no action mask: {remedy}"
        )


def _ignores_masks(agent: AgentSpec, world: World) -> bool:
    if agent.is_named or agent.is_isolated:  # our presets take none; the others check themselves
        return agent.is_named
    if hasattr(agent.source, "act"):
        return not takes_mask(agent.source)
    with suppress(Exception):  # the run that meets this error reports it
        if not agent.trains_itself:
            return not takes_mask(agent.build(first_metadata(world)))
        with closing(game := world.open(0, Recorder(world.horizon))):
            return not new_learner(world, agent, 0, game).takes_mask
    return False
