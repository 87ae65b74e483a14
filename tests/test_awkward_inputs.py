"""Small simulated files on which one fitted prior is confidently wrong."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from cbd_core import denoise

INPUTS = Path(__file__).with_name("inputs")
MEASURED = {"columns": {"value": "z", "se": "s"}}
SETTINGS = {
    "mostly_null": MEASURED | {"display": {"reference": 0.5}},
    "three_replicates": {"columns": {"value": "mean", "sd": "sd", "size": "n"}},
    "one_event_tiny_exposure": {"columns": {"value": "events", "exposure": "exposure"}},
    "overdispersed_rows": {"likelihood": "poisson", "grouping": {"by": "ward"}},
    "suppressed_counts": {},
    "near_one": {},
}


@cache
def run(name):
    """The estimates, with `covered` where the truth is known; the summary; its ranges."""
    result = denoise(pd.read_csv(INPUTS / f"{name}.csv"), **SETTINGS.get(name, MEASURED))
    rows = result.estimates
    if "true_value" in rows:
        rows["covered"] = rows.true_value.between(rows.interval_lower, rows.interval_upper)
    return rows, result.summary, result.summary["latent"][0]


def holds(found, value):
    return found["lower"] <= value <= found["upper"]


def test_ten_units_get_intervals_that_allow_for_a_hidden_spread():
    rows, _, latent = run("ten_units")
    assert holds(latent["sd"], rows.true_value.std(ddof=0)) and rows.covered.sum() >= 8
    assert (rows.interval_upper - rows.interval_lower > 1).all()
    assert rows.chance_above_reference.between(0.05, 0.95).all()
    assert (rows.rank_upper - rows.rank_lower >= 8).all()


def test_very_precise_units_keep_their_standard_errors():
    rows, _, _ = run("very_precise")
    assert rows.posterior_sd.to_numpy() == pytest.approx(rows.s, rel=0.02)
    assert 0.93 <= rows.covered.mean() <= 0.98


def test_a_count_among_mostly_null_units_is_called_unsettled():
    rows, summary, latent = run("mostly_null")
    assert holds(latent["share_above_reference"], (rows.true_value > 0.5).mean())
    assert any("cannot settle the share above 0.5" in text for text in summary["warnings"])


def test_real_effects_among_precise_nulls_are_covered_as_by_the_true_prior():
    rows, _, _ = run("mostly_null_precise")
    z, se, truth = (rows[name].to_numpy() for name in ("z", "s", "true_value"))
    slab, pull = 0.1 * norm.pdf(z, 0, np.hypot(2, se)), 4 / (4 + se**2)
    real = slab / (slab + 0.9 * norm.pdf(z, 0, se))
    below = real * norm.cdf(truth, pull * z, pull**0.5 * se) + (1 - real) * (truth > 0)
    by_true_prior = (abs(below - 0.5) <= 0.475)[truth != 0].sum()
    assert abs(rows.covered[truth != 0].sum() - by_true_prior) <= 1
    assert rows.covered[truth == 0].mean() > 0.99
    assert (rows.interval_upper > rows.interval_lower).all()


@pytest.mark.parametrize("name", ["three_replicates", "overdispersed_rows"])
def test_pure_noise_gets_a_spread_that_reaches_to_nothing(name):
    rows, summary, latent = run(name)
    assert latent["sd"]["lower"] < 0.02 * rows.raw.std()
    assert "no detectable variation" in summary["warnings"][0]
    assert not any("cannot settle" in text for text in summary["warnings"])


def test_one_event_in_a_tiny_exposure_barely_moves_the_rest():
    rows, summary, latent = run("one_event_tiny_exposure")
    others = denoise(rows.drop(7)[["events", "exposure"]], **SETTINGS["one_event_tiny_exposure"])
    moves = (rows.bayes.drop(7) - others.estimates.bayes.to_numpy()) / rows.posterior_sd.drop(7)
    assert abs(moves).max() < 0.15 and rows.covered[7]
    assert holds(latent["sd"], rows.true_value.std(ddof=0))
    assert rows.variance_constrained.min() > 0 and summary["warnings"] == []


def test_suppressed_counts_are_data():
    rows, summary, latent = run("suppressed_counts")
    assert summary["n_used"] == 60 and rows.covered.mean() > 0.9
    assert holds(latent["mean"], rows.true_value.mean())


def test_the_reference_line_lies_inside_data_near_one():
    rows, summary, _ = run("near_one")
    assert rows.bayes.min() < summary["reference"][0] < rows.bayes.max()


def test_the_marketing_study_says_that_its_humps_are_unsure(studies):
    summary = denoise(studies / "marketing.csv").summary
    assert any("one hump and with several" in text for text in summary["warnings"])
    above = summary["latent"][0]["share_above_reference"]
    # One normal prior and two humps fit alike, and put 86% and 76% above 0.
    assert holds(above, 0.86) and holds(above, 0.76)
