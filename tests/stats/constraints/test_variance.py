from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbd_core.stats.constraints.variance import bures_wasserstein_map, match_variance
from cbd_core.stats.priors.moments import Moments
from tests.stats.constraints.cases import covariance


def random_covariance(rng, dimension, rank=None):
    root = rng.standard_normal((dimension, rank or dimension + 2))
    return root @ root.T


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_the_map_agrees_with_pot_when_covariances_do_not_commute(dimension):
    from ot import gaussian

    rng, zero = np.random.default_rng(dimension), np.zeros(dimension)
    source, target = random_covariance(rng, dimension), random_covariance(rng, dimension)
    assert not np.allclose(source @ target, target @ source)
    expected, _ = gaussian.bures_wasserstein_mapping(zero, zero, source, target)
    assert bures_wasserstein_map(source, target) == pytest.approx(expected, abs=1e-9)


def closed_form_in_two_dimensions(source, target):
    """(B + sqrt(|A| |B|) inv(A)) / sqrt(trace(AB) + 2 sqrt(|A| |B|)), to 80 digits."""
    with localcontext(prec=80):
        (a, b, _, c), (p, q, _, r) = (map(Decimal, m.ravel().tolist()) for m in (source, target))
        determinant = a * c - b * b
        both = (determinant * (p * r - q * q)).sqrt()
        divisor, k = (a * p + 2 * b * q + c * r + 2 * both).sqrt(), both / determinant
        rows = [[p + k * c, q - k * b], [q - k * b, r + k * a]]
        return np.array([[float(entry / divisor) for entry in row] for row in rows])


@pytest.mark.parametrize("ratio", [1, 1e3, 1e6, 1e-6, 1e9])
def test_every_entry_keeps_its_digits_when_scales_differ(ratio):
    rng, scale = np.random.default_rng(1), np.outer([1, ratio], [1, ratio])
    source, target = (random_covariance(rng, 2) * scale for _ in range(2))
    expected = closed_form_in_two_dimensions(source, target)
    assert bures_wasserstein_map(source, target) == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_singular_source_is_matched_within_its_span():
    rng = np.random.default_rng(2)
    source, target = random_covariance(rng, 4, rank=2), random_covariance(rng, 4)
    span = source @ np.linalg.pinv(source, hermitian=True, rtol=1e-10)
    matrix = bures_wasserstein_map(source, target)
    assert matrix == pytest.approx(matrix.T, abs=1e-9)
    assert matrix @ source @ matrix == pytest.approx(span @ target @ span, abs=1e-9)


def test_a_singular_target_is_met_and_no_spread_gives_a_zero_map():
    rng = np.random.default_rng(3)
    source, target = random_covariance(rng, 3), random_covariance(rng, 3, rank=1)
    matrix = bures_wasserstein_map(source, target)
    assert matrix == pytest.approx(matrix.T, abs=1e-9)
    assert matrix @ source @ matrix == pytest.approx(target, abs=1e-9)
    assert not bures_wasserstein_map(0 * source, target).any()
    assert not bures_wasserstein_map(source, 0 * target).any()


@given(st.integers(0, 999), st.lists(st.integers(-3, 3), min_size=1, max_size=5), st.booleans())
def test_delivered_values_have_the_target_moments(seed, exponents, standardise):
    rng, scale = np.random.default_rng(seed), 10.0 ** np.array(exponents)
    estimates = rng.standard_normal((20, len(scale))) * scale
    weights, target = rng.integers(1, 5, 20), random_covariance(rng, len(scale))
    moments = Moments(scale, target * np.outer(scale, scale))
    found = match_variance(estimates, moments, weights=weights, lengths=scale if standardise else 1)
    delivered = np.repeat(found.estimates, weights, axis=0) / scale
    assert delivered.mean(axis=0) == pytest.approx(1, abs=1e-8)
    assert covariance(delivered) == pytest.approx(target, abs=1e-7)
