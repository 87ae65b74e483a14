import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from cbd_core.stats import match_variance
from cbd_core.stats.constraints import transport
from cbd_core.stats.constraints.distribution import match_distribution
from cbd_core.stats.priors.mixture import Mixture
from tests.stats.constraints.cases import covariance, estimate, run, squared_move, two_groups

COUNTS = {"likelihood": "poisson", "columns": {"value": "count"}}


def full_plan_barycentres(sources, supply, targets, demand):
    import ot

    costs = cdist(sources, targets, "sqeuclidean")
    plan, log = ot.emd(supply / supply.sum(), demand / demand.sum(), costs, 10**8, log=True)
    assert log["result_code"] == 1
    return plan @ targets / plan.sum(axis=1, keepdims=True)


@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 30), st.integers(1, 30))
def test_matches_the_full_plan(seed, dimension, units, atoms):
    rng = np.random.default_rng(seed)
    sources, points = rng.normal(size=(units, dimension)), rng.gamma(2, size=(atoms, dimension))
    supply, demand = 1.0 * rng.integers(1, 4, units), rng.uniform(0.1, 1, atoms)
    moved = match_distribution(sources, Mixture.spikes(points, demand), weights=supply)
    expected = full_plan_barycentres(sources, supply, points, demand)
    assert moved.estimates == pytest.approx(expected, abs=1e-8)


def test_each_unit_gets_the_mean_of_its_slice_of_a_normal():
    from scipy.stats import norm

    target = Mixture.normal(np.array([1.0]), np.array([[4.0]]))
    moved = match_distribution(-np.arange(10.0)[:, None], target)
    expected = 1 - 2 * 10 * np.diff(norm.pdf(norm.ppf(np.linspace(0, 1, 11))))
    assert moved.estimates[::-1, 0] == pytest.approx(expected, abs=1e-4)


def small_counts():
    rng = np.random.default_rng(0)
    return pd.DataFrame({"count": rng.poisson(rng.gamma(1.5, 1, 600))})


def test_ties_stay_tied_and_the_shortfall_is_reported():
    frame = small_counts()
    result = run(frame, methods=["distribution"], **COUNTS)
    found = result.methods["distribution"]
    assert (frame.assign(value=found.values).groupby("count").value.nunique() == 1).all()
    shortfall = 1 - found.values.var() / result.latent.sd[0] ** 2
    assert f"falls {shortfall:.1%} short. Break ties" in found.cautions[0]


def test_breaking_ties_closes_the_gap_keeps_the_order_and_follows_the_seed():
    frame, settings = small_counts(), {"distribution": {"break_ties": True}, **COUNTS}
    first, again, other = (estimate(frame, "distribution", seed=s, **settings) for s in (1, 1, 2))
    assert (first.values == again.values).all() and (first.values != other.values).any()
    # What is left is the spread within each unit's slice, most of it in the top one.
    slices = (
        run(frame, **settings).latent.marginals[0].quantile((np.arange(600_000) + 0.5) / 600_000)
    )
    assert np.sort(first.values[:, 0]) == pytest.approx(
        slices.reshape(600, -1).mean(axis=1), rel=0.01
    )
    ranges = frame.assign(value=first.values).groupby("count").value.agg(["min", "max"])
    assert (np.diff(ranges.to_numpy().ravel()) >= 0).all()
    assert "seed 1" in first.cautions[0]


def test_ties_are_broken_in_two_dimensions():
    target, sources = Mixture.normal(np.zeros(2), np.eye(2)), np.repeat(np.eye(2), 100, axis=0)
    tied = match_distribution(sources, target)
    broken = match_distribution(sources, target, rng=np.random.default_rng(0))
    assert len(np.unique(tied.estimates, axis=0)) == 2 and tied.largest_tie == 0.5
    assert covariance(broken.estimates) == pytest.approx(np.eye(2), abs=0.03)


def test_a_frequency_table_says_that_its_ties_cannot_be_broken():
    frame = small_counts().value_counts().rename("units").reset_index()
    breaking = {"break_ties": True}
    found = estimate(frame, "distribution", frequency="units", distribution=breaking, **COUNTS)
    (caution,) = found.cautions
    assert "Give each unit its own row" in caution


def test_coarse_to_fine_is_close_to_the_dense_plan():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(1500, 2)) @ [[1, 0.5], [0, 0.7]]
    targets = rng.normal(size=(2000, 2)) * 0.5 + 2.0 * (rng.random((2000, 1)) < 0.3)
    problem = (sources, np.ones(1500), targets, np.ones(2000))
    assert transport.is_coarse_to_fine(1500, 2000)
    found, expected = transport.transport(*problem), full_plan_barycentres(*problem)
    assert squared_move(found, expected) ** 0.5 < 0.04 * np.trace(covariance(targets)) ** 0.5
    assert squared_move(found, sources) == pytest.approx(squared_move(expected, sources), rel=0.002)
    assert found.mean(axis=0) == pytest.approx(targets.mean(axis=0), abs=1e-9)


@pytest.mark.filterwarnings("ignore:numItermax")
def test_an_unconverged_plan_is_never_shown(monkeypatch):
    monkeypatch.setattr(transport, "MAX_PIVOTS", 5)
    result = run(two_groups(40, 2), prior={"tau": 0.5})
    assert "did not converge" in result.methods["distribution"].failure
    assert list(result.estimates) == ["raw", "bayes", "variance", "general"]


def test_many_units_move_by_cells_and_match_the_closed_form_for_normal_curves():
    points = np.random.default_rng(0).normal(size=(30_000, 2)) @ [[1.0, 0.3], [0.0, 0.5]]
    target = Mixture.normal(np.array([1.0, -2.0]), np.array([[2.0, -0.8], [-0.8, 1.0]]))
    found = match_distribution(points, target)
    exact = match_variance(points, target).estimates
    assert "cells of similar units" in found.approximations[0]
    assert np.sqrt(np.mean((found.estimates - exact) ** 2)) < 0.03
    np.testing.assert_allclose(np.cov(found.estimates.T), target.covariance, atol=1e-3)
