import numpy as np
import pandas as pd
import pytest

from cbd_core.stats.priors.mixture import Mixture
from cbd_core.teaching.design import Design
from cbd_core.teaching.experiment import (
    Experiment,
    Run,
    complete,
    decay_rates,
    summarise,
    summary_table,
    with_error,
)
from cbd_core.teaching.findings import reading_guide, sentences
from cbd_core.teaching.scores import DECONVOLUTION, DENOISING, GAP, Score, deconvolution_error


def mean_value(data):
    return [Score("Raw", "oracle", "Mean", data.frame.value.mean())]


def summary_of(rows):
    columns = ["setting", "estimate", "version", "measure", "value"]
    return summarise(pd.DataFrame(rows, columns=columns))


def test_stopping_and_resuming_changes_nothing():
    experiment = Experiment({1: Design(noise=1), 2: Design(noise=2)}, 3, mean_value, "Noise")
    run = Run(experiment)
    steps = run.advance()
    assert (next(steps), next(steps), run.finished) == (1, 2, False)
    assert list(run.records().setting) == [1, 2]
    assert list(run.advance()) == [3, 4, 5, 6]
    pd.testing.assert_frame_equal(run.records(), complete(experiment).records())


def test_the_standard_error_is_that_of_the_mean():
    run = complete(Experiment({0: Design(shape="normal", units=50)}, 200, mean_value))
    (row,) = summarise(run.records()).itertuples()
    assert row.standard_error == pytest.approx(np.sqrt(2 / 50 / 200), rel=0.15)


@pytest.mark.parametrize("dimension", [1, 2])
def test_deconvolution_error_against_the_formula_for_normal_curves(dimension):
    prior = Mixture.normal(np.zeros(dimension), np.eye(dimension))
    values = 1 + 2 * prior.points(512)[0]
    assert deconvolution_error(values, prior) == pytest.approx(2 * dimension, rel=0.01)


def test_the_table_says_when_a_method_failed_in_some_trials():
    rows = [(0, "Bayes", "oracle", "Error", value) for value in (1, 2, 3)]
    summary = summary_of(rows + [(0, "Other", "oracle", "Error", value) for value in (1, 3)])
    assert list(summary_table(summary)["Error, oracle"]) == [
        "2.00 ± 0.58",
        "2.0 ± 1.0 (2 of 3 trials)",
    ]
    assert reading_guide(summary, False).startswith("Means of up to 3 trials")
    assert with_error(0.4616, float("nan")) == "0.462"


def test_sentences_follow_the_numbers():
    errors = {"Bayes": (1.0, 0.5), "Variance-constrained": (1.25, 0.6)}
    rows = [
        (0, title, "empirical", measure, value)
        for title, pair in errors.items()
        for measure, value in zip((DENOISING, DECONVOLUTION), pair, strict=True)
    ]
    (sentence,) = sentences(summary_of(rows), "")
    assert "25% more denoising error than Bayes, and 20% more deconvolution" in sentence

    growth = summary_of([(n, "Bayes", "empirical", GAP, n**-0.5) for n in (100, 400, 1600)])
    assert decay_rates(growth) == {"Bayes": pytest.approx(-0.5)}
    assert sentences(growth, "Units")[0].endswith("Bayes 3.2.")
