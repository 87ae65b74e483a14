import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from cbd_core.errors import InputError
from cbd_core.teaching.truths import (
    LINE_SHAPES,
    PLANE_SHAPES,
    Component,
    never_negative,
    normal_mixture,
    standard_shape,
)


@pytest.mark.parametrize("shape", [*LINE_SHAPES, *PLANE_SHAPES])
def test_draws_from_a_standard_shape_have_mean_0_and_sd_1(shape):
    draws = standard_shape(shape).sample(200_000, np.random.default_rng(0))
    assert draws.shape[1] == 1 + (shape in PLANE_SHAPES)
    np.testing.assert_allclose(draws.mean(axis=0), 0, atol=0.01)
    np.testing.assert_allclose(draws.std(axis=0), 1, atol=0.015)


def test_shapes_live_up_to_their_names():
    def draws(shape):
        return standard_shape(shape).sample(50_000, np.random.default_rng(0))

    assert (draws("skewed") ** 3).mean() > 1.2
    assert (draws("heavy-tailed") ** 4).mean() > 7
    assert (draws("spike-and-slab") == 0).mean() == pytest.approx(0.6, abs=0.01)
    assert (abs(draws("two-groups")) < 0.2).mean() < 0.02
    assert np.linalg.norm(draws("ring"), axis=1).min() > 0.7
    assert never_negative().centres.min() > 0


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.floats(-5, 5), st.floats(0.01, 3), st.floats(0.1, 5)), min_size=1, max_size=3
    )
)
def test_components_of_unequal_width_give_the_mixture_asked_for(rows):
    prior = normal_mixture([Component(centre=c, sd=s, weight=w) for c, s, w in rows])
    centres, sds, weights = np.transpose(rows)
    x = np.linspace(-8, 8, 161)
    wanted = norm.cdf(x[:, None], centres, sds) @ weights / weights.sum()
    # Beside a much narrower component, a curve is 400 atoms.
    np.testing.assert_allclose(
        prior.marginals[0].cdf(x), wanted, atol=1e-4 if prior.shape.tau[0] else 1 / 400
    )
    second = np.average(centres**2 + sds**2, weights=weights)
    assert prior.moment((2,), np.zeros(1)) == pytest.approx(second, rel=1e-6)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "0 components"),
        ([((0,), 1), ((0, 1), 1)], "every row or in none"),
        ([((0, 0), 1), ((0, 1), 2)], "share one standard deviation"),
    ],
)
def test_mixtures_that_cannot_be_built(rows, message):
    with pytest.raises(InputError, match=message):
        normal_mixture([Component(centre=centre, sd=sd) for centre, sd in rows])
