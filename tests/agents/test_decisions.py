"""Batches, late rewards, masks, logs, and any interleaving of them with save and load."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import agents
from agents.samples import dependence
from covbandit_common import checks
from covbandit_env import make_problem
from covbandit_lab import compare
from tests.helpers.agents import carry_on, every_agent, trained

unit = st.sampled_from([0.0, 0.5, 1.0]) | st.floats(0, 1)
operations = st.lists(
    st.one_of(
        st.tuples(st.just("act"), st.tuples(unit, unit), st.none() | st.integers(1, 7)),
        st.tuples(st.just("update"), st.integers(0, 99), unit),
        st.tuples(st.just("play"), st.integers(1, 40), st.none()),
        st.tuples(st.just("copy"), st.sampled_from(["file", "pickle", "deepcopy"]), st.none()),
    ),
    min_size=8,
    max_size=40,
)


@every_agent
@settings(max_examples=10, phases=[Phase.generate])
@given(operations)
@pytest.mark.mostly_slow(one_in=5)
def test_copies_and_queries_never_change_the_play(name, tmp_path_factory, operations):
    options = {"gamma": 0.1} if name in ("se", "bse", "abse", "doubling") else {}
    steady, restless = (trained(name, 0, **options) for _ in range(2))
    pending, path = [], tmp_path_factory.mktemp("agent") / "saved"
    for operation, first, second in operations:
        if operation == "act":
            mask = second and [bool(second >> arm & 1) for arm in range(3)]
            estimates = restless.estimate(first)
            assert estimates.shape == (3,) and (estimates >= 0).all() and (estimates <= 1).all()
            pending.append((first, arm := steady.act(first, mask=mask)))
            assert restless.act(first, mask=mask) == arm
            assert mask is None or mask[arm]
        elif operation == "update" and pending:
            decision = pending.pop(first % len(pending))
            steady.update(*decision, second)
            restless.update(*decision, second)
        elif operation == "play":
            assert carry_on(steady, first) == carry_on(restless, first)
        elif first == "file":
            restless.save(path)
            restless = agents.load(path)
        else:
            restless = (
                pickle.loads(pickle.dumps(restless))
                if first == "pickle"
                else copy.deepcopy(restless)
            )
    assert carry_on(steady, 60) == carry_on(restless, 60)


@pytest.mark.parametrize("name", ["se", "bse", "abse", "abse-practical", "ucb1", "ucbogram"])
def test_a_batch_is_spread_evenly(name):
    assert np.bincount(trained(name, 0).act_batch(np.full((30, 2), 0.3))).tolist() == [10, 10, 10]


@pytest.mark.parametrize("name", ["bse", "auto", "abse-practical", "linucb"])
@pytest.mark.statistical
def test_agents_learn_from_a_vector_env_when_half_the_rewards_are_lost(name, seed):
    envs = gym.make_vec("CovBandit-v0", 64, problem="margin", horizon=400)
    agent = agents.make(name, n_arms=2, dim=1, horizon=5000, seed=seed)
    xs, _ = envs.reset(seed=64 * seed)
    for _ in range(400):
        arms = agent.act_batch(xs)
        next_xs, rewards, _, _, info = envs.step(arms)
        agent.update_batch(xs[::-2], arms[::-2], rewards[::-2])
        xs = next_xs
    assert info["cumulative_regret"].mean() < 0.45 * 400 / 8


def test_a_late_reward_goes_to_the_bin_that_is_live_now():
    agent = agents.ABSE(2, 1, horizon=1000)
    late = agent.act([0.9])
    while not agent.bin_at([0.9]).depth:
        agent.update([0.1], agent.act([0.1]), 0.5)
    agent.update([0.9], late, 1.0)
    assert agent.bin_at([0.9]).counts == (1, 0)
    assert agent.estimate([0.9]).tolist() == [1, 0.5]
    assert agent.act([0.9]) == 1


def test_dropped_arms_stay_dropped_and_serve_when_the_active_ones_are_masked():
    agent = agents.SE(4, horizon=100, gamma=0.1)
    for _ in range(100):  # the last arm is never available, and holds nobody up
        arm = agent.act(None, mask=[1, 1, 1, 0])
        agent.update(None, arm, [0.1, 0.9, 0.3][arm])
    assert agent.active_arms == (1, 3)
    assert agent.act(None, mask=[True, False, True, False]) == 2
    agent.update_batch(np.zeros((50, 1)), [0] * 50, [1] * 50)
    assert agent.active_arms == (1, 3)


@every_agent
def test_a_bad_batch_or_mask_changes_nothing(name):
    agent, xs = trained(name, 50), np.full((3, 2), 0.5)
    for arguments, message in [
        ((xs, [0, 1, 3], [0, 0, 0]), "row 2 has 3"),
        ((xs, [0, 1, 2], [0, 1, np.inf]), "row 2 is inf"),
        ((xs, [0, 1], [0, 0, 0]), "3 integers"),
        ((xs * [[1], [1], [np.nan]], [0, 1, 2], [0, 0, 0]), "covariates.*row 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            agent.update_batch(*arguments)
    for mask in ([0, 0, 0], [1, 1], [0, 1, 2], [[1, 1, 1], [1, 1, 1], [0, 0, 0]]):
        with pytest.raises(ValueError, match="mask must"):
            agent.act_batch(xs, mask=mask)
    assert carry_on(agent) == carry_on(trained(name, 50))


def test_the_limit_on_bins_refuses_before_anything_changes(monkeypatch):
    monkeypatch.setattr(checks, "MAX_BYTES", 10_000)
    agent = agents.BSE(2, 8, 1000, bins_per_axis=10)
    with pytest.raises(ValueError, match="501 bins would pass the limit"):
        agent.update_batch(np.random.default_rng(0).random((500, 8)), [0] * 500, [0] * 500)
    assert agent.live_bins == ()


def uniform_log(rows, seed):
    rng = np.random.default_rng(seed)
    xs, arms = rng.random((rows, 1)), rng.integers(3, size=rows)
    means = make_problem("waves").means(xs)[np.arange(rows), arms]
    return xs, arms, (rng.random(rows) < means).astype(float)


@pytest.mark.parametrize("name", ["bse", "auto", "abse-practical", "knn-ucb"])
@pytest.mark.statistical
def test_a_warm_start_finds_the_best_arms(name, seed):
    agent = agents.make(name, n_arms=3, dim=1, horizon=3000, seed=seed)
    agent.update_batch(*uniform_log(3000, seed=seed))
    assert agent.predict([[0.25], [0.58], [0.92]], deterministic=True)[0].tolist() == [0, 2, 1]


@pytest.mark.parametrize("name", ["bse", "ucbogram", "abse-practical"])
def test_replay_agrees_with_online_play(name):
    agent = agents.make(name, n_arms=3, dim=1, horizon=6000, seed=0)
    replays = [agents.replay(agent, *uniform_log(18_000, seed)) for seed in range(2)]
    regret = compare("waves", agent, 6000, runs=2).summary.regret_mean[0]
    best = make_problem("waves").means(np.linspace(0, 1, 999)[:, None]).max(axis=1).mean()
    assert np.mean([r.mean_reward for r in replays]) == pytest.approx(
        best - regret / 6000, abs=0.015
    )
    assert replays[0].steps == pytest.approx(6000, rel=0.05)
    assert agent.estimate([0.5]).tolist() == [0.5] * 3


def test_replay_keeps_the_papers_order_of_pulls():
    counts = agents.replay(agents.SE(3, 1000), *uniform_log(900, seed=0)).agent.counts
    assert counts[0] >= counts[1] >= counts[2] >= counts[0] - 1


def test_replay_refuses_a_log_that_is_not_uniform():
    agent, (xs, arms, rewards) = agents.SE(3, 10), uniform_log(900, seed=0)
    with pytest.raises(ValueError, match=r"2\.00 arms had a chance"):
        agents.replay(agent, xs, arms, rewards, propensities=0.5)
    with pytest.raises(ValueError, match=r"\(0, 1\], but row 0"):
        agents.replay(agent, xs, arms, rewards, propensities=0 * arms)
    with pytest.raises(ValueError, match="not uniform"):
        agents.replay(agent, xs, arms % 2, rewards)


@pytest.mark.parametrize(
    "rule",
    [
        lambda x: x[:, 0] > 0.5,
        lambda x: (x[:, 2] > 0.5) ^ (x[:, 5] > 0.5),
        lambda x: x.sum(axis=1) > 10,
        lambda x: np.sin(40 * x[:, 7]) > 0,
        lambda x: np.random.default_rng(1).random(len(x)) < 0.3 + 0.4 * x[:, 19],
    ],
)
def test_replay_refuses_a_log_whose_covariates_predict_the_arm(rule):
    xs = np.random.default_rng(0).random((4000, 20))
    with pytest.raises(ValueError, match="covariates predict the arm"):
        agents.replay(agents.make("uniform", 2), xs, rule(xs).astype(int), np.ones(4000))


def test_replay_takes_fair_logs_of_any_shape():
    rng = np.random.default_rng(0)
    for rows, dim, n_arms in [[30, 1, 2], [300, 30, 200], [3000, 4, 5]]:
        for _ in range(15):
            xs = rng.random((rows, dim)).round(rng.integers(3))
            assert not dependence.predicts(xs, rng.integers(n_arms, size=rows), n_arms)


def test_replay_corrects_for_known_propensities():
    rng = np.random.default_rng(0)
    xs = rng.random((20_000, 1))
    follows = rng.random(20_000) < 0.8
    arms, rewards = ((xs[:, 0] > 0.5) == follows).astype(int), np.where(follows, 0.9, 0.1)
    chances = np.where(follows, 0.8, 0.2)
    result = agents.replay(
        agents.make("uniform", 2, seed=0), xs, arms, rewards, propensities=chances
    )
    assert (result.mean_reward, result.steps) == pytest.approx((0.5, 4000), rel=0.05)
