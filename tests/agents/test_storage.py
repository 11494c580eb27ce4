import json
import os
import pickle

import numpy as np
import pytest

import agents
from covbandit_env import Problem
from tests.helpers.agents import carry_on, every_agent, trained

pytestmark = pytest.mark.mostly_slow(one_in=3)


def rewrite(path, change):
    with np.load(path) as file:
        arrays = dict(file)
    header = json.loads(arrays.pop("header").tobytes())
    change(header, arrays)
    with path.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


@every_agent
def test_every_array_is_checked_for_shape_and_type(name, tmp_path):
    agent, path = trained(name, 60), tmp_path / "agent"
    for key, array in list(agent._state().items())[:16]:
        for wrong in (array[None], np.zeros(array.shape, np.float16)):
            agent.save(path)
            rewrite(path, lambda _, arrays, key=key, wrong=wrong: arrays.update({key: wrong}))
            with pytest.raises(ValueError, match="inconsistent"):
                agents.load(path)


@pytest.mark.parametrize(
    ("name", "key", "field", "value"),
    [
        ("abse", "info", "depth", 99),
        ("abse", "info", "burst", 1),
        ("abse", "info", "n_active", 0),
        ("abse", "arms", "total", np.nan),
        ("abse", "arms", "count", -1),
        ("bse", "cells", ..., 10**9),
        ("abse-practical", "nodes", "left", 10**6),
        ("abse-practical", "nodes", "axis", 2),
        ("abse-practical", "nodes", "parent", 0),
        ("auto", "memory_arms", ..., 3),
        ("auto", "shares", ..., 0),
        ("knn-ucb", "memory_xs", ..., 2),
        ("doubling", "epoch", ..., 0),
    ],
)
def test_impossible_values_are_refused(name, key, field, value, tmp_path):
    trained(name).save(path := tmp_path / "agent")
    rewrite(path, lambda _, arrays: arrays[key][field].fill(value))
    with pytest.raises(ValueError, match="inconsistent"):
        agents.load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "upgrade covbandit"),
        ({"format": "other"}, "not a saved covbandit agent"),
        ({"agent": "os.system"}, "unknown agent"),
        ({"settings": {"n_arms": 4, "dim": 2, "horizon": 500}}, "inconsistent"),
        ({"random_state": {}}, "inconsistent"),
    ],
)
def test_a_wrong_header_is_refused(change, message, tmp_path):
    trained("abse").save(path := tmp_path / "agent")
    rewrite(path, lambda header, _: header.update(change))
    with pytest.raises(ValueError, match=message):
        agents.load(path)


def test_cut_off_corrupt_and_foreign_files(tmp_path):
    trained("abse").save(path := tmp_path / "agent")
    whole, middle = path.read_bytes(), path.stat().st_size // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    np.savez(tmp_path / "other.npz", a=np.zeros(3))
    foreign = [pickle.dumps(trained("se")), (tmp_path / "other.npz").read_bytes()]
    for content in [*(whole[:end] for end in range(0, len(whole), 211)), flipped, *foreign]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=r"cut off or damaged|not a saved covbandit agent"):
            agents.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("no space left")

    trained("lints").save(path := tmp_path / "agent")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        trained("se").save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert carry_on(agents.load(path)) == carry_on(trained("lints"))


def test_saving_keeps_permissions_and_links(tmp_path):
    for thing in (trained("se"), Problem.from_arrays([1, 2], [0, 1]).scaling):
        real, link = tmp_path / type(thing).__name__, tmp_path / "link"
        real.touch(0o600)
        link.symlink_to(real)
        thing.save(link)
        assert link.is_symlink() and real.stat().st_size and real.stat().st_mode & 0o777 == 0o600
        link.unlink()


def test_doubling_keeps_an_option_that_is_left_to_each_epoch(tmp_path):
    agent = trained("doubling", 20, agent="bse", bins_per_axis=None)
    agent.save(tmp_path / "agent")
    assert carry_on(agents.load(tmp_path / "agent"), 900) == carry_on(agent, 900)


@every_agent
def test_a_pickle_with_read_only_arrays_learns_on(name):
    agent, buffers = trained(name), []
    content = pickle.dumps(agent, protocol=5, buffer_callback=buffers.append)
    twin = pickle.loads(content, buffers=[bytes(buffer.raw()) for buffer in buffers])
    assert carry_on(twin) == carry_on(agent)


def test_a_pickle_holds_no_empty_room():
    agent = trained("auto", 3000)
    assert len(pickle.dumps(agent)) < 1.2 * sum(array.nbytes for array in agent._state().values())
