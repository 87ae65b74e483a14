"""Automatic smoothing, where the units are far apart beside their noise."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cbd_core.stats import Normal, Smooth, fit_prior


@pytest.mark.parametrize("count", [12, 200])
def test_units_keep_their_own_uncertainty(count):
    rows = pd.read_csv(Path(__file__).parents[2] / "inputs" / "very_precise.csv")[:count]
    data = Normal(rows["z"], rows["s"])
    posterior = fit_prior(data, Smooth()).posterior(data)
    assert posterior.sd == pytest.approx(rows["s"], rel=0.03)
    assert rows["true_value"].between(*posterior.interval()).mean() > 0.91


def test_true_values_that_do_repeat_are_still_pooled():
    rng = np.random.default_rng(0)
    data = Normal(rng.choice([0.0, 10.0, 25.0, 40.0], 200) + rng.normal(0, 0.01, 200), 0.01)
    assert fit_prior(data, Smooth()).posterior(data).sd.mean() < 0.007
