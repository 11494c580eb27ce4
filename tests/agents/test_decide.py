"""`decide` tells the probability that its arm really had."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import agents
from tests.routes import ENTRANTS, N_ARMS, steps_of

ABLE = [entrant for entrant in ENTRANTS if entrant.tags.probabilities]


@pytest.mark.statistical
@pytest.mark.parametrize("floor", [0, 0.15])
@pytest.mark.parametrize("entrant", ABLE, ids=str)
@pytest.mark.mostly_slow(one_in=5)
def test_arms_are_pulled_as_often_as_their_propensities_say(entrant, floor, seed):
    """Under masks, and with rewards that come in fours."""
    agent, rng, waiting = entrant.make(seed=seed), np.random.default_rng(seed), []
    xs, _, rewards = steps_of(entrant.game())
    surprise = variance = 0
    for x, paid in zip(xs, rewards, strict=True):
        mask = np.arange(N_ARMS) != rng.integers(2 * N_ARMS)
        expected = (1 - floor * mask.sum()) * agent.probabilities(x, mask) + floor * mask
        arm, probability = agent.decide(x, mask, floor)
        assert mask[arm] and probability == pytest.approx(expected[arm]) and probability >= floor
        likeliest = expected.argmax()
        surprise += (arm == likeliest) - expected[likeliest]
        variance += expected[likeliest] * (1 - expected[likeliest])
        waiting.append((x, arm, paid[arm]))
        if len(waiting) == 4:
            while waiting:
                agent.update(*waiting.pop())
    assert abs(surprise) < 4 * np.sqrt(abs(variance)) + 1


def test_each_row_of_a_batch_gets_the_probability_at_its_own_turn():
    """`probabilities` of the whole batch would give arm 0 the probability 1 in every row."""
    arms, probabilities = agents.SE(3, horizon=100).decide_batch(np.zeros((5, 1)))
    assert (arms.tolist(), probabilities.tolist()) == ([0, 1, 2, 0, 1], [1] * 5)
    assert arms.dtype == np.int64
    assert [len(found) for found in agents.SE(3, 100).decide_batch(np.zeros((0, 1)))] == [0, 0]


@pytest.mark.statistical
def test_a_log_from_many_threads_gives_every_arm_an_unbiased_weight(seed):
    agent, steps = agents.make("bse", n_arms=3, dim=1, horizon=3000, gamma=0.1, seed=seed), 3000

    def serve(step):
        arm, probability = agent.decide(x := [step / steps], floor=0.1)
        agent.update(x, arm, float(arm == 2))
        return np.eye(3)[arm] / probability

    with ThreadPoolExecutor(4) as threads:
        weights = np.array(list(threads.map(serve, range(steps))))
    assert weights.mean(axis=0) == pytest.approx(1, abs=0.25) and weights.max() <= 10


@pytest.mark.parametrize("name", ["exp3", "doubling"])
def test_a_floor_is_repeatable_and_lasts_through_saving(name, tmp_path):
    agent, xs = agents.make(name, n_arms=3, dim=1, seed=0), np.zeros((30, 1))
    agent.decide_batch(xs, floor=0.2)
    agent.save(tmp_path / "agent")
    loaded = agents.load(tmp_path / "agent")
    arms, probabilities = agent.decide_batch(xs, floor=0.2)
    assert [loaded.decide(x, floor=0.2) for x in xs] == list(zip(arms, probabilities, strict=True))


def test_exp3_weights_a_reward_by_the_probability_under_the_floor():
    agent = agents.make("exp3", n_arms=2, gamma=0.5, seed=0)
    arm, probability = agent.decide(None, floor=0.5)
    agent.update(None, arm, 1)
    assert probability == 0.5
    assert agent.probabilities(None)[arm] == pytest.approx(0.25 + 0.5 / (1 + np.exp(-0.5)))


@pytest.mark.parametrize("floor", [-0.1, 0.34, 2, np.nan, "0.1", None])
def test_a_bad_floor_is_refused_and_changes_nothing(floor):
    agent = agents.SE(3, horizon=100)
    with pytest.raises(ValueError, match="floor"):
        agent.decide_batch([[0], [0]], [[True, True, False], [True] * 3], floor)
    assert agent.act([0]) == 0


def test_an_agent_that_cannot_tell_its_probabilities_refuses_by_name():
    name = next(entrant.name for entrant in ENTRANTS if not entrant.tags.probabilities)
    with pytest.raises(ValueError, match=f"{name} does not tell"):
        agents.make(name, n_arms=2, dim=1).decide([0.5])
