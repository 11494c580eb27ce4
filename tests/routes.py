"""One small game, the agents that play it, and every route by which the two can meet.

A route takes an `Entrant` and returns its pulls. To add one, write a function under `@route`.
"""

import inspect
import pickle
import tempfile
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import agents
from agents.harness import AGENTS, tags_of
from covbandit_env import Problem, make_problem
from covbandit_lab import as_sb3, compare, rollout

ENV_ID = "covbandit_env:CovBandit-v0"
N_ARMS, DIM, SEED = 3, 3, 7
HORIZON = 100  # up to this length, `compare` records the regret after every step
CHANGE = 64  # all means fall at this step, so that `tracking` restarts

# Powers of two, and covariates on a grid, make the change of units exact in floating point.
UNIT_RANGE = (0, 1)
OTHER_COVARIATES, OTHER_REWARDS = ((-8, 1024, 0), (8, 2048, 0.125)), (-4, 12)
OTHER_UNITS = {"covariate_range": OTHER_COVARIATES, "reward_range": OTHER_REWARDS}


@cache
def game(arm_features, covariate_range=UNIT_RANGE, reward_range=UNIT_RANGE):
    """The same game in any units. No two arms have the same mean, so a regret names its arm."""
    low, high = np.array(covariate_range, float)

    def covariates(uniform):
        return low + (high - low) * np.floor(2**12 * uniform) / 2**12

    def means(x, t):
        x = (x - low) / (high - low)
        level = np.where(t < CHANGE, 0.7, 0.0)
        if arm_features:
            unit = level + 0.3 * x @ [0.9, 0.1 / np.e, 0.1 / np.pi]
        else:
            unit = level[:, None] + 0.29 * x + np.arange(N_ARMS) / (100 * np.pi)
        return reward_range[0] + np.ptp(reward_range) * unit

    return Problem(
        means,
        n_arms=N_ARMS,
        covariates=covariates,
        covariate_range=covariate_range,
        reward_range=reward_range,
        changes=[CHANGE],
        **{"arm_dim" if arm_features else "dim": DIM},
    )


@dataclass(frozen=True)
class Entrant:
    """An agent with its options, for the game with or without arm features."""

    name: str
    options: dict = field(default_factory=dict)
    arm_features: bool = False

    def __str__(self):
        wrapped = f"({self.options['agent']})" if "agent" in self.options else ""
        return self.name + wrapped + ("+arm-features" if self.arm_features else "")

    @property
    def cls(self):
        return AGENTS[self.name]

    @property
    def tags(self):
        """A wrapper can do what the agent inside it can."""
        return tags_of(AGENTS[self.options.get("agent", self.name)])

    @property
    def spec(self):
        return ":".join([self.name, *(f"{key}={value}" for key, value in self.options.items())])

    @property
    def sizes(self):
        width = {"arm_dim" if self.arm_features else "dim": DIM}
        return {"n_arms": N_ARMS, **width, "horizon": HORIZON, "seed": agent_seed()}

    def make(self, **changes):
        return agents.make(self.name, **self.sizes | self.options | changes)

    def for_env(self, env, cls=None):
        has_seed = "seed" in inspect.signature(self.cls).parameters
        seed = {"seed": agent_seed()} if has_seed else {}
        return (cls or self.cls).for_env(env, **seed, **self.options)

    def game(self, **units):
        return game(self.arm_features, **units)

    def env(self, **units):
        return gym.make(ENV_ID, problem=self.game(**units), horizon=HORIZON)


# Small models keep the suite quick, and narrow margins make arms drop out within the game.
OPTIONS = {
    **{name: {"gamma": 0.1} for name in ("se", "bse", "abse", "doubling")},
    **{name: {"width": 6, "train_steps": 2} for name in AGENTS if name.startswith("neural")},
    "squarecb": {"regressor": "Ridge"},
    "forest": {"trees": 2},
    "kernel-ucb": {"features": 9},
}
WRAPPED = {
    "doubling": ["se", "bse", "epsilon-greedy"],
    "tracking": ["abse", "abse-practical", "doubling", "thompson", "linucb"],
}
_PLAIN = [Entrant(name, OPTIONS.get(name, {})) for name in AGENTS] + [
    Entrant(wrapper, {"agent": name} | OPTIONS.get(name, {}))
    for wrapper, names in WRAPPED.items()
    for name in names
]
ENTRANTS = _PLAIN + [Entrant(e.name, e.options, True) for e in _PLAIN if e.tags.arm_features]


@cache
def agent_seed():
    """The seed that `compare` gives an agent in the run of `SEED`."""
    runs = compare(game(False), "uniform", HORIZON, runs=1, seed=SEED).runs
    return int(runs.agent_seed.item())


@cache
def steps_of(problem):
    """Every step's covariates, means and rewards."""
    blocks = problem.game(HORIZON, SEED).blocks()
    return [np.concatenate(column) for column in zip(*blocks, strict=True)]


def play(agent, problem, steps=slice(None)):
    xs, _, rewards = steps_of(problem)
    pulls = []
    for x, paid in zip(xs[steps], rewards[steps], strict=True):
        pulls.append(arm := agent.act(x))
        agent.update(x, arm, paid[arm])
    return pulls


def play_env(agent, env):
    (x, _), pulls = env.reset(seed=SEED), []
    for _ in range(HORIZON):
        pulls.append(arm := agent.act(x))
        next_x, reward, *_ = env.step(arm)
        agent.update(x, arm, reward)
        x = next_x
    return pulls


def play_in_compare(agent, problem, handed_over=None, **tuning):
    """The pulls are read back from the regret curve."""
    results = compare([handed_over or problem], {"agent": agent}, HORIZON, 1, SEED, **tuning)
    _, means, _ = steps_of(problem)
    regrets = np.diff(results.curves.regret_mean, prepend=0)
    matches = np.abs(means.max(axis=1, keepdims=True) - means - regrets[:, None]) < 1e-9
    assert (matches.sum(axis=1) == 1).all(), "`compare` played another game"
    return matches.argmax(axis=1).tolist()


def play_with_copies(entrant, copy_of):
    """A copy takes over at the start, between a pull and its reward, and after the change."""
    agent, pulls = copy_of(entrant.make()), []
    xs, _, rewards = steps_of(entrant.game())
    for step, (x, paid) in enumerate(zip(xs, rewards, strict=True)):
        pulls.append(arm := agent.act(x))
        agent = copy_of(agent) if step == CHANGE - 8 else agent
        agent.update(x, arm, paid[arm])
        agent = copy_of(agent) if step == CHANGE + 30 else agent
    return pulls


def play_with_questions(entrant, ask):
    """Ask about this step and another, before a pull and before its reward."""
    agent, pulls = entrant.make(), []
    xs, _, rewards = steps_of(entrant.game())
    for step, (x, paid) in enumerate(zip(xs, rewards, strict=True)):
        if step % 3 == 0:
            ask(agent, x)
        pulls.append(arm := agent.act(x))
        if step % 7 == 0:
            ask(agent, xs[[step, -step]])
        agent.update(x, arm, paid[arm])
    return pulls


class ExternalEnv(gym.Env):
    """A game behind an env that declares nothing but its spaces, masks and arm features."""

    def __init__(self, problem, horizon=HORIZON):
        self._inner = gym.make(ENV_ID, problem=problem, horizon=horizon).unwrapped
        self.observation_space = self._inner.observation_space
        self.action_space = self._inner.action_space
        self.arm_dim, self.action_masks = problem.arm_dim, self._inner.action_masks

    def reset(self, seed=None, options=None):
        return self._inner.reset(seed=seed)[0], {}

    def step(self, arm):
        *outcome, info = self._inner.step(arm)
        return *outcome, {"regret": info["regret"]}


def plain_loop(entrant):
    """The route that all others must agree with."""
    return play(entrant.make(), entrant.game())


ROUTES = []


def route(only_if=lambda entrant: True):
    def register(function):
        ROUTES.append((function, only_if))
        return function

    return register


def takes_ranges(entrant):
    """The others learn their scales: see `INEXACT` in test_routes.py."""
    return not entrant.tags.adaptive_scaling


@route()
def for_env(entrant):
    return play_env(entrant.for_env(env := entrant.env()), env)


@route()
def subclass_for_env(entrant):
    subclass = type("Mine", (entrant.cls,), {})
    return play_env(entrant.for_env(env := entrant.env(), subclass), env)


@route()
def constructor(entrant):
    parameters = inspect.signature(entrant.cls).parameters
    sizes = {key: size for key, size in entrant.sizes.items() if key in parameters}
    sizes |= {"dim": DIM, "arm_dim": DIM} if entrant.arm_features else {}
    return play(entrant.cls(**sizes, **entrant.options), entrant.game())


@route()
def compare_by_name(entrant):
    return play_in_compare(entrant.spec, entrant.game())


@route()
def rollout_by_name(entrant):
    return rollout(entrant.game(), entrant.spec, HORIZON, SEED).steps.arm.tolist()


@route()
def compare_while_recording(entrant):
    return play_in_compare(entrant.spec, entrant.game(), record={"arms": lambda a: a.n_arms})


@route()
def compare_the_class(entrant):
    return play_in_compare(partial(entrant.cls, **entrant.options), entrant.game())


@route()
def compare_through_bare_keywords(entrant):
    def factory(**metadata):
        return agents.make(entrant.spec, **metadata)

    return play_in_compare(factory, entrant.game())


@route()
def compare_an_instance(entrant):
    return play_in_compare(entrant.make(), entrant.game())


@route()
def compare_a_subclass(entrant):
    subclass = type("Mine", (entrant.cls,), {})
    return play_in_compare(partial(subclass, **entrant.options), entrant.game())


@route(lambda entrant: "gamma" in entrant.options)
def compare_tuned(entrant):
    """The search space has one setting, which is the entrant's."""
    space = f"{entrant.spec}|{entrant.options['gamma']}"
    return play_in_compare(space, entrant.game(), tune=1, tune_runs=1)


@route()
def vector_env(entrant):
    """The agent plays the second of two copies, whose seed is one higher."""
    envs = gym.make_vec(ENV_ID, 2, problem=entrant.game(), horizon=HORIZON)
    agent, (xs, _), pulls = entrant.for_env(envs), envs.reset(seed=SEED - 1), []
    for _ in range(HORIZON):
        pulls.append(arm := agent.act(xs[1]))
        next_xs, rewards, *_ = envs.step(np.array([0, arm]))
        agent.update(xs[1], arm, rewards[1])
        xs = next_xs
    return pulls


@route()
def external_env(entrant):
    env = gym.wrappers.TimeLimit(ExternalEnv(entrant.game()), HORIZON)
    return play_env(entrant.for_env(env), env)


@route()
def compare_on_an_external_env(entrant):
    return play_in_compare(entrant.spec, entrant.game(), partial(ExternalEnv, entrant.game()))


@route(lambda entrant: entrant.arm_features)
def compare_on_our_env(entrant):
    return play_in_compare(entrant.spec, entrant.game(), entrant.env)


@route()
def compare_under_conditions_that_change_nothing(entrant):
    problem = make_problem(entrant.game(), delay=0, batch=1, available=1)
    return play_in_compare(entrant.spec, entrant.game(), problem)


@route(takes_ranges)
def other_units_by_hand(entrant):
    return play(entrant.make(**OTHER_UNITS), entrant.game(**OTHER_UNITS))


@route(takes_ranges)
def other_units_for_env(entrant):
    return play_env(entrant.for_env(env := entrant.env(**OTHER_UNITS)), env)


@route(takes_ranges)
def other_units_in_compare(entrant):
    return play_in_compare(entrant.spec, entrant.game(**OTHER_UNITS))


@route(lambda entrant: entrant.tags.saves)
def save_and_load(entrant):
    def reloaded(agent):
        with tempfile.TemporaryDirectory() as folder:
            agent.save(path := Path(folder, "agent.npz"))
            return agents.load(path)

    return play_with_copies(entrant, reloaded)


@route()
def pickled(entrant):
    return play_with_copies(entrant, lambda agent: pickle.loads(pickle.dumps(agent)))


@route()
def batches_of_one(entrant):
    agent, pulls = entrant.make(), []
    xs, _, rewards = steps_of(entrant.game())
    for x, paid in zip(xs, rewards, strict=True):
        pulls.extend(arms := agent.act_batch([x]).tolist())
        agent.update_batch([x], arms, paid[arms])
    return pulls


@route(lambda entrant: entrant.tags.probabilities)
def decide(entrant):
    agent, pulls = entrant.make(), []
    xs, _, rewards = steps_of(entrant.game())
    for step, (x, paid) in enumerate(zip(xs, rewards, strict=True)):
        pulls.append(arm := agent.decide(x)[0] if step % 2 else agent.decide_batch([x])[0].item())
        agent.update(x, arm, paid[arm])
    return pulls


@route()
def stable_baselines(entrant):
    """The callback also asks for predictions, as an `EvalCallback` would."""
    model, pulls = as_sb3(entrant.for_env(env := entrant.env()), env, seed=SEED), []

    def record(variables, _):
        pulls.append(variables["actions"].item())
        if len(pulls) % 30 == 0:
            model.predict(variables["new_obs"])
        return True

    model.learn(HORIZON, record)
    return pulls


@route()
def predict_between(entrant):
    return play_with_questions(entrant, lambda agent, x: agent.predict(x))


@route()
def deterministic_predict_between(entrant):
    return play_with_questions(entrant, lambda agent, x: agent.predict(x, deterministic=True))


@route(lambda entrant: entrant.tags.estimates)
def estimate_between(entrant):
    return play_with_questions(entrant, lambda agent, x: agent.estimate(x))


@route(lambda entrant: entrant.tags.probabilities)
def probabilities_between(entrant):
    return play_with_questions(entrant, lambda agent, x: agent.probabilities(x))
