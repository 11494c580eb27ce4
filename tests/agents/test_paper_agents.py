import numpy as np
import pytest

import agents
from tests.helpers import paper
from tests.helpers.agents import play


def random_game(seed):
    rng = np.random.default_rng(seed)
    K, d = int(rng.integers(2, 7)), int(rng.integers(1, 4))
    n = int(rng.choice([1, 3, 40, 1500, 4000], p=[0.05, 0.05, 0.1, 0.4, 0.4]))
    beta, L = rng.choice([1, rng.uniform(0.2, 1)]), rng.uniform(0.1, 2)
    gamma = rng.choice([2, 1, rng.uniform(0.05, 0.4)], p=[0.15, 0.15, 0.7])
    steps = n + 50  # play goes on past the horizon
    xs = rng.random((steps, d)).astype(np.float32)
    on_edge = rng.random(xs.shape) < 0.1
    xs[on_edge] = rng.integers(0, 9, on_edge.sum()) / 8
    means = 0.5 + 0.5 * np.sin(xs @ rng.normal(0, 3, (d, K)) + rng.uniform(0, 6, K))
    rewards = means if seed % 3 == 0 else (rng.random((steps, 1)) < means).astype(float)
    return (K, d, n, beta, L, gamma), xs, rewards


def pair(name, K, d, n, beta, L, gamma):
    if name == "se":
        return agents.SE(K, n / 7, gamma), paper.SE(range(K), n / 7, gamma)
    if name == "bse":
        return agents.BSE(K, d, n, beta, gamma), paper.BSE(K, d, n, beta, gamma)
    return agents.ABSE(K, d, n, beta, L, gamma), paper.ABSE(K, d, n, beta, L, gamma)


@pytest.mark.parametrize("name", ["se", "bse", "abse"])
@pytest.mark.parametrize("seed", range(40))
def test_steps_and_bulk_equal_the_paper_pull_for_pull(name, seed):
    settings, xs, rewards = random_game(seed)
    stepped, transcription = pair(name, *settings)
    bulk, _ = pair(name, *settings)
    expected = play(transcription, xs, rewards)
    assert play(stepped, xs, rewards) == expected
    blocks = zip(np.array_split(xs, 5), np.array_split(rewards, 5), strict=True)
    assert np.concatenate([bulk._play_block(*block) for block in blocks]).tolist() == expected
    assert bulk.live_bins == stepped.live_bins


def test_the_random_games_burst_and_eliminate_at_several_levels():
    rich = 0
    for seed in range(40):
        settings, xs, rewards = random_game(seed)
        agent, _ = pair("abse", *settings)
        agent._play_block(xs, rewards)
        reduced = {b.depth for b in agent.live_bins if len(b.active_arms) < settings[0]}
        rich += len(reduced) >= 2 and max(reduced) >= 3
    assert rich >= 5


def test_exposed_state_equals_the_papers():
    settings, xs, rewards = random_game(3)
    agent, transcription = pair("abse", *settings)
    play(agent, xs, rewards)
    play(transcription, xs, rewards)
    for (depth, corner), policy in transcription.live.items():
        low = tuple(c / 2**depth for c in corner)
        view = agent.bin_at(low)
        assert (view.low, view.depth) == (low, depth)
        assert (view.active_arms, view.rounds) == (tuple(policy.S), policy.tau)
    with pytest.raises(AttributeError):
        agent.live_bins = ()


def test_an_arm_exactly_on_the_threshold_stays():
    agent = agents.SE(2, horizon=1)  # U(8, 1) = 1
    play(agent, [None] * 16, [[0.0, 1.0]] * 16)
    assert (agent.rounds, agent.active_arms) == (8, (0, 1))
    play(agent, [None] * 2, [[0.0, 1.0]] * 2)
    assert agent.active_arms == (1,)


def test_defaults_are_the_papers_constants():
    assert agents.SE(2, 10).gamma == agents.BSE(2, 1, 10).gamma == 1
    assert agents.ABSE(2, 1, 10).gamma == 2


@pytest.mark.parametrize("options", [{"name": "abse"}, {"name": "bse", "bins_per_axis": 10}])
def test_memory_follows_the_visited_bins_in_64_dimensions(options):
    agent = agents.make(n_arms=3, dim=64, horizon=10**9, **options)
    rng = np.random.default_rng(0)
    agent._play_block(rng.random((2000, 64)), rng.random((2000, 3)))
    assert 1900 < len(agent.live_bins) <= 2000
    assert sum(array.nbytes for array in agent._bins) < 3e6


def test_doubling_restarts_the_papers_agent_with_twice_the_horizon():
    (K, d, _, beta, L, _), xs, rewards = random_game(3)
    expected, start, n = [], 0, 1
    while start < len(xs):
        epoch = slice(start, start + n)
        expected += play(paper.ABSE(K, d, n, beta, L, 0.2), xs[epoch], rewards[epoch])
        start, n = start + n, 2 * n
    options = {"beta": beta, "lipschitz": L, "gamma": 0.2}
    assert play(agents.Doubling(K, d, agents.ABSE, **options), xs, rewards) == expected
    assert agents.Doubling(K, d, **options)._play_block(xs, rewards).tolist() == expected
