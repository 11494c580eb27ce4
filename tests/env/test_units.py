"""Problems in their own units, and the field's standard ones."""

import gzip
import hashlib
import json
import urllib.error

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

from covbandit_env import AsBandit, CovBanditEnv, Problem, make_problem
from tests.helpers.envs import STANDARD, Shop, shop


def steps(problem, count=20_000):
    return map(np.concatenate, zip(*problem.game(count, 0).blocks(), strict=True))


@pytest.mark.filterwarnings("ignore:.*infinity")
@pytest.mark.parametrize("problem", [*STANDARD, shop()], ids=str)
def test_the_env_the_vector_env_and_the_blocks_give_one_game(problem):
    env = CovBanditEnv(problem, 40, render_mode="rgb_array")
    envs = gym.make_vec("CovBandit-v0", 2, problem=problem, horizon=40)
    xs, _, rewards = steps(env.problem, 40)
    x, (twin, _) = env.reset(seed=0)[0], envs.reset(seed=0)[0]
    for t in range(40):
        assert x in env.observation_space and x.tolist() == twin.tolist() == xs[t].tolist()
        (x, reward, *_), ((twin, _), paid, *_) = env.step(1), envs.step([1, 0])
        assert reward == paid[0] == rewards[t, 1]
    assert env.render().std() > 0
    if problem != "testbed":  # whose covariate is the same for every seed
        check_env(CovBanditEnv(problem), skip_render_check=True)


def test_a_users_law_and_normal_noise_are_paid_as_they_are():
    xs, means, rewards = steps(shop())
    assert xs.min(axis=0) == pytest.approx([18, 0], abs=9) and xs[:, 1].max() > 49_000
    assert ((rewards - means) / np.sqrt(means)).std() == pytest.approx(1, abs=0.02)
    _, means, rewards = steps(make_problem("waves", rewards="normal", noise=3))
    assert (rewards - means).std() == pytest.approx(3, rel=0.02) and rewards.min() < -9


def test_the_standard_problems_follow_their_definitions():
    rim = [[0.7, 0.7], [0.7, -0.7], [-0.7, 0.7], [-0.7, -0.7], [0.6, 0.6]]
    assert make_problem("wheel").means(rim).tolist() == [
        [50 if arm == row < 4 else [1, 1, 1, 1, 1.2][arm] for arm in range(5)] for row in range(5)
    ]
    _, means, _ = steps(make_problem("wheel:delta=0.5"))
    assert (means.max(axis=1) == 50).mean() == pytest.approx(0.75, abs=0.01)
    xs, means, rewards = steps(make_problem("gaussian-linear"))
    assert [xs.std(), means.std(), (rewards - means).std()] == pytest.approx([1, 1, 1], abs=0.02)
    _, clicks, rewards = steps(make_problem("logistic"))
    assert np.log(clicks / (1 - clicks)) == pytest.approx(means) and set(rewards.flat) == {0, 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rewards": lambda m, rng: m * np.nan}, "finite.*nan"),
        ({"reward_range": (0, 85)}, r"reward_range \[0, 85\]"),
        ({"rewards": "noiseless", "reward_range": (0, 50)}, r"in \[0, 50\], but gave"),
        ({"rewards": "bernoulli", "reward_range": (0, np.inf)}, "finite reward_range"),
        ({"covariates": lambda u: u}, "see covariate_range"),
        ({"covariate_range": (1, 0)}, "the lower first"),
    ],
)
def test_bad_values_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        shop(**options)


def test_a_narrow_range_is_warned_of():
    with pytest.warns(UserWarning, match="fill only.*reward_range"):
        shop(reward_range=(0, 1e6))
    env = AsBandit(Shop(), reward_range=(0, 1e4))
    with pytest.warns(UserWarning, match="fill only 0.1% of reward_range"):
        for step in range(300):
            env.step(step % 2)


def test_reward_columns_may_stay_in_their_units():
    table = pd.DataFrame({"x": [1, 2], "a": [-5, 30], "b": [2, 4]})
    problem = Problem.from_table(table, reward_columns=["a", "b"], own_units=True)
    assert problem.reward_range == (-5, 30) and set(list(steps(problem, 2))[2].flat) == {
        -5,
        30,
        2,
        4,
    }


def test_a_data_folder_comes_first_and_mushrooms_can_be_eaten(tmp_path, monkeypatch):
    monkeypatch.setenv("COVBANDIT_DATA", str(tmp_path))
    (tmp_path / "mushroom.csv").write_text("odor,label\nfoul,p\nnone,e\n")
    assert make_problem("mushroom").arm_names == ("e", "p")
    xs, means, rewards = steps(make_problem("mushroom-eating"), 4000)
    is_foul = xs[:, 0] == 0
    assert not rewards[:, 0].any() and set(rewards[~is_foul, 1]) == {5}
    assert set(rewards[is_foul, 1]) == {5, -35} and set(means[is_foul, 1]) == {-15}
    assert rewards[is_foul, 1].mean() == pytest.approx(-15, abs=1.5)


@pytest.fixture
def offline(tmp_path, monkeypatch):
    def refuse(*_):
        raise urllib.error.URLError("no network")

    monkeypatch.setattr("sklearn.datasets._openml.urlopen", refuse)
    monkeypatch.setenv("SCIKIT_LEARN_DATA", str(tmp_path))
    monkeypatch.delenv("COVBANDIT_DATA", raising=False)
    return tmp_path / "openml/openml.org"


def test_openml_is_read_from_scikit_learns_cache(offline):
    arff = b"@relation r\n@attribute x numeric\n@attribute k {1,2,3}\n@attribute y {a,b}\n@data\n"
    arff += b"0.5,1,a\n0.7,2,b\n0.9,3,b\n"
    about = {"id": "7", "name": "shuttle", "version": "1", "format": "ARFF", "status": "active"}
    about |= {"description": "", "file_id": "7", "url": "https://openml.org/data/v1/download/7"}
    flags = {"is_ignore": "false", "is_row_identifier": "false", "number_of_missing_values": "0"}
    features = [
        {"index": str(i), "name": name, "data_type": kind, "is_target": str(name == "y").lower()}
        | flags
        for i, (name, kind) in enumerate([("x", "numeric"), ("k", "nominal"), ("y", "nominal")])
    ]
    answers = {
        "7": {"data_set_description": about | {"md5_checksum": hashlib.md5(arff).hexdigest()}},
        "features/7": {"data_features": {"feature": features}},
        "qualities/7": {"data_qualities": {"quality": []}},
        "list/data_name/shuttle/limit/2/data_version/1": {"data": {"dataset": [{"did": 7}]}},
    }
    files = {f"api/v1/json/data/{path}": json.dumps(a).encode() for path, a in answers.items()}
    for path, content in (files | {"data/v1/download/7": arff}).items():
        (offline / path).parent.mkdir(parents=True, exist_ok=True)
        (offline / f"{path}.gz").write_bytes(gzip.compress(content))
    for problem in map(make_problem, ["openml:id=7", "shuttle"]):
        assert (problem.dim, problem.arm_names, problem.default_horizon) == (4, ("a", "b"), 3)


def test_offline_the_error_says_which_file_to_put_where(offline):
    with pytest.raises(OSError, match=r"no network.*adult\.csv.*COVBANDIT_DATA"):
        make_problem("adult")
