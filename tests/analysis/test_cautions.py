import numpy as np
import pandas as pd
import pytest

from cbd_core import InputError, denoise


def warned(result, phrase):
    return any(phrase in text for text in result.summary["warnings"])


@pytest.mark.parametrize("se, doubtful", [(2.0, True), (0.3, False)])
def test_humps_that_one_curve_explains_as_well(se, doubtful):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"value": rng.normal(rng.choice([-1, 1], 300), se), "se": se})
    assert warned(denoise(frame, prior={"tau": 0.2}), "more than one hump") == doubtful
    assert not warned(denoise(frame, prior={"tau": 1.5}), "more than one hump")


@pytest.mark.parametrize("shift, scale, odd", [(0, 1, False), (-50, 1, True), (0, 100, True)])
def test_own_estimates_on_another_scale(shift, scale, odd):
    values = np.random.default_rng(0).normal(50, 2, 100)
    mine = 50 + shift + scale * 0.75 * (values - values.mean())
    frame = pd.DataFrame({"value": values, "se": 1.0, "mine": mine})
    result = denoise(frame, likelihood="normal", own={"columns": ["mine"]})
    assert warned(result, "do not look like shrunken") == odd


def test_suppressed_counts_and_rates_per_hundred_thousand():
    rng = np.random.default_rng(0)
    population = rng.integers(5000, 90_000, 80)
    cases = rng.poisson(population * rng.gamma(6, 5e-5, 80))
    shown = np.where(cases < 5, "<5", cases.astype(str))
    frame = pd.DataFrame({"cases": shown, "population": population})
    columns = {"value": "cases", "exposure": "population"}
    plain, scaled = (denoise(frame, columns=columns | more) for more in ({}, {"per": 100_000}))
    without_ranges = denoise(frame, columns=columns, noise={"ranges": False})
    assert warned(without_ranges, f"such as '<5', in {(cases < 5).sum()} rows")
    assert plain.summary["n_used"] == 80
    for name in ("raw", "bayes", "distribution_constrained"):
        np.testing.assert_allclose(scaled.estimates[name], 1e5 * plain.estimates[name], rtol=1e-3)
    assert "rate per 100,000" in scaled.figure().to_json()


@pytest.mark.parametrize("arm", [None, {"column": "arm", "treated": "b", "control": "a"}])
def test_an_amount_that_is_mostly_zero_is_no_yes_or_no(arm):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"shop": rng.integers(0, 9, 900), "arm": rng.choice(["a", "b"], 900)})
    frame["revenue"] = rng.gamma(3, 20, 900) * (rng.random(900) < 0.1)
    with pytest.raises(InputError, match="'revenue' is not a yes/no outcome: row"):
        denoise(
            frame,
            likelihood="table2x2" if arm else "binomial",
            columns={"value": "revenue"},
            grouping={"by": "shop", "arm": arm},
        )
