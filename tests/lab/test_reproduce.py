import math

import numpy as np
import pandas as pd
import pytest

from covbandit_lab import regret_exponent, se_corollary_bound, se_theorem_bound
from covbandit_lab.reproduce.claim import slopes


def test_exponents():
    assert regret_exponent(1, 1, 1) == pytest.approx(1 / 3)
    assert regret_exponent(0.5, 0.5, 2) == 0.75
    assert regret_exponent(math.inf, 1, 3) == 0
    with pytest.raises(ValueError, match=r"Proposition 3\.1"):
        regret_exponent(2, 1, 1)


def test_bounds_equal_the_printed_formulas():
    means, n = [0.2, 0.7, 0.45], 1e8
    theorem = 392 * 4 * (1 + 2) * 2 / 0.25 * math.log(n / 2 * 0.25**2 / (18 * 4))
    assert se_theorem_bound(means, n, tuned_for=n / 2, gamma=2) == pytest.approx(theorem)
    corollary = 646 * sum(math.log(n * gap**2) / gap for gap in (0.5, 0.25))
    assert se_corollary_bound(means, n) == pytest.approx(corollary)
    close = [0.5, 0.5, 0.5, 0.5001]
    assert se_corollary_bound(close, n) == pytest.approx(166 * math.sqrt(n * 3 * math.log(3)))
    assert se_theorem_bound(close, n) < 1e5  # a Δ above the gaps pays only n·Δ⁻ for them
    with pytest.raises(ValueError, match="gamma"):
        se_theorem_bound(means, n, gamma=0.5)


def test_slopes_recover_a_power_law():
    x = np.array([10, 100, 1000])
    assert slopes(x, np.array([3 * x**0.5, x**0.2])) == pytest.approx([0.5, 0.2])


def test_a_short_study_draws_every_claim(covbandit, tmp_path):
    code, output = covbandit("reproduce --horizon 1e4 --runs 2 --jobs 1 --out r")
    assert code == 0, output
    claims = pd.read_csv(tmp_path / "r/claims.csv")
    assert len(list(tmp_path.glob("r/*.png"))) == claims.claim.nunique() == 8
    assert np.isfinite(claims.measured).all()
    assert claims.remark[:4].str.startswith("holds").all()
    assert "the rate has not set in" in output
