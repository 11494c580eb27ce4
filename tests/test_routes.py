"""One game, one result: an agent's pulls do not depend on how it or the game was handed over.

The game, the agents and the routes are in `routes.py`. An agent's tags say which apply to it.
"""

import inspect
import re
from functools import partial

import numpy as np
import pytest

import agents
from agents.harness import tags_of
from covbandit_env import make_problem
from covbandit_env.harness import logged_pulls
from covbandit_lab import compare
from tests.routes import (
    DIM,
    ENTRANTS,
    HORIZON,
    N_ARMS,
    OTHER_COVARIATES,
    OTHER_REWARDS,
    OTHER_UNITS,
    ROUTES,
    SEED,
    ExternalEnv,
    plain_loop,
    play,
    play_in_compare,
    steps_of,
)

pytestmark = pytest.mark.mostly_slow(one_in=4)


def entrants(only_if=lambda entrant: True):
    return pytest.mark.parametrize("entrant", list(filter(only_if, ENTRANTS)), ids=str)


def cases(pairs):
    """Parametrize by each (function, condition) and each entrant that meets the condition."""
    return [
        pytest.param(entrant, function, id=f"{entrant}-{function.__name__}")
        for entrant in ENTRANTS
        for function, only_if in pairs
        if only_if(entrant)
    ]


@pytest.fixture(scope="module")
def expected():
    """The pulls of the plain loop, played once for each entrant."""
    played = {}

    def pulls_of(entrant):
        if str(entrant) not in played:
            played[str(entrant)] = plain_loop(entrant)
        return played[str(entrant)]

    return pulls_of


@pytest.mark.parametrize(("entrant", "route"), cases(ROUTES))
def test_every_route_gives_the_same_pulls(entrant, route, expected):
    assert route(entrant) == expected(entrant)


@entrants()
def test_the_game_shows_what_an_agent_has_learned(entrant, expected):
    """Otherwise equal pulls would prove little."""
    xs, _, rewards = steps_of(entrant.game())
    misled, pulls = entrant.make(), []
    for x, paid in zip(xs, rewards, strict=True):
        pulls.append(arm := misled.act(x))
        misled.update(x, arm, 1 - paid[arm])
    assert pulls != expected(entrant) or entrant.name in (
        "uniform",  # it learns nothing
        "sacb",  # it pulls in turn until it has estimated the smoothness
    )


@pytest.mark.parametrize("arm_features", [False, True])
def test_the_game_makes_tracking_restart(arm_features):
    restarted = []
    for entrant in ENTRANTS:
        if entrant.name == "tracking" and entrant.arm_features == arm_features:
            play(agent := entrant.make(), entrant.game())
            restarted.append(bool(agent.restarts))
    assert np.mean(restarted) >= 0.5


# Under conditions


def play_under_conditions(agent, problem):
    pulls, updates, delivered = [], [], 0
    sizes = np.atleast_1d(problem.batch).tolist()
    ends = np.cumsum([0, *sizes, *sizes[-1:] * HORIZON])
    for block in logged_pulls(problem, SEED) if problem.warm_start else ():
        for update in zip(*block, strict=True):
            agent.update(*update)
    for step, (x, means, paid) in enumerate(zip(*steps_of(problem), strict=True), 1):
        pulls.append(arm := agent.act(x, mask=means > -np.inf))
        updates.append((x, arm, paid[arm]))
        due = max(max(end for end in ends if end <= step) - problem.delay, 0)
        for update in updates[delivered:due]:
            agent.update(*update)
        delivered = due
    return pulls


@entrants()
def test_late_rewards_and_masks_give_the_pulls_of_a_loop_by_hand(entrant):
    problem = make_problem(entrant.game(), delay=5, batch=4, available=0.7)
    assert play_in_compare(entrant.spec, problem) == play_under_conditions(entrant.make(), problem)


@entrants()
def test_a_warm_start_and_growing_batches_give_the_pulls_of_a_loop_by_hand(entrant):
    source = make_problem(entrant.game(), available=0.5)
    problem = make_problem(entrant.game(), warm_start=12, source=source, batch=[1, 3, 9], delay=2)
    assert play_in_compare(entrant.spec, problem) == play_under_conditions(entrant.make(), problem)


@entrants(lambda entrant: entrant.name in ("abse", "linucb", "thompson"))
def test_an_external_envs_masks_give_the_pulls_of_a_loop_by_hand(entrant):
    problem = make_problem(entrant.game(), available=0.7)
    pulls = play_in_compare(entrant.spec, problem, partial(ExternalEnv, problem))
    assert pulls == play_under_conditions(entrant.make(), problem)


# Where equality cannot hold


def scales_are_learned(entrant):
    """An adaptive scaler leaves values that fill [0, 1] as they are, and fits a scale to others."""
    return entrant.game(**OTHER_UNITS)


def reward_range_is_estimated(entrant):
    """An external env declares no range of rewards, so `compare` estimates one by random play."""
    return partial(ExternalEnv, entrant.game(**OTHER_UNITS))


INEXACT = [
    (scales_are_learned, lambda entrant: entrant.tags.adaptive_scaling),
    (reward_range_is_estimated, lambda entrant: True),
]
TOLERANCE = 0.3  # of random play's regret, for the mean of `RUNS` games
RUNS = 4


@pytest.mark.parametrize(("entrant", "other_game"), cases(INEXACT))
@pytest.mark.mostly_slow(one_in=5)
def test_an_inexact_route_gives_nearly_the_same_regret(entrant, other_game):
    games = {"plain": entrant.game(), "other": other_game(entrant)}
    plain, other = compare(games, [entrant.spec], HORIZON, runs=RUNS).summary.regret_mean
    _, means, _ = steps_of(entrant.game())
    random_regret = (means.max(axis=1) - means.mean(axis=1)).sum()
    assert other / np.ptp(OTHER_REWARDS) == pytest.approx(plain, abs=TOLERANCE * random_regret)


# What the tags promise and deny


@entrants()
def test_what_a_tag_grants_works_and_what_it_denies_is_refused_by_name(entrant, tmp_path):
    agent, x = entrant.make(), steps_of(entrant.game())[0][0]
    play(agent, entrant.game(), slice(10))
    names = [entrant.name, entrant.cls.__name__, entrant.options.get("agent", entrant.name)]
    for is_granted, call in [
        (tags_of(agent).estimates, lambda: agent.estimate(x)),
        (tags_of(agent).probabilities, lambda: agent.probabilities(x)),
        (tags_of(agent).saves, lambda: agent.save(tmp_path / "agent")),
        (tags_of(agent).arm_features, lambda: entrant.make(dim=None, arm_dim=DIM)),
        (not tags_of(agent).needs_horizon, lambda: entrant.make(horizon=None)),
    ]:
        if is_granted:
            call()
        else:
            with pytest.raises(ValueError, match=rf"(?i)\b({'|'.join(map(re.escape, names))})\b"):
                call()
    assert (tmp_path / "agent").exists() == tags_of(agent).saves


@entrants()
def test_an_instance_has_the_tags_of_the_agent_that_plays(entrant):
    tags = tags_of(entrant.make())
    for tag in ("adaptive_scaling", "needs_bounds", "estimates", "probabilities", "saves"):
        assert getattr(tags, tag) == getattr(entrant.tags, tag), tag
    with pytest.raises(AttributeError):
        tags.saves = False


@entrants(lambda entrant: not entrant.tags.adaptive_scaling and entrant.tags.estimates)
def test_an_unbounded_reward_is_clipped_only_for_an_agent_that_needs_bounds(entrant):
    estimates, x = [], steps_of(entrant.game())[0][0]
    for outlier in (5, 50):
        agent = entrant.make(reward_range=(-5, 5), unbounded=["rewards"])
        for step in range(20):
            agent.update(x, step % N_ARMS, outlier if step % 2 else 0)
        estimates.append(agent.estimate(x).tolist())
    assert (estimates[0] == estimates[1]) == tags_of(
        agent
    ).needs_bounds or entrant.name == "uniform"


# Values out of range


@entrants()
@pytest.mark.parametrize(
    ("what", "units"),
    [
        ("covariate", {"covariate_range": OTHER_COVARIATES}),
        ("reward", {"reward_range": OTHER_REWARDS}),
    ],
    ids=["covariates", "rewards"],
)
def test_values_out_of_range_are_refused_alike_in_a_loop_and_in_compare(entrant, what, units):
    """The agent is built for [0, 1], and the game has other units."""
    problem, tags = entrant.game(**units), entrant.tags
    try:
        pulls = play(entrant.make(), problem)
    except ValueError as error:
        assert not tags.adaptive_scaling and re.search(cause := rf"{what}.*\[0, 1\]", str(error))
        with pytest.raises(RuntimeError, match=f"ValueError: .*{cause}"):
            play_in_compare(entrant.make(), problem)
    else:
        assert tags.adaptive_scaling or (what == "covariate" and not tags.uses_covariates)
        assert play_in_compare(entrant.make(), problem) == pulls


# Settings assigned later


def other_settings(entrant):
    """Each numeric setting that the agent shows, with another value that it may be built with."""
    agent = entrant.make()
    for name in {*inspect.signature(entrant.cls).parameters, *entrant.options} - {"n_arms", "dim"}:
        value = getattr(agent, name, entrant.options.get(name))
        if type(value) in (int, float):
            other = value + 3 if type(value) is int else value / 4 or 0.25
            try:
                entrant.make(**{name: other})
            except ValueError:
                continue
            yield name, other


def is_assigned(agent, name, value):
    try:
        setattr(agent, name, value)
    except AttributeError:
        return False
    return True


@entrants()
def test_a_setting_assigned_later_is_refused_or_takes_effect_everywhere(entrant, tmp_path):
    problem, early, late = entrant.game(), slice(20), slice(20, 60)
    for name, value in other_settings(entrant):
        if is_assigned(agent := entrant.make(), name, value):
            built = entrant.make(**{name: value})
            assert play(agent, problem, slice(60)) == play(built, problem, slice(60)), name
            assert repr(agent) == repr(built)
        play(agent := entrant.make(), problem, early)
        if is_assigned(agent, name, value) and tags_of(agent).saves:
            agent.save(tmp_path / "agent")
            loaded = agents.load(tmp_path / "agent")
            assert getattr(loaded, name) == value, name
            assert play(loaded, problem, late) == play(agent, problem, late), name


@entrants()
def test_the_size_of_the_game_cannot_be_assigned(entrant):
    for size in ("n_arms", "dim"):
        assert not is_assigned(entrant.make(), size, 2), size


# Arm features with differing numbers of rows


@entrants(lambda entrant: entrant.arm_features)
def test_every_batch_method_takes_offers_of_differing_sizes(entrant):
    rng, agent, twin = np.random.default_rng(0), entrant.make(), entrant.make()
    offers = [rng.random((rows, DIM)) for rows in (2, 5, 1, 3, 4, 2)]
    masks = [np.arange(len(offer)) >= len(offer) // 2 for offer in offers]
    for player in (agent, twin):
        play(player, entrant.game(), slice(30))

    for method, is_granted in [
        (agent.estimate, tags_of(agent).estimates),
        (agent.probabilities, tags_of(agent).probabilities),
    ]:
        if is_granted:
            for answer, offer in zip(method(offers), offers, strict=True):
                assert answer == pytest.approx(method(offer))
    for deterministic in (False, True):
        arms, _ = agent.predict(offers, deterministic=deterministic, mask=masks)
        assert all(mask[arm] for mask, arm in zip(masks, arms, strict=True))
    assert agent.act_batch(offers).tolist() == [twin.act(offer) for offer in offers]
    arms = agent.act_batch(offers, masks).tolist()
    assert arms == [twin.act(offer, mask) for offer, mask in zip(offers, masks, strict=True)]

    with pytest.raises(ValueError, match="arm"):  # the last offer has no third row
        agent.update_batch(offers, [*arms[:-1], 2], np.ones(len(offers)))
    for player in (agent, twin):
        player.update_batch(offers, arms, np.ones(len(offers)))
    assert play(agent, entrant.game(), slice(30, 50)) == play(twin, entrant.game(), slice(30, 50))
