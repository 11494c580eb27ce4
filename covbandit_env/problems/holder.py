"""A random problem of given smoothness."""

from functools import partial

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.problems.base import Problem
from covbandit_env.problems.suite import check_size, generator

_OCTAVES = 8
_WAVES_PER_OCTAVE = 2
_LARGEST_SWING = 0.5


def holder(
    n_arms: int = 3, dim: int = 2, beta: float = 1.0, lipschitz: float = 2.0, problem_seed: int = 0
) -> Problem:
    """Random (beta, lipschitz)-Hölder means: sums of plane waves over eight octaves."""
    n_arms, dim = check_size(n_arms, dim)
    beta, lipschitz = checks.positive("beta", beta, 1), checks.positive("lipschitz", lipschitz)
    rng = generator(problem_seed)

    octave = np.repeat(np.arange(_OCTAVES), _WAVES_PER_OCTAVE)
    frequency = np.pi * 2.0**octave
    # Decay by 2^(−beta) an octave makes the sum as rough as beta allows. At beta = 1 that would
    # spend the whole slope on invisible ripples.
    amplitude = 2.0 ** (-octave * (beta if beta < 1 else 2))
    amplitude *= lipschitz / _holder_constant(amplitude, frequency, beta)
    # A steep problem would leave [0, 1]: trade height for frequency, which keeps the constant.
    excess = max(1.0, amplitude.sum() / _LARGEST_SWING)
    amplitude /= excess
    # Beyond a point float32 covariates cannot resolve the waves, and the bound is left slack.
    frequency *= min(excess ** min(1 / beta, 20), 1e4)

    directions = rng.normal(size=(len(octave), dim, n_arms))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    means = partial(
        _sum_of_waves,
        amplitudes=amplitude,
        wave_vectors=directions * frequency[:, None, None],
        phases=rng.uniform(0, 2 * np.pi, size=(len(octave), n_arms)),
    )
    return Problem(means, dim=dim, beta=beta, lipschitz=lipschitz)


def _holder_constant(amplitude: Array, frequency: Array, beta: float) -> float:
    """Bound the sum's Hölder ratio. Over a distance h a wave moves at most a·min(2, ωh)."""
    distance = 2 / frequency[:, None]  # the ratio peaks where some wave saturates
    movement = (amplitude * np.minimum(2, frequency * distance)).sum(axis=1)
    return float((movement / distance[:, 0] ** beta).max())


def _sum_of_waves(x: Array, amplitudes: Array, wave_vectors: Array, phases: Array) -> Array:
    waves = zip(amplitudes, wave_vectors, phases, strict=True)
    return 0.5 + np.sum([a * np.sin(x @ vector + phase) for a, vector, phase in waves], axis=0)
