"""One model for all arms, on a row of features for each."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.harness import AGENTS, tags_of
from tests.helpers.agents import WRAPPERS, share_of_random_regret

pytestmark = pytest.mark.mostly_slow(one_in=3)

sharing = pytest.mark.parametrize(
    "name", [n for n, cls in AGENTS.items() if tags_of(cls).arm_features and n not in WRAPPERS]
)


def play(agent, steps, seed=0):
    """Each step offers another number of rows. A row pays its first feature."""
    rng, pulled = np.random.default_rng(seed), []
    for count in rng.integers(1, 7, steps):
        pulled.append(arm := agent.act(x := rng.random((count, 3))))
        agent.update(x, arm, x[arm, 0])
    return pulled


@sharing
def test_rows_may_come_and_go(name, tmp_path):
    agent, x = (
        agents.make(name, n_arms=4, arm_dim=3, seed=0),
        np.random.default_rng(1).random((1000, 3)),
    )
    play(agent, 200)
    ranked = agent.rank(x, 5, mask=np.arange(1000) % 2)
    assert len(set(ranked)) == 5 and all(arm % 2 for arm in ranked)
    assert agent.probabilities(x[:9]).sum() == pytest.approx(1)
    best = agent.predict(x.reshape(100, 10, 3), deterministic=True)[0]
    assert name == "uniform" or x.reshape(100, 10, 3)[range(100), best, 0].mean() > 0.8
    twin = pickle.loads(pickle.dumps(agent))
    if name != "vw":
        agent.save(tmp_path / "agent")
        twin = agents.load(tmp_path / "agent")
        assert twin.estimate(x[:7]).shape == (7,) and repr(twin) == repr(agent)
    assert play(twin, 30, seed=2) == play(agent, 30, seed=2)


@sharing
def test_batches_late_rewards_and_threads(name):
    agent, xs = (
        agents.make(name, n_arms=4, arm_dim=3, seed=0),
        np.random.default_rng(0).random((30, 4, 3)),
    )
    arms = agent.act_batch(xs, mask=[1, 1, 0, 1])
    assert arms.shape == (30,) and 2 not in arms
    agent.update_batch(xs[::-1], arms[::-1], xs[range(30), arms, 0][::-1])
    with ThreadPoolExecutor(3) as pool:
        assert [len(pulled) for pulled in pool.map(lambda s: play(agent, 20, s), range(3))] == [
            20
        ] * 3


def test_shared_linucb_is_one_ridge_regression():
    agent, rng = agents.make("linucb", n_arms=5, arm_dim=2, bonus=0.7), np.random.default_rng(0)
    a, b = np.eye(3), np.zeros(3)
    for x in rng.random((100, 5, 2)):
        rows, inverse = np.column_stack([2 * x - 1, np.ones(5)]), np.linalg.inv(a)
        bounds = rows @ inverse @ b + 0.7 * np.sqrt(np.diag(rows @ inverse @ rows.T))
        assert (arm := agent.act(x)) == bounds.argmax()
        agent.update(x, arm, x[arm].prod())
        a, b = a + np.outer(rows[arm], rows[arm]), b + rows[arm] * (x[arm].prod() - 0.5)


def test_linucb_regresses_on_the_products_of_shared_and_own_features():
    agent = agents.make("linucb", n_arms=4, arm_dim=3, shared_dim=1)
    rng, a, b = np.random.default_rng(0), np.eye(6), np.zeros(6)
    for x in rng.random((40, 4, 3)):
        x[:, 0] = x[0, 0]
        u = 2 * x - 1
        rows = np.column_stack([u, u[:, :1] * u[:, 1:], np.ones(4)])
        assert agent.estimate(x) == pytest.approx((0.5 + rows @ np.linalg.solve(a, b)).clip(0, 1))
        agent.update(x, arm := agent.act(x), x[arm].prod())
        a, b = a + np.outer(rows[arm], rows[arm]), b + rows[arm] * (x[arm].prod() - 0.5)


@pytest.mark.parametrize(
    ("name", "options"),
    [("linucb", {}), ("lints", {}), ("logistic-ucb", {}), ("tracking", {"agent": "linucb"})],
)
def test_the_best_row_may_depend_on_the_shared_features(name, options, tmp_path):
    agent = agents.make(name, n_arms=3, arm_dim=2, shared_dim=1, seed=0, **options)
    for x in np.random.default_rng(0).random((200, 3, 2)):
        x[:, 0] = x[0, 0]
        agent.update(x, arm := agent.act(x), 0.5 + 1.6 * (x[arm] - 0.5).prod())
    agent.save(tmp_path / "agent")
    users = [[[user, 0.1], [user, 0.5], [user, 0.9]] for user in (0.1, 0.9)]
    for player in (agent, agents.load(tmp_path / "agent")):
        assert player.predict(users, deterministic=True)[0].tolist() == [0, 2]


def test_shared_lints_draws_one_model_for_all_rows():
    agent = agents.make("lints", n_arms=3, arm_dim=1, seed=0)
    assert agent.probabilities([[0], [0.5], [1]]) == pytest.approx([0.5, 0, 0.5], abs=0.03)


def test_bad_input_names_its_cause():
    agent = agents.make("linucb", n_arms=2, arm_dim=2)
    for call, message in [
        (lambda: agent.act([0.5, 0.5]), "a row for each arm"),
        (lambda: agent.act([[0.5] * 3]), r"shape \(m, 2\)"),
        (lambda: agent.update([[0.5, 0.5]], 1, 1.0), "0 to 0"),
        (lambda: agents.make("abse", 2, horizon=9, arm_dim=2), "These can: auto, kernel-ucb"),
        (lambda: agents.make("linucb", 2, dim=3, shared_dim=1), "needs arm_dim"),
        (lambda: agents.make("lints", 2, arm_dim=3, shared_dim=3), "shared_dim"),
        (lambda: agents.make("auto", 2, dim=3, arm_dim=2), "not both"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.statistical
def test_for_env_and_compare(seed):
    env = gym.make("covbandit_env:CovBandit-v0", problem="offers", n_arms=6, arm_dim=3)
    assert agents.Auto.for_env(env).act(env.reset(seed=seed)[0]) in range(6)
    assert share_of_random_regret("offers:arm_dim=5", "auto", 1000, seed) < 0.25
    assert share_of_random_regret("offers:arm_dim=2:link=linear", "a2c", 1000, seed) < 1


def test_check_agent_offers_rows_to_an_agent_that_requires_arm_dim():
    class Greedy:
        def __init__(self, n_arms, arm_dim):
            self.shape = n_arms, arm_dim

        def act(self, x):
            assert x.shape == self.shape
            return int(x[:, 0].argmax())

        def update(self, x, arm, reward):
            pass

    agents.check_agent(Greedy)
    agents.check_agent(AGENTS["lints"], arm_dim=4)
