import pickle

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.colors import to_rgb

from covbandit_env.rendering.style import arm_colour
from tests.helpers.envs import make, rollout


@pytest.mark.parametrize("mode", ["rgb_array", "human", "ansi"])
def test_rendering_does_not_change_the_game(mode):
    env = make(problem="sparse", render_mode=mode)
    seen = rollout(env, [0, 1])
    env.render()
    copy = pickle.loads(pickle.dumps(env))
    assert seen + rollout(copy, [2, 3], seed=None) == rollout(make(problem="sparse"), [0, 1, 2, 3])
    env.close()
    copy.close()


@pytest.mark.parametrize("problem", ["waves", "rings", "iris"])
def test_frames_show_the_pulls_in_their_arms_colour(problem):
    env = make(problem=problem, render_mode="rgb_array")

    def coloured_pixels():
        frame = env.render()
        assert (frame.shape, frame.dtype) == ((400, 880, 3), np.uint8)
        return (np.abs(frame / 255 - to_rgb(arm_colour(1))).max(axis=2) < 0.01).sum()

    env.reset(seed=0)
    before = coloured_pixels()
    rollout(env, [1] * 40)
    assert coloured_pixels() > before + 200


def test_text_shows_the_best_arms_the_pulls_and_the_regret():
    env = make(problem="margin", render_mode="ansi")
    *_, (_, _, _, _, info) = rollout(env, [0] * 9)
    lines = env.render().splitlines()
    assert lines[0] == f"margin: step 9 of 20,000, regret {info['cumulative_regret']:.1f}"
    assert lines[2] == "1" * 32 + "0" * 32
    assert "arm 0 paid" in lines[-1]


def test_record_video(tmp_path):
    env = gym.wrappers.RecordVideo(make(horizon=4, render_mode="rgb_array"), str(tmp_path / "v"))
    rollout(env, [0] * 4)
    env.close()
    (video,) = tmp_path.glob("v/*.mp4")
    assert video.stat().st_size > 1000
