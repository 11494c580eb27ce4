import shutil

import numpy as np

from covbandit_env import make_problem
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.results import Results
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.clock import Clock
from covbandit_lab.sweep.experiment import Experiment
from covbandit_lab.sweep.plan import checked
from covbandit_lab.sweep.recorder import REGRET, Recorder
from covbandit_lab.sweep.records import Run
from covbandit_lab.sweep.runners import play_game
from covbandit_lab.sweep.specs import Spec


class FirstArm:
    def act(self, x):
        return 0

    def update(self, x, arm, reward):
        pass


class OutOfRange(FirstArm):
    def act(self, x):
        return -1


def loop(agent, env, seed):
    x, _ = env.reset(seed=seed)
    curve = []
    for _ in range(env.unwrapped.horizon):
        arm = agent.act(x)
        next_x, reward, _, _, info = env.step(arm)
        agent.update(x, arm, reward)
        curve.append(info["cumulative_regret"])
        x = next_x
    return np.array(curve)


QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)


def record(kind, problem, agent, seed, horizon=50, **fields):
    """A `Run` or a `Failure`. A name stands for a spec with no options."""
    problem, agent = (
        cls(label=one, stem=one, name=one, title=one) if isinstance(one, str) else one
        for cls, one in ((Spec, problem), (AgentSpec, agent))
    )
    fields |= {"steps": np.array([horizon])} if kind is Run else {"error": "Error"}
    return kind(key="", problem=problem, agent=agent, horizon=horizon, seed=seed, **fields)


def results_of(
    regrets,
    random_regret=100.0,
    more=(),
    problem="p{}".format,
    agent="a{}".format,
    horizon=lambda p: 50,
):
    """`regrets` is (problem, agent, seed). The last three arguments are functions of the number."""
    runs = [
        record(
            Run,
            problem(p),
            agent(a),
            seed,
            horizon(p),
            regret=np.array([r], float),
            random_regret=random_regret,
        )
        for (p, a, seed), r in np.ndenumerate(regrets)
    ]
    return Results(Dataset([*runs, *more]))


# Four problems, three agents and ten runs, with ties and with scores below 0.
_P, _A, _S = np.indices((4, 3, 10))
REGRETS = 8 * _A + 5 * _P + (7 * _S * (_A + 2) + 13 * _P * _S + 3 * _A) % 23 * (1 + _P)


def played(agent, problem, horizon, seed=0):
    """What one run of `compare` leaves: the agent or learner, and the regret of each step."""
    world, (spec,) = checked(Experiment.of([problem], [agent], horizon, 1, seed)).matchups[0]
    recorder = Recorder(horizon, range(1, horizon + 1))
    trained = play_game(world, spec, seed, recorder, Clock()).agent
    return trained, np.diff(recorder.curve(REGRET), prepend=0)


def random_regret(problem, horizon, seed):
    """What random pulls are expected to lose in one game."""
    blocks = make_problem(problem).for_run(seed).game(horizon, seed).blocks()
    means = np.concatenate([block.means for block in blocks])
    return (means.max(axis=1) - means.mean(axis=1)).sum()


class Fixed(FirstArm):
    """On `static`, arm 0 loses 0.3 a step, and arm 4 nothing."""

    def __init__(self, arm=0):
        self.arm = arm

    def act(self, x):
        return self.arm
