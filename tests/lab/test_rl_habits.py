"""What users of Gymnasium and Stable-Baselines3 ordinarily do, with our envs and agents."""

import pickle
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import ARS, MaskablePPO, RecurrentPPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from sb3_contrib.common.wrappers import TimeFeatureWrapper
from stable_baselines3 import DQN, PPO
from stable_baselines3.common import atari_wrappers, vec_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor

import agents
from covbandit_env import Problem
from covbandit_lab import AgentAlgorithm, RegretCallback, as_agent, as_sb3, compare, rollout

pytestmark = pytest.mark.mostly_slow(one_in=3)

make = partial(gym.make, "covbandit_env:CovBandit-v0", horizon=400)
make_meta = partial(gym.make, "covbandit_env:CovBanditMeta-v0", problem="testbed", horizon=10)
ONE, TWO = np.ones(1, np.float32), gym.spaces.Box(0, 2, (1,))

WRAPPERS = {
    "Autoreset": wrappers.Autoreset,
    "ClipReward": partial(wrappers.ClipReward, min_reward=0, max_reward=0.5),
    "DelayObservation": partial(wrappers.DelayObservation, delay=1),
    "DiscretizeObservation": partial(wrappers.DiscretizeObservation, bins=8),
    "DtypeObservation": partial(wrappers.DtypeObservation, dtype=np.float64),
    "FlattenObservation": wrappers.FlattenObservation,
    "FrameStackObservation": partial(wrappers.FrameStackObservation, stack_size=3),
    "MaxAndSkipObservation": wrappers.MaxAndSkipObservation,
    "NormalizeObservation": wrappers.NormalizeObservation,
    "NormalizeReward": wrappers.NormalizeReward,
    "OrderEnforcing": wrappers.OrderEnforcing,
    "PassiveEnvChecker": wrappers.PassiveEnvChecker,
    "RecordEpisodeStatistics": wrappers.RecordEpisodeStatistics,
    "RescaleObservation": partial(wrappers.RescaleObservation, min_obs=-ONE, max_obs=ONE),
    "ReshapeObservation": partial(wrappers.ReshapeObservation, shape=(1, 1)),
    "StickyAction": partial(wrappers.StickyAction, repeat_action_probability=0.25),
    "TimeAwareObservation": lambda env: wrappers.TimeAwareObservation(wrappers.TimeLimit(env, 400)),
    "TimeLimit": partial(wrappers.TimeLimit, max_episode_steps=50),
    "TransformAction": partial(wrappers.TransformAction, func=lambda a: 2 - a, action_space=None),
    "TransformObservation": lambda env: wrappers.TransformObservation(env, lambda x: 2 * x, TWO),
    "TransformReward": partial(wrappers.TransformReward, func=lambda reward: 10 * reward - 5),
    "Monitor": Monitor,
    "ClipRewardEnv": atari_wrappers.ClipRewardEnv,
    "MaxAndSkipEnv": atari_wrappers.MaxAndSkipEnv,
    "TimeFeatureWrapper": TimeFeatureWrapper,
}
VECTOR_WRAPPERS = {
    "VecCheckNan": vec_env.VecCheckNan,
    "VecFrameStack": partial(vec_env.VecFrameStack, n_stack=3),
    "VecMonitor": vec_env.VecMonitor,
    "VecNormalize": vec_env.VecNormalize,
}


class Tally(gym.Wrapper):
    """The true regret, counted inside all other wrappers."""

    def __init__(self, env, totals):
        super().__init__(env)
        self.totals, self.index = totals, len(totals)
        totals.append(0.0)

    def step(self, action):
        outcome = super().step(action)
        self.totals[self.index] += outcome[4]["regret"]
        return outcome


def told(call):
    """What a call returns, and all that it warns of or refuses."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return call(), " ".join(str(warning.message) for warning in caught)
        except ValueError as error:
            return None, str(error)


def regret_in_a_loop(env):
    agent, (x, _), lost = agents.BSE.for_env(env, horizon=60), env.reset(seed=0), 0
    for _ in range(60):
        next_x, reward, _, is_over, info = env.step(arm := agent.act(x))
        agent.update(x, arm, reward)
        x, lost = env.reset()[0] if is_over else next_x, lost + info["regret"]
    return lost


@pytest.mark.parametrize("name", WRAPPERS)
def test_under_a_wrapper_compare_counts_the_true_regret(name):
    totals = []
    results = compare(lambda: WRAPPERS[name](Tally(make(), totals)), "bse", 60, runs=1)
    assert not len(results.failures)
    assert np.isclose(totals, results.runs.regret.item()).any()
    assert ("drift" in " ".join(results.notes)) == name.startswith("Normalize")


@pytest.mark.parametrize("name", WRAPPERS)
def test_under_a_wrapper_for_env_plays_or_names_it(name):
    lost, words = told(partial(regret_in_a_loop, WRAPPERS[name](make())))
    assert name in words or (lost and not words), words


@pytest.mark.parametrize("name", VECTOR_WRAPPERS)
def test_under_a_vector_wrapper_for_env_plays_or_names_it(name):
    ages = Problem(lambda x: np.c_[x / 100, 1 - x / 100], dim=1, covariate_range=(18, 80))
    envs = VECTOR_WRAPPERS[name](make_vec_env(partial(make, problem=ages), 2))
    model, words = told(lambda: as_sb3(agents.BSE.for_env(envs), envs).learn(20))
    assert model.num_timesteps == 20 and (name in words or name != "VecNormalize"), words


def test_stacked_frames_are_not_taken_for_arms():
    env = WRAPPERS["FrameStackObservation"](make())
    with pytest.raises(ValueError, match="FlattenObservation"):
        agents.Auto.for_env(env)
    assert agents.Auto.for_env(wrappers.FlattenObservation(env)).dim == 3


def test_the_callback_counts_inner_steps():
    totals = []
    env = wrappers.MaxAndSkipObservation(Tally(make(horizon=40), totals))
    model = DQN("MlpPolicy", env, buffer_size=50).learn(28, RegretCallback())
    assert model.cumulative_regret == pytest.approx(totals[0])


def test_the_callback_refuses_a_model_that_hides_its_steps():
    with pytest.raises(ValueError, match="ARS does not show its steps"):
        ARS("MlpPolicy", make(horizon=5), n_delta=1).learn(10, RegretCallback())


def linear_model():
    return as_sb3(agents.make("linucb", 4, 4, seed=0), make(problem="linear"), seed=0)


def test_parameters_are_restored_in_place(tmp_path):
    (trained := linear_model().learn(200)).save(tmp_path / "model")
    xs = np.random.default_rng(0).random((50, 4))
    for parameters in (tmp_path / "model", trained.get_parameters()):
        (fresh := linear_model()).set_parameters(parameters)
        assert np.array_equal(fresh.agent.estimate(xs[0]), trained.agent.estimate(xs[0]))
        assert fresh.agent is not trained.agent


def test_training_from_a_checkpoint_meets_new_covariates(tmp_path):
    seen = set()

    def note(names, _):
        return seen.add(names["new_obs"].tobytes()) or True

    model = linear_model().learn(30, note)
    for _ in range(2):
        model.save(tmp_path / "model")
        model = AgentAlgorithm.load(tmp_path / "model", make(problem="linear"))
        model.learn(30, note, reset_num_timesteps=False)
    assert len(seen) == 90


@pytest.mark.parametrize("model", [lambda env, seed: PPO("MlpPolicy", env, seed=seed), "dqn"])
def test_a_model_that_never_trains_is_noted(model):
    assert "made no update" in " ".join(compare("waves", {"mine": model}, 20, runs=1).notes)


def test_dqn_reserves_no_more_than_the_game():
    assert rollout("waves", "dqn", 150).agent.buffer_size == 150


def test_for_env_reads_an_own_problem_in_worker_processes():
    problem = Problem(lambda x: x, dim=2)
    envs = gym.make_vec("CovBandit-v0", 1, vectorization_mode="async", problem=problem)
    try:
        assert agents.ABSE.for_env(envs).n_arms == 2
    finally:
        envs.close(terminate=True)


def test_an_agent_is_evaluated_under_masks():
    env = Monitor(make(problem="linear", horizon=20, available=0.4))
    assert evaluate_policy(agents.make("linucb", 4, 4), env, 1, return_episode_rewards=True)[1] == [
        20
    ]


@pytest.mark.parametrize("flags", ["--bag 4", "--cover 3", "--rnd 2", "--first 80"])
def test_a_copy_of_vw_plays_alike_or_warns(flags):
    def pulls(player):
        for x in np.random.default_rng(0).random((100, 1)):
            yield (arm := player.act(x))
            player.update(x, arm, float(arm == int(3 * x[0])))

    agent = agents.make("vw", 3, 1, seed=0, args=f"--cb_explore_adf {flags} -q ax")
    list(pulls(agent))
    twin, words = told(lambda: pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(agent)))))
    assert twin and ("may not repeat" in words or list(pulls(twin)) == list(pulls(agent)))


@pytest.mark.parametrize(
    ("algorithm", "policy"), [(PPO, "MlpPolicy"), (RecurrentPPO, "MlpLstmPolicy")]
)
@pytest.mark.parametrize("last_pull", [True, False])
def test_a_trained_model_pulls_in_compare_as_in_its_env(algorithm, policy, last_pull):
    model = algorithm(policy, make_meta(last_pull=last_pull), seed=1)
    agent, state, arm, reward = as_agent(model), None, None, 0.0
    steps = rollout("testbed", agent, 10).steps
    for step in steps.itertuples():
        x = np.r_[0.5, np.arange(10) == arm, reward] if last_pull else np.array([0.5])
        wanted, state = model.predict(x, state, np.array([state is None]), deterministic=True)
        arm, reward = step.arm, step.reward
        assert arm == wanted
    assert compare("testbed", agent, 10, runs=2).runs.regret[0] == pytest.approx(steps.regret.sum())


def test_a_recurrent_model_starts_each_episode_of_an_external_env_afresh():
    def make_short():
        return gym.make("CartPole-v1", max_episode_steps=3)

    def replay(episode_length):
        arms, state = [], None
        for step, x in enumerate(steps.filter(regex=r"^x").to_numpy(np.float32)):
            starts = np.array([step % episode_length == 0])
            arm, state = model.predict(x, state, starts, deterministic=True)
            arms.append(int(arm))
        return arms

    model = RecurrentPPO("MlpLstmPolicy", make_short(), seed=0)
    model.policy.lstm_actor.weight_hh_l0.data *= 30  # so that the state decides the arm
    steps = rollout(make_short, as_agent(model), 150).steps
    assert steps.arm.tolist() == replay(episode_length=3) != replay(episode_length=150)


def test_a_maskable_model_obeys_masks_and_a_wrong_shape_is_named():
    agent = as_agent(MaskablePPO("MlpPolicy", make(available=0.5), seed=0))
    assert len(rollout("waves:available=0.5", agent, 30).steps) == 30
    with pytest.raises(ValueError, match="observations of shape"):
        rollout("waves:dim=2", agent, 30)


def test_a_trained_model_keeps_its_normalisation_or_warns(tmp_path):
    envs = vec_env.VecNormalize(make_vec_env(make, seed=0))
    model = PPO("MlpPolicy", envs, n_steps=64, seed=0).learn(64)
    steps = rollout("waves", as_agent(model), 50).steps
    wanted, _ = model.predict(envs.normalize_obs(steps[["x0"]].to_numpy()), deterministic=True)
    assert steps.arm.tolist() == wanted.tolist()
    model.save(tmp_path / "model")
    with pytest.warns(UserWarning, match="VecNormalize"):
        as_agent(PPO.load(tmp_path / "model"))


def test_a_trained_model_that_lost_its_scaling_or_has_other_arms_is_told_so(tmp_path):
    rollout("waves", "ppo", 5).agent.save(tmp_path / "model")
    with pytest.warns(UserWarning, match="shown covariates as they are"):
        agent = as_agent(PPO.load(tmp_path / "model"))
    with pytest.raises(ValueError, match="has 5 arms: it was trained on 3"):
        compare("waves:n_arms=5", agent, 5)


def test_an_option_of_the_policy_reaches_it_or_is_refused():
    for flag in (True, False):
        assert rollout("waves", f"ppo:ortho_init={flag}", 5).agent.policy.ortho_init is flag
    assert (
        rollout("waves", "dqn:weight_decay=0.5", 5).agent.policy.optimizer.defaults["weight_decay"]
        == 0.5
    )
    own = "a2c:policy_kwargs={'ortho_init':True}"
    assert rollout("waves", own, 5).agent.policy.ortho_init
    for agent, message in {
        "ppo:ortho_init=no": "true or false",
        f"{own}:ortho_init=1": "twice",
    }.items():
        with pytest.raises(ValueError, match=message):
            rollout("waves", agent, 5)


def test_a_folder_of_a_released_preset_is_played_again_and_not_refused(tmp_path):
    """These are the keys that every release gave these runs."""
    compare("static", ["ppo", "dqn", "a2c"], 5, runs=1, out=tmp_path)
    assert {file.stem for file in tmp_path.glob("runs/*.json")} == {
        "438922018879789ff382778d",
        "8e37447b2ee4f71897de0f0c",
        "f6db475c1ade7320466bcb70",
    }
