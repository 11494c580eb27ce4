"""The family behind the minimax lower bound (Rigollet and Zeevi, 2010)."""

import math
from functools import partial

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.problems.base import Problem
from covbandit_env.problems.suite import generator

_MAX_CELLS = 2**22


def bumps(
    alpha: float = 0.5,
    beta: float = 1.0,
    dim: int = 1,
    cells: int | None = None,
    problem_seed: int = 0,
) -> Problem:
    """A grid of ± bumps around ½, the hard case of the lower bound.

    Of the cells^dim cells, cells^(dim − alpha·beta) hold a bump, and at least two. Each has
    the height ½·(2·cells)^(−beta); half of them point up.
    """
    alpha, beta = checks.positive("alpha", alpha), checks.positive("beta", beta, 1)
    dim = checks.whole("dim", dim, 1, int(math.log2(_MAX_CELLS)))
    checks.possible_margin(alpha, beta, dim)
    most = math.floor(_MAX_CELLS ** (1 / dim) + 1e-9)
    cells = min(8, most) if cells is None else checks.whole("cells", cells, 2, most)
    rng = generator(problem_seed)

    count = max(2, math.ceil(cells ** (dim - alpha * beta) - 1e-9))
    signs = np.zeros(cells**dim, dtype=np.int8)
    signs[rng.choice(len(signs), count, replace=False)] = np.resize([1, -1], count)
    means = partial(_bumps, signs=signs, cells=cells, beta=beta)
    # At a bump's foot the gap grows like distance^beta, which caps the true exponent at 1/beta.
    return Problem(means, dim=dim, beta=beta, lipschitz=2**-beta, alpha=min(alpha, 1 / beta))


def _bumps(x: Array, signs: Array, cells: int, beta: float) -> Array:
    index = np.zeros(len(x), dtype=np.intp)
    to_edge = np.full(len(x), 0.5)
    for scaled in x.T.clip(0, 1) * cells:  # there are no bumps outside the unit cube
        cell = np.minimum(scaled.astype(np.intp), cells - 1)
        index = index * cells + cell
        to_edge = np.minimum(to_edge, 0.5 - np.abs(scaled - cell - 0.5))
    means = np.full((len(x), 2), 0.5, order="F")
    means[:, 0] += 0.5 * signs[index] * (to_edge / cells) ** beta
    return means
