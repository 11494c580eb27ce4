"""Users' own agents, models and problems, and the verdicts on them."""

import tempfile
import threading
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import agents
from covbandit_env import make_problem
from covbandit_lab import compare
from covbandit_lab.sweep.folder import Folder
from tests.helpers.lab import FirstArm, played, results_of

pytestmark = pytest.mark.mostly_slow(one_in=3)


class OwnBeta(FirstArm):
    def __init__(self, beta=4.0):
        self.beta = beta


class NeedsBeta(OwnBeta):
    def __init__(self, beta):
        self.beta = beta


def passing_on(parent, **fixed):
    class Child(parent):
        def __init__(self, *args, **kwargs):
            super().__init__(*args, **fixed, **kwargs)

    return Child


class SEWithOwnBeta(agents.SE):
    def __init__(self, beta=4.0, **kwargs):
        super().__init__(**kwargs)
        self.beta = beta


@pytest.mark.parametrize(
    ("factory", "beta"),
    [
        *[(own, 4) for own in (OwnBeta, passing_on(OwnBeta), SEWithOwnBeta)],
        (lambda beta=3: OwnBeta(beta), 3),
        *[(told, 0.5) for told in (NeedsBeta, passing_on(NeedsBeta), passing_on(agents.ABSE))],
        (partial(agents.BSE, gamma=0.1), 0.5),
        (partial(agents.BSE, beta=0.25), 0.25),
        (passing_on(agents.ABSE, beta=0.25), 0.25),
    ],
)
def test_who_is_told_the_smoothness(factory, beta):
    agent = played(factory, "margin:alpha=2", 100)[0]
    assert (agent.beta, bool(repr(agent))) == (beta, True)


def equals(rng, runs, gap=0):
    regrets = rng.binomial(200, 0.5, (8, runs)) + gap * np.arange(8)[:, None]
    return results_of(regrets[None]).differences


@pytest.mark.parametrize("runs", [2, 6])
def test_equals_are_rarely_told_apart(runs):
    rng = np.random.default_rng(0)
    assert np.mean([equals(rng, runs).distinct.any() for _ in range(150)]) < 0.08


def test_real_gaps_show_with_five_runs(covbandit):
    assert equals(np.random.default_rng(0), 5, gap=40).distinct.all()
    line = "compare --horizon 3000 --agents bse --agents uniform"
    assert "bse has the lowest regret" in covbandit(line)[1]
    assert "cannot be told apart" in covbandit(line.replace("bse", "se"))[1]


def model(env, seed):
    from stable_baselines3 import A2C

    return A2C("MlpPolicy", env, gamma=0.0, n_steps=16, learning_rate=2e-3, seed=seed)


def test_an_own_model_plays_as_the_named_one_and_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    regrets = compare("waves", ["a2c", model, f"{__name__}:model"], 100, runs=1).runs.regret
    assert regrets.nunique() == 1
    assert not list(tmp_path.glob("SB3*"))


def test_an_own_model_gets_the_runs_game_whatever_it_does():
    def careless(env):
        assert not hasattr(env.unwrapped, "problem")
        return model(gym.wrappers.TimeLimit(env, 7), seed=None)

    _, regrets = played(careless, "margin", 40, seed=3)
    env = gym.make("CovBandit-v0", problem="margin")
    xs = [env.reset(seed=3)[0][0], *(env.step(0)[0][0] for _ in range(39))]
    assert all(r in (0, abs(float(x) - 0.5)) for r, x in zip(regrets, xs, strict=True))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda env, seed: model(env, seed).learn(16), "untrained"),
        (lambda env, seed: model(gym.make("CovBandit-v0"), seed), "built on the env"),
        (lambda env, seed: FirstArm(), "must return a Stable-Baselines3 model"),
    ],
)
def test_a_model_that_would_be_scored_wrongly_is_refused(function, message):
    with pytest.raises(RuntimeError, match=message):
        compare("waves", function, 50, runs=1)


@pytest.mark.parametrize(
    "network", ["{'net_arch': [8, 4], 'activation_fn': 'Tanh'}", "dict(net_arch=[8,4])"]
)
def test_structured_options_of_a_named_model(network):
    spec = f"dqn:buffer_size=1e5:train_freq=(2,step):policy_kwargs={network}"
    dqn = played(spec, "waves", 10)[0]
    assert (dqn.buffer_size, dqn.train_freq[0], dqn.policy.net_arch) == (100_000, 2, [8, 4])
    assert compare("waves", f"{spec},se", 10, runs=1).summary.agent.tolist() == [spec, "se"]


def test_an_agent_that_draws_from_torch_repeats(python):
    code = """if True:
        from covbandit_lab import compare
        class Draws:
            def update(self, *_): pass
            def act(self, x):
                import torch
                return int(torch.randint(3, ()))
        first = compare("waves", Draws, 50, runs=1).curves
        import torch
        state = torch.get_rng_state()
        assert compare("waves", Draws, 50, runs=1).curves.equals(first)
        assert torch.equal(state, torch.get_rng_state())"""
    done = python("-c", code)
    assert done.returncode == 0, done.stderr


def test_agents_that_cannot_be_pickled_or_kill_their_process_fail_alone(tmp_path):
    locked = FirstArm()
    locked.lock = threading.Lock()
    entrants = {"locked": locked, "dies": lambda: __import__("os")._exit(1), "se": "se"}
    for _ in range(2):  # the second time, one run is left that a worker can take
        with pytest.warns(RuntimeWarning, match="cannot be pickled"):
            results = compare("waves", entrants, 10, runs=1, jobs=2, out=tmp_path)
        assert results.summary.agent.tolist() == ["se"]
        assert "worker was lost" in results.failures[1]


def test_repeated_flags_add_up(covbandit, tmp_path):
    (tmp_path / "t.csv").write_text("a,b,c,y\n1,2,3,u\n2,3,3,v\n")
    _, output = covbandit("compare --data t.csv --label y --drop a --drop b --agents se")
    assert "Left out as asked: a, b." in output
    covbandit(
        "compare --problem waves --problem static --agents se --agents bse --horizon 5 --out r"
    )
    assert len(pd.read_csv(tmp_path / "r/summary.csv")) == 4


def test_own_problems_and_spelled_options(covbandit, tmp_path):
    (tmp_path / "worlds.py").write_text(
        "from covbandit_env import Problem\n"
        "def flat(gap=0.5): return Problem(lambda x: 0 * x + [0, gap], dim=1)\n"
        "ready = flat(1)\n"
        "def means(x): return x\n"
    )
    line = "compare --agents se --horizon 2 --out r --problem"
    assert covbandit(line, "worlds:flat,worlds:flat:gap=0.2,worlds:ready")[0] == 0
    assert pd.read_csv(tmp_path / "r/summary.csv").regret_mean.tolist() == [0.5, 0.2, 1]
    assert "must be a Problem" in covbandit(line, "worlds:means")[1]
    assert gym.make("CovBandit-v0", problem="margin:alpha=0.5").unwrapped.problem.alpha == 0.5
    with pytest.raises(ValueError, match="alpha is given twice"):
        make_problem("margin:alpha=0.5", alpha=1)


def test_the_users_lines_are_shown(covbandit, tmp_path):
    (tmp_path / "faulty.py").write_text("def Mine():\n    return {}['arm']\n")
    (tmp_path / "broken.py").write_text("\nprint(nothing)\n")
    output = covbandit("compare --agents faulty:Mine --horizon 5 --runs 1")[1]
    assert 'faulty.py", line 2, in Mine' in output and "play.py" not in output
    assert 'broken.py", line 2' in covbandit("compare --agents broken:Mine")[1]


def test_a_file_called_agents_is_named(tmp_path, python, covbandit):
    (tmp_path / "agents.py").write_text("class Mine: pass")
    done = python("-m", "covbandit_lab", "compare")
    (line,) = done.stderr.splitlines()
    assert "agents.py hides covbandit's package" in line
    assert "rename it" in covbandit("compare --agents agents:Mine")[1]


def test_a_folder_in_use_is_refused(tmp_path):
    with Folder(tmp_path).locked(), pytest.raises(ValueError, match="in use by another"):
        compare("waves", "se", 10, out=tmp_path)
    assert len(compare("waves", "se", 10, out=tmp_path).runs) == 5


def test_keywords_that_are_passed_on_are_found_once():
    calls = []

    def bold(**facts):
        calls.append(facts)
        return agents.BSE(gamma=0.1, horizon=50, **facts)

    def play(runs):
        calls.clear()
        with pytest.warns(RuntimeWarning, match="changed a class attribute"):
            results = compare("waves", [bold, "bse:gamma=0.1:horizon=50"], 100, runs=runs)
        return results.runs.regret, len(calls)

    (regret, once), (_, often) = play(1), play(4)
    assert regret[0] == regret[1] and often == once + 3
