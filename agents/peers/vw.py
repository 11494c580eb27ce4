"""Vowpal Wabbit."""

import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from agents.base.agent import BaseAgent
from agents.base.policy import row_and_model
from agents.peers import vw_flags
from agents.peers.adapter import TAGS, Adapter
from agents.scaling.scaler import centred
from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_common.extras import imported

# Both suit classification tables, where little exploration is needed.
_PRESETS = {
    "squarecb": "--cb_explore_adf --squarecb --gamma_scale 1000 -l 0.5 -q ax",
    "regcb": "--cb_explore_adf --regcbopt --mellowness 0.001 -l 0.5 -q ax",
}
# With unbounded rewards, SquareCB's preset can be no better than random play without this.
_MORE_EXPLORATION = {"gamma_scale": 1, "gamma_exponent": 1}
_EXPLORATION_SPACES = {  # by the flag that turns the algorithm on
    "squarecb": {"gamma_scale": "0.3..1000", "gamma_exponent": "0.5|1"},
    "regcbopt": {"mellowness": "0.0001..1"},
}
_NOT_SAVED_WHOLE = frozenset(["--bag", "--cover"])
_MOST_PAIRED = 24  # covariates; with more, their products cost much and teach little


class VowpalWabbit(Adapter):
    """Vowpal Wabbit's contextual bandit, by default SquareCB on arms crossed with covariates.

    Namespace `x` holds the covariates and `a` the arm. Where arms have features, `x` holds each
    arm's own and `a` is the same for all. A covariate that has only ever been 0 or 1, as a
    category's is, is sent as a sparse 0 or 1, and any other is scaled to [−1, 1]. It is told minus
    the reward as the cost, the range of that cost, and the probability that the pull had.

    Both presets explore little. That suits classification tables, but with few covariates and
    noisy rewards they can keep to a poor arm. `gamma_scale=1, gamma_exponent=1` is safer there,
    and it is the default where the rewards are unbounded.

    Args:
        preset: "squarecb", the default, is `--squarecb --gamma_scale 1000`. "regcb" is
            `--regcbopt --mellowness 0.001`, the optimistic RegCB. Both add `-l 0.5 -q ax`, and
            `--cubic axx` for up to 24 covariates.
        args: A whole command line instead, which must include `--cb_explore_adf`.
        learner: A `vowpalwabbit.Workspace` instead, which is copied.
        **options: Flags to add, replace or remove, as `gamma_scale=100` or `cubic=False`. A flag
            that would have no effect is refused.

    >>> import agents
    >>> agent = agents.make("vw", n_arms=2, dim=1, args="--cb_explore_adf --epsilon 0.2", seed=0)
    >>> agent.update_batch([[0.5]] * 20, arms=[0, 1] * 10, rewards=[0, 1] * 10)
    >>> agent.probabilities([0.5]).round(2).tolist()
    [0.1, 0.9]

    Reference: vowpalwabbit.org, and Bietti, Agarwal and Langford (2021).
    """

    name = "vw"
    _tags = replace(TAGS, library="vowpalwabbit", arm_features=True, probabilities=True)
    _unpickled = ("_lock", "_model")
    _search_space = {"learning_rate": "0.03..3"}

    def __init__(
        self,
        n_arms: int,
        dim: int,
        args: str | None = None,
        learner: Any = None,
        seed: int | None = None,
        preset: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(n_arms, dim, seed, options)
        library = imported("vowpalwabbit", "peers")
        self.args, self.learner, self.preset = args, None, preset
        if sum(choice is not None for choice in (args, learner, preset)) > 1:
            raise ValueError("give vw only one of preset, args and learner")
        if learner is None:
            self._model = self._new_model()
        elif isinstance(learner, library.Workspace):
            self._refuse_options()
            words, weights = _dumped(learner)
            self._model = _opened(vw_flags.completed(vw_flags.parsed(" ".join(words)), {}), weights)
        else:
            raise ValueError(f"learner must be a vowpalwabbit.Workspace, got {learner!r}")
        if "--cb_explore_adf" not in self._model.get_arguments():
            raise ValueError("vw needs --cb_explore_adf among its args")
        self._is_binary = np.ones(self.dim, bool)  # by covariate, in all that it has learned from

    def _new_model(self) -> Any:
        line = _PRESETS[checks.one_of("preset", self.preset or "squarecb", _PRESETS)]
        if self.dim <= _MOST_PAIRED:
            line += " --cubic axx"
        flags = vw_flags.changed(vw_flags.parsed(str(self.args or line)), self._options)
        is_bounded = self._scaler.spread >= 1  # the rewards may fill their range, as 0 and 1 do
        is_scheduled = self.args or self._options.keys() & _MORE_EXPLORATION
        if "squarecb" in dict(flags) and not (is_bounded or is_scheduled):
            flags = vw_flags.changed(flags, _MORE_EXPLORATION)
        model = _opened(vw_flags.completed(flags, {"random_seed": self._library_seed}))
        given = {vw_flags.long_name(key) for key in self._options}
        kept = dict(flags).keys()
        vw_flags.refuse_unused(model, kept if self.args else given & kept, removed=given - kept)
        return model

    @classmethod
    def _search_space_for(cls, options: Mapping[str, Any]) -> dict[str, str]:
        if options.get("args") or options.get("learner") is not None:
            return {}
        line = _PRESETS.get(options.get("preset") or "squarecb", "")
        flags = dict(vw_flags.changed(vw_flags.parsed(line), options))
        space = {} if "l" in options else cls._search_space
        for flag in flags.keys() & _EXPLORATION_SPACES:
            space = _EXPLORATION_SPACES[flag] | space
        return space

    def __getstate__(self) -> dict[str, Any]:
        for flag in _NOT_SAVED_WHOLE.intersection(self._model.get_arguments().split()):
            warnings.warn(
                f"Vowpal Wabbit does not save all its state under {flag}. A pickle or a copy of "
                "this agent keeps its weights, but may not repeat its pulls",
                stacklevel=2,
            )
        with self._lock:
            return super().__getstate__() | {"_model": _dumped(self._model)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._model = _opened(*state["_model"])

    def _example(self, x: Array, arms: list[int]) -> list[str]:
        def spelled(row: Array) -> str:
            is_binary = self._is_binary & ((row == 0) | (row == 1))
            values = enumerate(zip(is_binary.tolist(), centred(row).tolist(), strict=True))
            return " ".join(
                [f"b{i}" if bit else f"f{i}:{v:.6f}" for i, (bit, v) in values if v > 0 or not bit]
            )

        if x.ndim == 2:
            return [f"|a arm |x {spelled(x[arm])}" for arm in arms]
        return [f"shared |x {spelled(x)}", *(f"|a arm{arm}" for arm in arms)]

    def _probabilities(self, x: Array, available: Array) -> Array:
        found = np.zeros(len(available))
        found[available] = self._model.predict(self._example(x, available.nonzero()[0].tolist()))
        found = found.clip(0)  # where arms tie, its --elim gives one a negative probability
        return found / found.sum()

    def _choose(self, x: Array, available: Array) -> int:
        probabilities = self._probabilities(x, available)
        arm = int(self._rng.choice(len(available), p=probabilities))
        self._remember(*row_and_model(x, arm), probabilities[arm])
        return arm

    def _correct_propensity(self, x: Array, arm: int, probability: float) -> None:
        self._remember(*row_and_model(x, arm), probability)

    def _rank(self, x: Array, available: Array, count: int) -> list[int]:
        return self._choose_in_turn(x, available, count)  # each place needs its propensity

    predict = BaseAgent.predict  # its probabilities can be read without a pull

    def _recommend(self, x: Array, available: Array, deterministic: bool) -> int:
        probabilities = self._probabilities(x, available)
        return int(
            probabilities.argmax()
            if deterministic
            else np.random.choice(len(probabilities), p=probabilities)
        )

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        n_arms = self.n_arms if x.ndim == 1 else len(x)
        probability = self._propensity(*row_and_model(x, arm), n_arms)
        self._is_binary &= np.atleast_2d((x == 0) | (x == 1)).all(axis=0)
        lines = self._example(x, list(range(n_arms)))
        lines[arm - n_arms] = f"0:{-reward}:{probability} {lines[arm - n_arms]}"
        self._model.learn(lines)


def _opened(words: list[str], weights: bytes = b"") -> Any:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "model").write_bytes(weights)
        if weights:  # they hold the generator's state, which a seed would contradict
            words = [*_without("--random_seed", words), "-i", str(path)]
        try:
            workspace = imported("vowpalwabbit", "peers").Workspace
            return workspace(arg_list=words if "--quiet" in words else [*words, "--quiet"])
        except RuntimeError as error:
            raise ValueError(f"Vowpal Wabbit refuses {' '.join(words)!r}: {error}") from None


def _dumped(model: Any) -> tuple[list[str], bytes]:
    with tempfile.TemporaryDirectory() as folder:
        model.save(str(path := Path(folder) / "model"))
        return _without("--initial_regressor", model.get_arguments().split()), path.read_bytes()


def _without(flag: str, words: list[str]) -> list[str]:
    """A command line less one flag and its value."""
    return words[: (at := words.index(flag))] + words[at + 2 :] if flag in words else words
