"""Agents in the user's units."""

import numpy as np
import pytest

import agents
from tests.helpers.agents import SCALE_FREE, every_agent

pytestmark = pytest.mark.mostly_slow(one_in=3)

RANGES = {"covariate_range": ([-8, 1024], [8, 2048]), "reward_range": (-4, 12)}


def play(agent, low=(0, 0), span=(1, 1), paid=(0, 1), steps=200):
    rng, pulled = np.random.default_rng(0), []
    for x in rng.integers(65, size=(steps, 2)) / 64:  # so that scaling is exact
        pulled.append(arm := agent.act(low + span * x))
        agent.update(low + span * x, arm, paid[int(rng.random() < [x[0], 1 - x[0], 0.1][arm])])
    return pulled


@every_agent
@pytest.mark.mostly_slow(one_in=3)
def test_declared_ranges_change_no_pull_and_are_saved(name, tmp_path):
    if name in SCALE_FREE:
        pytest.skip("it is told no range: see test_scales.py")
    plain, own = (agents.make(name, 3, 2, 500, seed=0, **ranges) for ranges in ({}, RANGES))
    units = (-8, 1024), (16, 1024), (-4, 12)
    assert play(own, *units) == play(plain)
    assert own.estimate([0, 1280]) == pytest.approx(16 * plain.estimate([0.5, 0.25]) - 4)
    own.save(tmp_path / "agent")
    twin = agents.load(tmp_path / "agent")
    for x, reward, message in [
        ([9, 2000], 0, "covariate 9"),
        ([0, 2000], 13, "reward 13"),
        ([0, 2000], np.inf, "finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            own.update(x, 0, reward)
    assert play(twin, *units) == play(own, *units)


def test_bins_are_given_in_the_users_units():
    agent = agents.BSE(2, 2, 100, bins_per_axis=2, **RANGES)
    agent.update([1, 1100], 0, 8)
    assert agent.live_bins == (found := agent.bin_at([2, 1200]),)
    assert (found.low, found.high, found.means) == ((0, 1024), (8, 1536), (8, 4))


def test_a_sliver_is_warned_of():
    with pytest.warns(UserWarning, match="rewards so far fill only 0.1%"):
        play(agents.SE(3, 100, reward_range=(0, 1000)))


def test_only_an_agent_that_needs_bounds_clips_an_unbounded_reward():
    for name, expected in [("se", 5), ("ucb1", 50)]:
        agent = agents.make(name, 2, 1, 10, reward_range=(-5, 5), unbounded=["rewards"])
        agent.update([0], 0, 50)
        assert agent.estimate([0])[0] == pytest.approx(expected)


def test_the_textbooks_options_follow_its_formulas():
    def make(name, **options):
        return agents.make(name, 3, 1, seed=0, reward_range=(-9, 9), **options)

    greedy = make("epsilon-greedy", epsilon=0, initial=5, step_size=0.1)
    ucb, gradient = make("ucb1", c=2), make("gradient", step_size=0.1)
    q, h, history, rng = np.full(3, 5.0), np.zeros(3), [], np.random.default_rng(0)
    for t in range(200):
        reward, chances = rng.normal(), np.exp(h) / np.exp(h).sum()
        arm = greedy.act([0])
        assert q[arm] == pytest.approx(q.max())
        greedy.update([0], arm, reward)
        q[arm] += 0.1 * (reward - q[arm])
        assert greedy.estimate([0]) == pytest.approx(q)
        pulled, own = ucb.act([0]), [[r for a, r in history if a == i] for i in range(3)]
        if t >= 3:
            assert pulled == np.argmax([np.mean(r) + 2 * np.sqrt(np.log(t) / len(r)) for r in own])
        ucb.update([0], pulled, reward)
        history.append((pulled, reward))
        assert gradient.probabilities([0]) == pytest.approx(chances)
        gradient.update([0], arm, reward)
        h += 0.1 * (reward - np.mean([r for _, r in history])) * (np.eye(3)[arm] - chances)
