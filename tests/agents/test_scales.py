"""`auto` and `abse-practical` in any units, told no range."""

import numpy as np
import pytest

import agents
from agents.scaling.adaptive import AdaptiveScaler
from tests.helpers.agents import ours

pytestmark = pytest.mark.mostly_slow(one_in=3)


def play(agent, xs, rewards):
    pulled = []
    for x, paid in zip(xs, rewards, strict=True):
        pulled.append(arm := agent.act(x))
        agent.update(x, arm, paid[arm])
    return np.array(pulled)


def late_share_right(name, xs, means, rewards, seed):
    pulled = play(agents.make(name, means.shape[1], xs.shape[1], seed=seed), xs, rewards)
    return (pulled == means.argmax(axis=1))[len(xs) // 2 :].mean()


@ours
@pytest.mark.parametrize(
    "shown",
    [lambda u: 1.7e9 + 3e7 * u, lambda u: 1e-9 * u, lambda u: np.exp(25 * u), lambda u: -(u**8)],
    ids=["timestamp", "tiny", "skewed", "crowded"],
)
@pytest.mark.parametrize("ends", [(0, 0.001), (-5e6, 3e6)], ids=str)
@pytest.mark.statistical
def test_any_units_are_learned_and_estimates_come_in_them(name, shown, ends, tmp_path, seed):
    rng, (low, high) = np.random.default_rng(seed), ends
    u = rng.random((1000, 1))
    means = np.where(u > 0.4, [0.8, 0.2], [0.2, 0.8])
    agent, rewards = (
        agents.make(name, 2, 1, seed=seed),
        np.where(rng.random((1000, 1)) < means, high, low),
    )
    assert (play(agent, shown(u), rewards) == means.argmax(axis=1))[500:].mean() > 0.88
    assert (agent.estimate(shown(np.array([0.8])))[0] - low) / (high - low) == pytest.approx(
        0.8, abs=0.12
    )
    agent.save(tmp_path / "agent")
    twin, more = agents.load(tmp_path / "agent"), (shown(u)[:100], 3 * rewards[:100])
    assert play(twin, *more).tolist() == play(agent, *more).tolist()


@ours
@pytest.mark.statistical
def test_one_huge_order_does_not_ruin_a_log(name, seed):
    rng = np.random.default_rng(seed)
    xs, arms = rng.random((4000, 1)), rng.integers(2, size=4000)
    rewards = rng.normal(20 + 4 * (arms == (xs[:, 0] > 0.5)), 5)
    rewards[1234] = 20_000
    agent = agents.make(name, 2, 1, seed=seed)
    agent.update_batch(xs, arms, rewards)
    assert agent.estimate([[0.2], [0.8]]) == pytest.approx(np.array([[24, 20], [20, 24]]), abs=1.5)


@ours
def test_a_rare_large_reward_can_make_an_arm_the_best(name):
    """In about one game of ten, the arm is given up before it has ever paid its large reward."""
    shares = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        rewards = rng.normal([20, 15], 2, (6000, 2))
        rewards[rng.random(6000) < 0.03, 1] = 2000
        xs, means = rng.random((6000, 1)), np.tile([20, 75], (6000, 1))
        shares.append(late_share_right(name, xs, means, rewards, seed))
    assert np.median(shares) > 0.8


@pytest.mark.statistical
def test_an_arm_that_is_best_in_a_few_categories_is_found(seed):
    rng = np.random.default_rng(seed)
    u, level = rng.random((5000, 3)), rng.integers(20, size=5000)
    means = np.column_stack(
        [0.2 + 0.6 * u[:, 0], 0.8 - 0.6 * u[:, 0], np.where(level < 4, 0.8, 0.3)]
    )
    agent, xs = agents.Auto(3, 23, seed=seed), np.column_stack([u, np.eye(20)[level]])
    pulled = play(agent, xs, 1.0 * (rng.random((5000, 1)) < means))
    assert (pulled == 2)[2500:][level[2500:] < 4].mean() > 0.6


@pytest.mark.statistical
def test_bins_are_in_the_users_units(seed):
    agent, xs = (
        agents.PracticalABSE(2, 1, seed=seed),
        np.random.default_rng(seed).uniform(-40, 60, (600, 1)),
    )
    play(agent, xs, np.where(xs > 10, [7, 9], [9, 7]))
    found = agent.bin_at([50])
    assert found.low[0] < 50 < found.high[0] <= 60 and found.means[1] == pytest.approx(9, abs=0.3)


def late_regret(name, seed, steps, since, shown=lambda t, u: u, paid=lambda t, click: click):
    """As a share of random play's, where the first covariate decides between two arms."""
    rng, t = np.random.default_rng(seed), np.arange(steps)[:, None]
    u = rng.random((steps, 2))
    means = 0.5 + (u[:, :1] - 0.5) * [0.6, -0.6]
    rewards = paid(t, 1.0 * (rng.random((steps, 1)) < means))
    pulled = play(agents.make(name, 2, 2, seed=seed), shown(t, u), rewards)
    return (means.max(axis=1) - means[range(steps), pulled])[since:].mean() / 0.15


@ours
@pytest.mark.statistical
def test_outliers_among_clicks_do_not_stop_the_learning(name, seed):
    def paid(t, click):
        return click + 1e4 * (t == 500) - 300 * (t == 900)

    assert late_regret(name, seed, 2500, 1500, paid=paid) < 0.2


@ours
@pytest.mark.statistical
def test_covariates_that_move_far_are_followed(name, seed):
    assert late_regret(name, seed, 3500, 2700, shown=lambda t, u: u - 40 * (t >= 2100)) < 0.4


def refits(xs, rewards):
    """The scaler after these samples, and how many of them would have been learned again."""
    scaler, arms, relearned = AdaptiveScaler(xs.shape[1], 2), np.arange(len(xs)) % 2, 0
    for n in range(1, len(xs) + 1):
        if scaler.is_refit_due(xs[n - 1], rewards[n - 1], n):
            relearned += n * scaler.refit(xs[:n], arms[:n], rewards[:n])
    return scaler, relearned


@pytest.mark.parametrize("rate", [0.03, 0.5, 0.97])
@pytest.mark.parametrize("at", [0, 20, 1500])
@pytest.mark.parametrize("outlier", [-1e6, 100])
def test_an_outlier_is_no_end_of_the_scale(rate, at, outlier):
    rng = np.random.default_rng(0)
    rewards = 1.0 * (rng.random(2000) < rate)
    rewards[at] = outlier
    scale = refits(rng.random((2000, 1)), rewards)[0].reward_scale
    assert (scale.low, scale.high) == (0, 1)


@pytest.mark.parametrize("rise", [0.001, 0.1, -0.1])
@pytest.mark.parametrize("rises", ["price", "covariate"])
def test_a_steady_trend_is_covered_at_a_bounded_cost(rises, rise):
    rng, trend = np.random.default_rng(0), 10 + rise * np.arange(3000)
    xs, rewards = rng.random((3000, 1)), 1.0 * (rng.random(3000) < 0.5)
    xs, rewards = (xs, rewards * trend) if rises == "price" else (xs + trend[:, None], rewards)
    scaler, relearned = refits(xs, rewards)
    assert relearned < 2.5 * 3000
    assert scaler.covariate_scale.inward(xs).std() > 0.1
    assert scaler.reward_scale.inward(rewards).std() > 0.1
    scale = scaler.reward_scale
    assert scale.outward(scale.inward(rewards), 0) == pytest.approx(
        rewards, abs=0.3 * np.ptp(rewards)
    )


@pytest.mark.parametrize("is_noisy", [True, False])
@pytest.mark.statistical
def test_the_best_item_is_found_though_it_joins_late(is_noisy, seed):
    rng, worth = np.random.default_rng(seed), np.array([0.2, 0.3, 0.5, 0.25, 0.8])
    items, agent = np.random.default_rng(5).random((5, 3)), agents.Auto(4, arm_dim=4, seed=seed)
    pulled = []
    for t in range(1200):
        rows = np.insert(items[: 4 + (t >= 600)], 3, rng.random(), axis=1)  # and the user's
        pulled.append(arm := agent.act(rows))
        agent.update(rows, arm, float(rng.random() < worth[arm]) if is_noisy else worth[arm])
    assert pulled[900:].count(4) > 150
