"""The kernel, logistic, forest and neural baselines, Exp3, SACB and zooming, by definition."""

import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from scipy.special import expit, softmax
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor

import agents
from tests.helpers.agents import D, K, history, make, share_of_random_regret

pytestmark = pytest.mark.mostly_slow(one_in=3)


def last_fit(count, growth):
    fitted = 0
    for size in range(1, count + 1):
        fitted = size if size > growth * fitted else fitted
    return fitted


def test_kernel_ucb_is_a_gaussian_process_on_its_kernel():
    agent = make("kernel-ucb", bonus=0.5, length=0.3, features=1000)

    def kernel(a, b):
        a, b = (np.cos(v @ agent._frequencies + agent._phases) for v in (a, b))
        return 1 + 2 * a @ b.T / 1000

    for x, chosen, xs, arms, rewards in history(agent, 40):
        bounds = []
        for arm in range(K):
            past, near = xs[arms == arm], kernel(xs[arms == arm], x)
            solved = np.linalg.solve(kernel(past, past) + np.eye(len(past)), near)
            width = math.sqrt(kernel(x, x) - near @ solved)
            bounds.append(0.5 + solved @ (rewards[arms == arm] - 0.5) + 0.5 * width)
        assert bounds[chosen] == pytest.approx(max(bounds))
    gaussian = np.exp(-((xs - x) ** 2).sum(axis=1) / (2 * 0.3**2 * D))
    assert kernel(xs, x) - 1 == pytest.approx(gaussian, abs=0.1)


def test_logistic_ucb_bounds_the_penalised_fit():
    agent, penalty = make("logistic-ucb", bonus=2, ridge=1), np.array([1, 1, 0.1])
    for x, chosen, xs, arms, rewards in history(agent, 90):
        phi, odds, bounds = np.append(2 * x - 1, 1), [], []
        for arm in range(K):
            rows, paid = (
                np.column_stack([2 * xs - 1, np.ones(len(xs))])[arms == arm],
                rewards[arms == arm],
            )

            def loss(w, rows=rows, paid=paid):
                return (np.logaddexp(0, rows @ w) - paid * (rows @ w)).sum() + penalty @ w**2 / 2

            weights = minimize(loss, np.zeros(D + 1), tol=1e-9).x
            hessian = rows.T * expit(rows @ weights) * expit(-rows @ weights) @ rows + np.diag(
                penalty
            )
            odds.append(phi @ weights)
            bounds.append(odds[-1] + 2 * math.sqrt(phi @ np.linalg.solve(hessian, phi)))
        is_solved = last_fit(len(xs), 1.25) == len(xs)
        assert agent.estimate(x) == pytest.approx(expit(odds), abs=1e-4 if is_solved else 0.05)
        assert not is_solved or bounds[chosen] == pytest.approx(max(bounds), abs=1e-4)


@pytest.mark.parametrize(
    ("regressor", "model"), [("Ridge", Ridge), (KNeighborsRegressor(), KNeighborsRegressor)]
)
def test_squarecb_weights_by_inverse_gaps(regressor, model):
    agent = make("squarecb", regressor=regressor, gamma=3)
    for x, _, xs, arms, rewards in history(agent, 70):
        if len(xs) >= 5 * K:
            fitted = [
                (arms == arm) & (np.arange(len(xs)) < last_fit(len(xs), 1.05)) for arm in range(K)
            ]
            means = np.ravel(
                [model().fit(2 * xs[f] - 1, rewards[f]).predict([2 * x - 1]) for f in fitted]
            )
            expected = 1 / (K + 3 * math.sqrt(K * len(xs)) * (means.max() - means))
            expected[means.argmax()] += 1 - expected.sum()
            assert agent.probabilities(x) == pytest.approx(expected)


def test_squarecb_names_what_it_cannot_take_or_save(tmp_path):
    for regressor, message in [("Rige", "Did you mean 'Ridge'"), (Ridge, "scikit-learn's")]:
        with pytest.raises(ValueError, match=message):
            make("squarecb", regressor=regressor)
    with pytest.raises(ValueError, match="by name"):
        make("squarecb", regressor=Ridge()).save(tmp_path / "agent")
    assert not list(tmp_path.iterdir())


def test_forest_adds_its_bonus_to_scikit_learns_trees():
    agent = make("forest", trees=5, bonus=0.5)
    for x, chosen, xs, arms, rewards in history(agent, 45):
        if len(xs) >= 4 * K:
            bounds = []
            for arm in range(K):
                rows = (arms == arm) & (np.arange(len(xs)) < last_fit(len(xs), 1.05))
                forest = ExtraTreesRegressor(
                    5, min_samples_leaf=2, max_features=0.5, random_state=agent._model_seed
                )
                guesses = [tree.predict([x]) for tree in forest.fit(xs[rows], rewards[rows])]
                doubt = math.sqrt(math.log(len(xs))) / (arms == arm).sum() ** 0.75
                bounds.append(np.mean(guesses) + 0.5 * (np.std(guesses) + doubt))
            assert bounds[chosen] == pytest.approx(max(bounds))


def test_exp3_multiplies_its_weights():
    agent, weights, rng = make("exp3", gamma=0.2), np.ones(K), np.random.default_rng(0)
    for reward in rng.random(200):
        expected = 0.8 * weights / weights.sum() + 0.2 / K
        assert agent.probabilities([0, 0]) == pytest.approx(expected)
        agent.update([0, 0], arm := agent.act([0, 0]), reward)
        weights[arm] *= math.exp(0.2 * reward / expected[arm] / K)
    agent = make("exp3")
    agent.update_batch([[0, 0]] * 99, [0] * 99, [1] * 99)
    gamma = math.sqrt(K * math.log(K) / (math.e - 1) / 100)
    expected = (1 - gamma) * softmax([gamma * 99, 0, 0]) + gamma / K
    assert agent.probabilities([0, 0]) == pytest.approx(expected)


def by_torch(agent, x, blocks=False):
    """The last hidden layer, the outputs, and each output's gradient in all the weights."""
    layers = [
        torch.tensor(layer, dtype=torch.float64, requires_grad=True) for layer in agent._layers
    ]
    hidden = torch.tensor(np.kron(np.eye(K), np.append(2 * x - 1, 1)) if blocks else 2 * x - 1)
    for layer in layers[:-1]:
        hidden = torch.relu(hidden @ layer[:-1] + layer[-1])
    outputs = (hidden @ layers[-1][:-1] + layers[-1][-1]).ravel()
    slopes = [torch.autograd.grad(output, layers, retain_graph=True) for output in outputs]
    gradients = np.array([torch.cat([g.ravel() for g in parts]).numpy() for parts in slopes])
    return np.append(hidden.detach().numpy(), 1), outputs.detach().numpy(), gradients


@pytest.mark.parametrize("name", ["neural-ucb", "neural-ts"])
@pytest.mark.parametrize("options", [{}, {"blocks": False}])
def test_neural_widths_come_from_the_networks_gradients(name, options):
    agent, z = make(name, nu=0.7, ridge=2, width=8, **options), 2.0
    for x, chosen, xs, _, _ in history(agent, 60):
        _, outputs, gradients = by_torch(agent, x, options.get("blocks", True))
        widths = 0.7 * np.sqrt((gradients**2 / z).sum(axis=1))
        if len(xs) >= 2 * K and name == "neural-ucb":
            assert chosen == (outputs + widths).argmax()
        elif len(xs) >= 2 * K:
            draws = np.random.default_rng(0).normal(outputs, widths, (4000, K)).argmax(axis=1)
            assert agent.probabilities(x) == pytest.approx(
                np.bincount(draws, None, K) / 4000, abs=0.03
            )
        z = z + gradients[chosen] ** 2


def test_neural_linear_is_a_bayesian_regression_of_the_last_layer():
    agent = make("neural-linear", scale=1, ridge=0.5, width=8)
    *_, (x, _, xs, arms, rewards) = steps = list(history(agent, 75))
    agent = make("neural-linear", scale=1, ridge=0.5, width=8)
    for past, arm, reward in zip(xs, arms, rewards, strict=True):
        agent.update(past, arm, reward)
    assert last_fit(len(xs), 1.1) < len(xs) < len(steps)  # so some rewards were followed one by one
    features, phi = np.array([by_torch(agent, row)[0] for row in xs]), by_torch(agent, x)[0]
    means, widths, targets = [], [], (rewards - agent._standard.low) / agent._standard.span
    for arm in range(K):
        rows, paid = features[arms == arm], targets[arms == arm]
        precision = 0.5 * np.eye(9) + rows.T @ rows
        mu = np.linalg.solve(precision, rows.T @ paid)
        a, b = 6 + len(paid) / 2, 6 + (paid @ paid - mu @ precision @ mu) / 2
        means.append(phi @ mu)
        widths.append(math.sqrt(b / a * phi @ np.linalg.solve(precision, phi)))
    scores = agent._scores(x, np.ones(K, bool))
    assert scores.centres == pytest.approx(means) and scores.spread == pytest.approx(widths)


@pytest.mark.parametrize(
    "name", ["neural-linear", "neural-ucb", "neural-ts", "kernel-ucb", "forest"]
)
@pytest.mark.mostly_slow(one_in=5)
def test_a_curve_is_learned(name):
    """Single games vary widely: the forest's shares on these seeds range from 0.1 to 0.4."""
    assert np.mean([share_of_random_regret("waves", name, 1000, seed) for seed in range(3)]) < 0.4


def test_a_missing_extra_gives_the_line_that_installs_it(monkeypatch):
    for module, name, extra in [("torch", "neural-ts", "neural"), ("vowpalwabbit", "vw", "peers")]:
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=rf"pip install 'covbandit\[{extra}\]'"):
            make(name)


@pytest.mark.parametrize("seed", range(3))
def test_sacb_estimates_beta_and_then_is_abse(seed):
    n, rng = 50_000, np.random.default_rng(seed)
    agent = agents.make("sacb", 2, 1, n, beta_min=0.5, threshold=0.02, undersmoothing=0.1)
    level, log_n = math.ceil(0.5 * math.log2(n) / 9), math.log(n)
    rounds, seen, beta = [math.ceil(level)] * 2**level, [[] for _ in range(2**level)], None
    while beta is None:
        assert agent.beta is None
        x = rng.random()
        b, reward = int(x * 2**level), 0.5 + 0.1 * math.sin(9 * x) + rng.uniform(-0.01, 0.01)
        assert (arm := agent.act([x])) == len(seen[b]) % 2
        agent.update([x], arm, reward)
        seen[b].append((x, reward))
        if len(seen[b]) == 2 * 2 ** rounds[b]:
            for xs, ys in (np.transpose(seen[b][arm::2]) for arm in (0, 1)):
                for point in (b + np.arange(101) / 100) / 2**level:
                    near = ys[abs(xs - point) < 2**-level / log_n**2]
                    if len(near) and abs(near.mean() - ys.mean()) > 0.02 * log_n**1.5 / 2 ** (
                        rounds[b] / 2
                    ):
                        beta = np.clip((rounds[b] - 0.8 * math.log2(log_n)) / (2 * level), 0.5, 1)
            rounds[b], seen[b] = rounds[b] + 1, []
    assert agent.beta == pytest.approx(beta)
    abse = agents.ABSE(2, 1, n, beta)
    for x in rng.random((500, 1)):
        assert (arm := agent.act(x)) == abse.act(x)
        for player in (agent, abse):
            player.update(x, arm, float(arm == 0))


@pytest.mark.parametrize("horizon", [500, 10**6, 10**13])
def test_by_default_sacb_finds_its_lower_bound(horizon):
    agent = agents.make("sacb", 2, 1, horizon)
    longest_round = math.log2(horizon)  # a round r takes more than 2^r steps
    assert (longest_round - agent._slack) / (2 * agent._level) < agent.beta_min


@pytest.mark.statistical
def test_zooming_learns_a_curve(seed):
    assert share_of_random_regret("waves", "zooming", 2000, seed) < 0.5


def test_zooming_plays_the_ball_of_highest_index():
    agent = make("zooming", bonus=0.3, lipschitz=0.8, beta=0.5)
    balls = [SimpleNamespace(x=np.full(D, 0.5), arm=arm, r=1, paid=[]) for arm in range(K)]

    def distance(a, b):
        return min(1, 0.8 * math.dist(a, b) ** 0.5)

    def width(ball):
        return 0.3 * math.sqrt(math.log(1000) / (1 + len(ball.paid)))

    def index(ball):
        return ball.r + min(
            np.mean(other.paid or 1) + other.r + width(other) + distance(ball.x, other.x)
            for other in balls
            if other.arm == ball.arm
        )

    played = None
    for x, chosen, xs, _, rewards in history(agent, 120):
        if played:
            played.paid.append(rewards[-1])
            if width(played) <= played.r:
                balls.append(SimpleNamespace(x=xs[-1], arm=played.arm, r=played.r / 2, paid=[]))
        holding = [ball for ball in balls if distance(ball.x, x) <= ball.r]
        offered = [b for b in holding if b.r == min(c.r for c in holding if c.arm == b.arm)]
        played = max((ball for ball in offered if ball.arm == chosen), key=index)
        assert index(played) == pytest.approx(max(map(index, offered)))
    assert min(ball.r for ball in balls) < 0.5
