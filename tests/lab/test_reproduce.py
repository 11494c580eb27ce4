import math

import numpy as np
import pandas as pd
import pytest

from covbandit_lab import regret_exponent, se_corollary_bound, se_theorem_bound
from covbandit_lab.results.rates import exponent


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
    for values, slope in ((3 * x**0.5, 0.5), (x**0.2, 0.2)):
        assert exponent(x, np.outer(values, [1, 2])) == pytest.approx([slope] * 3)


@pytest.mark.slow
def test_a_short_study_draws_every_claim(covbandit, tmp_path):
    code, output = covbandit("reproduce --horizon 1e4 --runs 2 --jobs 1 --out r")
    assert code == 0, output
    claims = pd.read_csv(tmp_path / "r/claims.csv")
    assert len(list(tmp_path.glob("r/*.png"))) == claims.claim.nunique() == 10
    assert np.isfinite(claims.measured).all()
    bounds = claims[claims.covered_by.isin(["Theorem 2.1", "Corollary 2.1"])]
    assert len(bounds) == 4 and bounds.remark.str.startswith("holds").all()
    assert "above the theory" in output
    assert (claims.covered_by[claims.constants != "the paper's constants"] == "none").all()
    assert (claims.groupby("claim").constants.nunique() == 2).sum() == 9
    dropped = claims[claims.case.str.startswith("waves, γ")].measured
    assert dropped.iloc[0] > 0 == dropped.iloc[-1]


def test_the_quick_study_is_the_main_result(covbandit, tmp_path):
    code, output = covbandit("reproduce --quick --horizon 1e6 --runs 3 --jobs 1 --out r")
    assert code == 0, output
    assert [path.name for path in tmp_path.glob("r/*.png")] == ["rates-margin.png"]
    claims = pd.read_csv(tmp_path / "r/claims.csv").set_index(["constants", "case"])
    practical, paper = claims.loc["γ = 0.35"].measured, claims.loc["the paper's constants"]
    assert (practical.filter(like="abse").to_numpy() < practical.filter(regex="^bse")).all()
    assert list(paper.covered_by[::2]) == ["Theorem 4.1", "none", "none"]
    assert set(paper.covered_by[1::2]) == {"Theorem 5.1"}
