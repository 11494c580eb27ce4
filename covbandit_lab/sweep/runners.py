"""The three ways to play a game: in blocks, by an env's steps, and by a model that trains itself.

Each builds the agent, starts the clock, and gives every pull to the `Recorder`.
"""

from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from agents.harness import agent_seed, choose, pull_block, takes_mask, teach
from covbandit_env import CovBanditEnv, Problem
from covbandit_lab.sb3 import deep_rl
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.clock import Clock
from covbandit_lab.sweep.conditions import LateRewards
from covbandit_lab.sweep.env_game import EnvGame
from covbandit_lab.sweep.recorder import Recorder
from covbandit_lab.sweep.world import ProblemWorld, World


class Played(NamedTuple):
    agent: Any  # as the game left it. None stands for the oracle.
    problem: Problem | None  # as it was in this run
    has_own_episodes: bool = False  # an episode of our own env is a whole game


def play_game(world: World, spec: AgentSpec, seed: int, recorder: Recorder, clock: Clock) -> Played:
    if isinstance(world, ProblemWorld) and not spec.trains_itself:
        return _play_blocks(world, spec, seed, recorder, clock)
    with closing(game := world.open(seed, recorder)):
        runner = _train_model if spec.trains_itself else _play_env
        agent = runner(world, spec, seed, game, clock)
    problem = game.env.problem if world.problem else None
    return Played(agent, problem, not isinstance(game.env.unwrapped, CovBanditEnv))


def _play_blocks(
    world: ProblemWorld, spec: AgentSpec, seed: int, recorder: Recorder, clock: Clock
) -> Played:
    problem, metadata, blocks = world.draw(seed)
    agent = player = spec.build(metadata | {"seed": agent_seed(seed)})
    is_told_masks = agent is not None and problem.available and takes_mask(agent)
    for xs, arms, rewards in world.log(problem, seed) if agent is not None else ():
        for x, arm, reward in zip(xs, arms.tolist(), rewards.tolist(), strict=True):
            teach(agent, x.copy(), arm, reward)
    if agent is not None and world.has_late_rewards:
        player = LateRewards(agent, problem.delay, problem.batch)
    clock.start()
    for drawn in blocks:
        for block in recorder.pieces(drawn):
            if agent is None:
                pulled = block.means.argmax(axis=1)
            else:
                masks = block.masks if is_told_masks else None
                pulled = pull_block(player, block.covariates, block.rewards, masks)
            recorder.add_block(block, pulled, world.has_masks)
            recorder.show(agent)
    return Played(agent, problem)


def _play_env(world: World, spec: AgentSpec, seed: int, game: EnvGame, clock: Clock) -> Any:
    agent = spec.build(world.metadata | {"seed": agent_seed(seed)})
    has_masks, is_able = world.has_masks, takes_mask(agent)
    clock.start()
    for _ in range(world.horizon):
        x, mask = game.x, game.mask
        is_told = is_able and (has_masks or not mask.all())  # random play may have met no mask
        arm = choose(agent, x, len(mask), mask if is_told else None)
        teach(agent, x, arm, game.pull(arm))
        game.recorder.show(agent)
        if isinstance(agent, deep_rl.Trained) and world.has_episodes and any(game.outcome[1:]):
            agent.start_episode()
    return agent


def _train_model(world: World, spec: AgentSpec, seed: int, game: EnvGame, clock: Clock) -> Any:
    learner = new_learner(world, spec, seed, game)
    clock.start()
    learner.learn(after_step=partial(game.recorder.show, learner.model))
    return learner.model


def new_learner(world: World, spec: AgentSpec, seed: int, game: EnvGame) -> deep_rl.Learner:
    metadata = world.metadata | {"seed": agent_seed(seed)}
    return deep_rl.Learner(
        lambda env: spec.build(metadata, env=env), game, metadata, world.has_episodes
    )
