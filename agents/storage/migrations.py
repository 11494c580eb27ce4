"""From each older format version to the next.

A migration turns arrays into arrays. It knows the numbers of its own time, and runs none of the
agents' code, so a later change to an agent cannot change what an old file means.
"""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import rename_fields

from agents.storage.state import State, prefixed, unprefixed
from covbandit_common import checks

Settings = dict[str, Any]
_KEEP_SAMPLES = ("auto", "abse-practical")


def upgraded(name: str, settings: Settings, state: State, version: int) -> State:
    """The state of the named agent, as the present format version has it."""
    migrations = _from_version_1, _from_version_2, _from_version_3, _from_version_4
    for migration in migrations[max(version, 1) - 1 :]:
        state = migration(name, settings, dict(state))
    return state


def upgraded_settings(name: str, settings: Settings, version: int) -> Settings:
    """Before version 4 these networks had an output for each arm, and they keep that form."""
    if version < 4 and settings.get("agent", name) in ("neural-ucb", "neural-ts"):
        return settings | {"blocks": False}
    return settings


def _from_version_1(name: str, settings: Settings, state: State) -> State:
    """Version 2 keeps notes on the samples and awaits rewards, and `auto` has a forest."""
    if name in (*_KEEP_SAMPLES, "knn-ucb"):
        del state["memory_seen"]
        state["memory_notes"] = np.zeros((len(state["memory_arms"]), 3 if name == "auto" else 0))
    if name in _KEEP_SAMPLES:
        state["pending_xs"] = np.zeros((0, settings["dim"]))
        state["pending"], state["pending_numbers"] = np.zeros((0, 3), np.int64), np.zeros(6)
    if name == "auto":
        state = _pool_of_version_2(state) | _bare_forest(state, settings["n_arms"], settings["dim"])
    return state


def _pool_of_version_2(state: State) -> State:
    """A model has one share and one loss, where it had one for each arm."""
    seen, kept = int(state.pop("rewards").sum()), len(state["memory_arms"])
    prefixes = [f"model{index}_" for index in range(len(state["shares"]))]
    losses = np.array([state.pop(prefix + "losses").sum() for prefix in prefixes])
    # New models will be judged on the samples that were kept, and so must these be.
    losses -= losses.min() * (1 - kept / max(seen, kept, 1))
    for prefix, loss in zip(prefixes, losses, strict=True):
        state[prefix + "numbers"] = np.append(state[prefix + "numbers"], 0)
        state[prefix + "loss"] = np.array(loss)
    del state["awaits_reward"]
    counts = np.array([seen, max(48, round(1.4 * kept))], np.int64)
    return state | {"pool_counts": counts, "shares": state["shares"].mean(axis=1)}


def _bare_forest(state: State, n_arms: int, dim: int) -> State:
    """Sixteen trees of one leaf each, which grow as play goes on. The pool keeps the weight."""
    trees, arms = 16, checks.arms(state["memory_arms"], len(state["memory_arms"]), n_arms)
    node = [("axis", "i2"), ("other", "i2"), ("slant", "f4"), ("cut", "f4"), ("left", "i4")]
    sums = np.zeros((n_arms + 1, 3))
    sums[:-1, 0] = np.bincount(arms, minlength=n_arms)
    sums[:-1, 1] = np.bincount(arms, state["memory_rewards"], n_arms)
    sums[-1] = sums[:-1].sum(axis=0)
    return {
        "forest_nodes": np.array([(-1, 0, 0, 0, 0)] * trees, node),
        "forest_sums": np.tile(sums, (trees, 1, 1)),
        "forest_sizes": np.ones(trees, np.int64),
        "forest_grown_at": np.zeros(trees, np.int64),
        "forest_merits": np.zeros((2, dim + 1)),
        "forest_due": np.array(2 * n_arms, np.int64),
        "weights": np.eye(7)[0],
        "errors": np.zeros((8, 8)),
        "last_scouted": np.array(0, np.int64),
    }


def _from_version_2(name: str, settings: Settings, state: State) -> State:
    """Version 3 learns scales. Until then every value lay in [0, 1], which is the first scale."""
    if name not in _KEEP_SAMPLES:
        return state
    n_arms, dim, count = settings["n_arms"], settings["dim"], len(state["memory_arms"])
    pulls = np.bincount(checks.arms(state["memory_arms"], count, n_arms), minlength=n_arms)
    is_binary = np.isin(state["memory_rewards"], (0, 1)).all()
    state.setdefault("issued", pulls)
    state |= {
        "scale_checks": np.array([count, 2 * count], np.int64),
        "scale_knots": np.tile(np.linspace(0, 1, 33), (dim, 1)),
        "scale_ends": np.array([0.0, 1, 0, 0]),
        "scale_counts": pulls,
        "scale_offsets": np.zeros(n_arms),
        # Late zeros were not counted, so that evidence is gathered anew.
        "pending_numbers": np.append(state["pending_numbers"][:4], [0, 0, is_binary]),
    }
    if name == "auto":
        gone = 4  # a reading of the forest, whose weight goes to the one before it
        weights = np.delete(state["weights"], gone)
        weights[gone - 1] += state["weights"][gone]
        errors = np.delete(np.delete(state["errors"], gone, axis=0), gone, axis=1)
        state |= {"weights": weights, "errors": errors, "flags": np.zeros((dim, n_arms + 1, 3))}
    return state


def _from_version_3(name: str, settings: Settings, state: State) -> State:
    """In version 4 an agent always stores the same arrays, and the wrappers store theirs alike."""
    n_arms, dim = settings["n_arms"], settings.get("dim", 0)
    if name == "doubling":
        epoch = state.pop("epoch")
        return {"epoch": epoch} | _wrapped(settings | {"horizon": epoch[0]}, state)
    if name == "tracking":
        own = {key: array for key, array in state.items() if not key.startswith("inner_")}
        counts = own.pop("counts")
        own |= {"restarts": counts[:-1], "tracked": np.array([counts[-1], 0, 0, 0], np.int64)}
        return own | _wrapped(settings, unprefixed(state, "inner_"))
    if name == "thompson":
        state.setdefault("faded", np.zeros((0, n_arms, 3)))
    if name == "sacb":
        shapes = {"memory_xs": (0, dim), "memory_rewards": (0,), "memory_notes": (0, 0), "beta": ()}
        empty = {key: np.zeros(shape) for key, shape in shapes.items()}
        empty["memory_arms"] = np.zeros(0, np.int64)
        state = empty | {"bins": np.zeros((0, dim + 1 + n_arms), np.int64)} | state
    if name in _KEEP_SAMPLES:
        state = _samples_of_version_4(name, state)
    if "info" in state:
        state["info"] = rename_fields(state["info"], {"heard": "rewards_received"})
    return state


def _samples_of_version_4(name: str, state: State) -> State:
    """Each arm holds back outliers of its own, and `auto` counts repeated values anew."""
    n_arms, ends = len(state["scale_counts"]), state["scale_ends"]
    held = np.zeros((2, n_arms))
    held[int(ends[2] > 0), checks.arm(int(ends[3]), n_arms)] = ends[2]
    strays = np.zeros(len(state["scale_knots"]), np.int64)
    state |= {"scale_ends": ends[:2], "scale_held": held, "scale_strays": strays}
    if name == "auto":
        del state["flags"]
        slots = min(max(2**16 // n_arms, 256), 4096)
        # Two readings of the forest are gone. The nearest in strength take their weights.
        weights = state["weights"][:4] + np.insert(state["weights"][4:], [0, 1], 0)
        state |= {
            "weights": weights,
            "errors": np.delete(np.delete(state["errors"], [4, 5], axis=0), [4, 5], axis=1),
            "last_forced": state.pop("last_scouted"),
            "repeat_keys": np.zeros(slots, np.int64),
            "repeat_offers": np.zeros(slots),
            "repeat_sums": np.zeros((slots, n_arms, 2)),
        }
    return state


def _from_version_4(name: str, settings: Settings, state: State) -> State:
    """`thompson`, wrapped or not, estimates the noise. It starts from its first guess."""
    prefixes = [key.removesuffix("faded") for key in state if key.endswith("faded")]
    return state | {f"{prefix}squared_errors": np.zeros(2) for prefix in prefixes}


def _wrapped(settings: Settings, inner: State) -> State:
    name, told = settings["agent"], [settings[key] or 0 for key in ("horizon", "beta", "lipschitz")]
    if name == "doubling":  # under `tracking`, which cannot pass on the option `agent`
        settings = settings | {"agent": "abse"}
    inner = prefixed(_from_version_3(name, settings, inner), "inner_")
    return inner | {"started_with": np.array(told, np.float64)}
