"""A quick, seeded slice of `benchmarks/calibration`. Its margins suit so few data sets."""

import pandas as pd

from benchmarks.calibration.decisions import NONE_DIFFER, average_trial
from benchmarks.calibration.structure import LIKELIHOODS, PATTERNS, structured_trial
from benchmarks.calibration.trial import trial
from benchmarks.calibration.truths import HELD_OUT

NOISES = ("normal", "poisson", "precise", "binomial")


def test_stated_probabilities_hold_on_thirty_units():
    cases = [
        (shape, NOISES[(i + k) % 4], 30, k) for i, shape in enumerate(HELD_OUT) for k in (0, 1)
    ]
    records = pd.DataFrame([record for case in cases for record in trial(*case)])
    ours, smooth = (records[records.prior == name] for name in ("adaptive", "smooth"))
    assert 0.93 < ours.covered.mean() < 0.98 and ours["rank"].mean() > 0.93
    assert ours[["mean", "sd", "share"]].mean(axis=None) > 0.88
    assert ours.score.mean() < smooth.score.mean()


def test_calls_against_an_estimated_average_keep_their_rate():
    cases = [
        (shape, NOISES[(i + k) % 4], count, i)
        for i, shape in enumerate([*HELD_OUT, *[NONE_DIFFER] * 4])
        for k, count in enumerate((10, 30))
    ]
    records = pd.DataFrame([record for case in cases for record in average_trial(*case)])
    assert records.filter(regex="e, 5%|w, 5%").mean().max() < 0.05
    assert records.filter(like="20%").mean().max() < 0.2 and records["Called, 5%"].mean() > 0.05


def test_intervals_cover_under_covariates_noise_and_small_groups():
    names = list(LIKELIHOODS)
    cases = [(name, names[(i + k) % 4], 100, 0) for i, name in enumerate(PATTERNS) for k in (0, 1)]
    records = pd.DataFrame([record for case in cases for record in structured_trial(*case)])
    assert records.covered.min() > 0.85 and 0.93 < records.covered.mean() < 0.985
    assert records.noisiest.mean() > 0.92
