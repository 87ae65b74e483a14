"""What the paper proves about the oracle estimates, and what any estimate must respect."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.mixture import Mixture
from tests.stats.constraints.cases import covariance, measured, run, squared_move, two_groups
from tests.stats.constraints.oracle import squared_bures_wasserstein

CONSTRAINED = ("variance", "distribution", "general")


def two_bumps(dimension):
    centres = np.array([[-1.0, 0.5], [1.5, -1.0]])[:, :dimension]
    return Mixture(centres, np.array([0.7, 0.3]), Shape.unbounded(np.full(dimension, 0.5)))


def oracle(prior, count, se, **changes):
    rng = np.random.default_rng(0)
    latent = prior.sample(count, rng)
    found = run(measured(latent, se, rng), prior, **changes).estimates
    return latent, found, {key: squared_move(values, latent) for key, values in found.items()}


def test_a_normal_prior_gives_the_textbook_risks():
    _, _, risk = oracle(Mixture.normal(np.zeros(1), np.eye(1)), 50_000, 1.0)
    assert [risk["raw"], risk["bayes"]] == pytest.approx([1, 0.5], rel=0.02)
    assert [risk[key] for key in CONSTRAINED] == pytest.approx([2 - np.sqrt(2)] * 3, rel=0.02)


@pytest.mark.parametrize("se", [0.5, 1.5, 4.0])
def test_risks_on_a_line(se):
    latent, found, risk = oracle(two_bumps(1), 100_000, se)
    assert risk["bayes"] < risk["variance"] < min(2 * risk["bayes"], risk["raw"])
    assert risk["variance"] < risk["general"] < risk["distribution"] < 2 * risk["bayes"]
    bures = (latent.std() - found["bayes"].std()) ** 2
    wasserstein = squared_move(np.sort(latent, axis=0), np.sort(found["bayes"], axis=0))
    assert risk["variance"] - risk["bayes"] == pytest.approx(bures, rel=0.08)
    assert risk["distribution"] - risk["bayes"] == pytest.approx(wasserstein, rel=0.08)


def test_the_excess_risk_in_two_dimensions_is_the_squared_bures_wasserstein_distance():
    prior = two_bumps(2)
    _, found, risk = oracle(prior, 60_000, [2.0, 1.0], methods=["bayes", "variance"])
    assert risk["bayes"] < risk["variance"] < 2 * risk["bayes"]
    bures = squared_bures_wasserstein(covariance(found["bayes"]), prior.covariance)
    assert risk["variance"] - risk["bayes"] == pytest.approx(bures, rel=0.05)


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(25, 120), st.booleans())
def test_on_a_line_constraints_hold_and_order_is_kept(seed, count, rounded):
    frame = two_groups(count, seed=seed)
    result = run(frame.round(1) if rounded else frame, prior={"tau": 0.5})
    order, latent = np.argsort(result.estimates["bayes"][:, 0]), result.latent
    for key in CONSTRAINED:
        values = result.estimates[key][order, 0]
        assert np.diff(values).min() > -1e-7
        assert values.mean() == pytest.approx(latent.mean[0], abs=1e-5)
    for key, power in (("variance", 2), ("general", 2), ("general", 3), ("general", 4)):
        reached = ((result.estimates[key] - latent.mean) ** power).mean()
        assert reached == pytest.approx(latent.moment((power,), latent.mean), rel=1e-6, abs=1e-6)


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(1, 2), st.integers(-8, 8), st.sampled_from([0, 1e4]))
def test_row_order_and_units_do_not_matter(seed, dimension, exponent, origin):
    prior, rng = two_bumps(dimension), np.random.default_rng(seed)
    frame = measured(prior.sample(30, rng), rng.choice([0.6, 1.0], 30), rng).round(1)
    # Standardised, each coordinate may have a unit of its own.
    scale, order = 10.0 ** (exponent / np.arange(1, dimension + 1)), rng.permutation(30)
    other = (frame + [origin, 0] * dimension) * np.repeat(scale, 2)
    shape = Shape.unbounded(prior.shape.tau * scale)
    rescaled = Mixture((prior.centres + origin) * scale, prior.weights, shape)
    changes = {"methods": [*CONSTRAINED, "conditional"], "standardise": True}
    first = run(frame, prior, **changes).estimates
    second = run(other.iloc[order], rescaled, **changes).estimates
    for key in changes["methods"]:
        assert second[key] / scale - origin == pytest.approx(first[key][order], abs=1e-3)


def awkward_tables():
    rng = np.random.default_rng(0)
    yield "three units", two_groups(3, seed=3)
    yield "three units in five coordinates", measured(3 * rng.normal(size=(3, 5)), 0.5, rng)
    yield "five coordinates", two_groups(25, 5)
    yield "heavy ties", pd.DataFrame({"value": [0.0] * 50 + [3.0] * 20, "se": 1.0})
    yield "identical units", pd.DataFrame({"value": [2.0] * 10, "se": 1.0})
    yield "pure noise", measured(np.zeros((40, 2)), 1.0, rng)
    yield "one coordinate constant", two_groups(30, 2).assign(value1=7.0)
    yield "scales far apart", two_groups(30, 2) * [1e6, 1e6, 1, 1]
    yield "far from zero", two_groups(4, seed=3) + [1e9, 0]


@pytest.mark.parametrize("kind", ["smooth", "npmle"])
@pytest.mark.parametrize("frame", [pytest.param(f, id=name) for name, f in awkward_tables()])
def test_awkward_data_get_the_right_moments_or_an_explanation(frame, kind):
    result = run(frame, prior={"kind": kind})
    latent = result.latent
    size = np.where(latent.sd > 0, latent.sd, 1.0)
    for key in CONSTRAINED:
        found = result.methods[key]
        assert found.failure is None
        assert (abs(found.values.mean(axis=0) - latent.mean) < 1e-5 * size).all()
        gaps = (covariance(found.values) - latent.covariance) / np.outer(size, size)
        if key == "distribution":
            # Averaging within each unit's part of the target can only lose variance.
            assert np.linalg.eigvalsh(gaps).max() < 0.01
        elif np.linalg.matrix_rank(latent.covariance / np.outer(size, size), 1e-9) < len(frame):
            assert abs(gaps).max() < 1e-5
        else:  # these few units span fewer directions than the target does
            assert abs(gaps).max() > 1e-5 and "against a target of" in found.cautions[0]
