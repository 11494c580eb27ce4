"""What a live service needs: threads, propensities, masks and sparse rows."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

import agents
from covbandit_env import Problem, Scaling
from tests.helpers.agents import carry_on, every_agent, trained


@every_agent
@pytest.mark.mostly_slow(one_in=3)
def test_threads_share_an_agent_while_it_is_saved(name, tmp_path):
    agent, interval = trained(name, 5), sys.getswitchinterval()

    def serve(seed):
        for x in np.random.default_rng(seed).random((120, 2)):
            agent.update(x, agent.act(x), 1.0)
            agent.estimate(x), agent.probabilities(x), getattr(agent, "live_bins", None)

    def keep(_):
        for _ in range(4):
            agent.save(tmp_path / "agent")
            for twin in (agents.load(tmp_path / "agent"), pickle.loads(pickle.dumps(agent))):
                carry_on(twin, 2)

    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(5) as pool:
            for future in [pool.submit(job, i) for i, job in enumerate([serve] * 4 + [keep])]:
                future.result()
    finally:
        sys.setswitchinterval(interval)
    state = agent._state()
    if name == "sacb":  # it drops the samples of each round
        return
    if name == "tracking":  # a restart drops samples
        assert state["tracked"][0] == 485
    elif name == "zooming":
        assert state["counts"].sum() == 485
    elif name == "explore-then-commit":  # it learns nothing once it has committed
        assert (state["arms"]["count"] == agent.pulls_per_arm).all()
    elif "memory_arms" in state:
        assert len(state["memory_arms"]) == 485
    elif "arms" in state and name != "doubling":
        assert state["arms"]["count"].sum() == 485


@every_agent
@pytest.mark.parametrize("steps", [0, 14])
@pytest.mark.parametrize("mask", [None, [True, False, True]])
@pytest.mark.mostly_slow(one_in=5)
def test_probabilities_are_those_of_act_and_change_nothing(name, steps, mask):
    x = [0.45, 0.9]
    agent, untouched = trained(name, steps), trained(name, steps)
    for twin in (agent, untouched):
        twin.act([0.1, 0.1])  # with a reward awaited, auto draws too
    chances, pulls = agent.probabilities(x, mask), []
    for seed in range(250):
        twin = copy.copy(agent)
        twin._rng.bit_generator.state = np.random.PCG64(seed).state
        pulls.append(twin.act(x, mask))
    assert np.bincount(pulls, minlength=3) / 250 == pytest.approx(chances, abs=0.09)
    assert chances.sum() == pytest.approx(1) and chances[pulls].all()
    assert mask is None or chances[1] == 0
    assert carry_on(agent, 20) == carry_on(untouched, 20)


def test_the_chances_of_draws_are_accurate():
    agent = agents.make("thompson", n_arms=2)
    agent.update_batch([[0]] * 2, [0, 0], [1, 1])  # Beta(3, 1) beats a uniform draw 3 times in 4
    assert agent.probabilities(None) == pytest.approx([0.75, 0.25], abs=1e-3)


@every_agent
def test_many_rows_masks_and_sparse_matrices(name):
    agent, xs = trained(name, 60), np.random.default_rng(0).random((5, 2)).round(1)
    assert agent.estimate(xs).tolist() == [agent.estimate(x).tolist() for x in xs]
    assert agent.estimate(sparse.csr_matrix(xs)).tolist() == agent.estimate(xs).tolist()
    assert agent.probabilities(xs).shape == (5, 3) and agent.estimate(xs[:0]).shape == (0, 3)
    assert agent.predict(xs, mask=np.eye(3)[[2, 1, 0, 2, 2]])[0].tolist() == [2, 1, 0, 2, 2]
    assert agent.predict(xs[0], deterministic=True, mask=[0, 0, 1])[0] == 2
    assert agent.act(sparse.csr_matrix(xs)[0], mask=[0, 1, 0]) == 1


def test_a_scaling_from_covariates_alone(tmp_path):
    rows = [{"age": age, "city": city} for age, city in zip([20, 40, 60], "aab", strict=True)]
    Scaling.fit(rows, ["no", "yes"], reward_range=(-2, 2)).save(tmp_path / "s")
    scaling, agent = Scaling.load(tmp_path / "s"), agents.make("linucb", 2, 2)
    assert (scaling.transform(rows[1]).tolist(), scaling.dim) == ([[0.5, 0]], 2)
    agent.update_batch(scaling.transform(rows), [1, 1, 1], scaling.reward([2, 1, 2]))
    assert (scaling.decide(agent, rows[0]), scaling.reward(-1)) == (["yes"], 0.25)
    with pytest.raises(ValueError, match="3 lies outside"):
        scaling.reward(3)
    matrix = sparse.csr_matrix(np.eye(3))
    assert Scaling.fit(matrix).dim == Problem.from_arrays(matrix, [0, 1, 1]).dim == 3
