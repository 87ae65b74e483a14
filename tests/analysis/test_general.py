import numpy as np
import pandas as pd
import pytest

from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.priors.mixture import Mixture
from tests.stats.constraints.cases import (
    covariance,
    estimate,
    formulas,
    measured,
    run,
    squared_move,
    two_groups,
)

NORMAL = Mixture.normal(np.ones(1), np.array([[4.0]]))


def with_general(frame, known=None, **general):
    methods = ["bayes", "variance", "general"]
    return run(frame, known, methods=methods, prior={"tau": 0.5}, general=general)


def from_normal(count):
    rng = np.random.default_rng(0)
    return measured(NORMAL.sample(count, rng), 1.5, rng)


def values_of(result):
    assert result.methods["general"].failure is None
    return result.estimates["general"]


@pytest.mark.parametrize("scales", [[1], [1, 1], [1, 1e6], [1, 1, 1]])
def test_no_constraint_is_bayes_and_two_moments_are_the_variance_constraint(scales):
    frame = two_groups(40, len(scales)) * np.repeat(scales, 2)
    known = Mixture.normal(
        np.zeros(len(scales)), (np.eye(len(scales)) + 1) * np.outer(scales, scales)
    )
    none, two = (with_general(frame, known, moments=order) for order in (0, 2))
    assert values_of(none) == pytest.approx(none.estimates["bayes"])
    assert values_of(two) == pytest.approx(two.estimates["variance"])
    assert "variance constraint over again" in two.methods["general"].remarks[0]


def test_two_moments_typed_as_formulas_reach_the_variance_constraint_by_search():
    typed = formulas("x", "y", "x^2", "x*y", "y^2")
    result = with_general(two_groups(40, 2), moments=0, functions=typed)
    assert values_of(result) == pytest.approx(result.estimates["variance"], abs=1e-5)


@pytest.mark.parametrize("bounds", [{}, {"lower": -5.0, "upper": 6.5}], ids=["free", "bounded"])
def test_one_to_six_moments_hold_and_the_cost_never_falls(bounds):
    costs, normal_moments = [], [0, 4, 0, 48, 0, 960]
    for order in range(1, 7):
        result = with_general(from_normal(300), NORMAL, moments=order, **bounds)
        values = values_of(result)
        for power in range(1, order + 1):
            miss = ((values - 1) ** power).mean() - normal_moments[power - 1]
            assert abs(miss) < 1e-6 * 2**power
        assert not bounds or (values.min() >= -5 and values.max() <= 6.5)
        costs.append(squared_move(values, result.estimates["bayes"]))
    assert not bounds or values.max() == 6.5
    assert (np.diff(costs) > -1e-9).all()


def test_the_cost_never_falls_as_formulas_and_bounds_are_added():
    settings, costs = {"moments": 2}, []
    share, shape = formulas("x > 0"), formulas("x > 0", "abs(x)")
    for more in ({}, {"lower": -0.9}, {"moments": 3}, {"functions": share}, {"functions": shape}):
        settings |= more
        result = with_general(two_groups(40), **settings)
        assert all(row.met for row in result.methods["general"].attainments)
        costs.append(squared_move(values_of(result), result.estimates["bayes"]))
    assert (np.diff(costs) > -1e-7).all()


def test_targets_of_formulas_come_from_the_prior():
    from scipy.stats import foldnorm, norm

    result = with_general(
        from_normal(101), NORMAL, moments=2, functions=formulas("abs(x)", "x > 0")
    )
    values, found = values_of(result), result.methods["general"]
    assert abs(values).mean() == pytest.approx(foldnorm(0.5, scale=2).mean(), rel=1e-4)
    assert (values > 0).sum() == round(101 * norm.cdf(0.5)) == 70
    assert "rounded to 70 of 101, from 69.8" in found.remarks[0] and not found.cautions


def test_several_shares_in_two_dimensions_are_each_rounded_to_a_unit():
    shares = formulas(("x > 0", 0.55), ("y > 1", 0.41), ("x > y", 0.3))
    result = with_general(two_groups(53, 2), functions=shares)
    x, y = values_of(result).T
    assert [(x > 0).sum(), (y > 1).sum(), (x > y).sum()] == [29, 22, 16]
    assert covariance(values_of(result)) == pytest.approx(result.latent.covariance, rel=1e-6)


def test_a_share_moves_by_whole_blocks_of_ties():
    frame = pd.DataFrame({"value": np.repeat([-2.0, 0, 1, 2, 4], 10), "se": 1.0})
    result = with_general(frame, NORMAL, moments=2, functions=formulas(("x > 0", 0.47)))
    assert (values_of(result) > 0).sum() == 20
    assert (values_of(result) == 0).sum() == 20
    assert not np.ptp(values_of(result).reshape(5, 10), axis=1).any()
    assert "rounded to 20 of 50" in result.methods["general"].remarks[0]


@pytest.mark.parametrize(("text", "target"), [("x", 2), ("2*x + 1", 5), ("-x", -2)])
def test_a_typed_mean_moves_the_centre_and_keeps_the_shape(text, target):
    values = values_of(with_general(from_normal(60), NORMAL, functions=formulas((text, target))))
    central = [((values - 2) ** power).mean() for power in (1, 2, 3, 4)]
    assert central == pytest.approx([0, 4, 0, 48], abs=1e-5)


def test_a_typed_difference_of_means_keeps_the_covariance():
    result = with_general(two_groups(40, 2), functions=formulas(("x - y", 1)))
    assert values_of(result).mean(axis=0) @ [1, -1] == pytest.approx(1)
    assert covariance(values_of(result)) == pytest.approx(result.latent.covariance, rel=1e-6)


def test_a_mean_far_from_zero_is_judged_by_the_spread():
    frame = pd.DataFrame({"value": [1e7] * 5, "se": 1.0})
    known = Mixture.normal(np.array([1e7]), np.eye(1))
    result = with_general(frame, known, moments=1, functions=formulas(("x > 10000001", 1)))
    found = result.methods["general"]
    # Next to 10,000,000 this miss is tiny, but it is a whole standard deviation.
    assert (found.values > 10_000_001).all()
    assert [row.met for row in found.attainments] == [True, False]
    assert "Mean of x is 10000001 against a target of 10000000" in found.cautions[0]


@pytest.mark.parametrize(
    ("settings", "named", "innocent"),
    [
        ({"lower": 3}, "with 3 <= x can have Mean of x = 1. Relax the region", "Variance"),
        ({"lower": 0, "upper": 2}, "Variance of x = 4", "Central"),
        ({"functions": formulas(("x > 900", 0.5)), "upper": 5000}, "Variance of x = 4", "region"),
        ({"functions": formulas(("abs(x)", -1))}, "Mean of abs(x) = -1. Change", "Variance"),
        ({"functions": formulas(("x", 1), ("2*x", 1))}, "x = 1 and Mean of 2*x = 1", "Variance"),
        ({"functions": formulas(("x > 0", 30))}, "must be from 0 to 1", "Impossible"),
        ({"functions": formulas("log(x)")}, "'log(x)' is undefined", "Impossible"),
        ({"support": "x > 1 and x < 0"}, "No value near the data satisfies", "Mean"),
        ({"functions": formulas(("sqrt(-x)", 1))}, "with sqrt(-x) defined can", "Variance"),
        ({"support": "y > 0"}, "'y' at character 1", "Impossible"),
    ],
)
def test_impossible_constraints_are_named_and_leave_the_other_methods(settings, named, innocent):
    result = with_general(from_normal(30), NORMAL, **settings)
    failure = result.methods["general"].failure
    assert named in failure and innocent not in failure and "variance" in result.estimates


@pytest.mark.parametrize(("weight", "order_met"), [(0.3, 4), (0.305, 3)])
def test_two_spikes_allow_a_fourth_moment_only_if_whole_units_can_copy_them(weight, order_met):
    known = Mixture.spikes(np.array([[0.0], [2.5]]), np.array([1 - weight, weight]))
    found = estimate(two_groups(100), "general", known)
    assert [row.met for row in found.attainments] == [True] * 3 + [order_met == 4]
    assert ["just 2 spikes" in text for text in found.cautions] == [True] * (order_met == 3)


def test_few_trials_limit_the_moments_and_rates_stay_valid():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"k": rng.binomial(3, rng.beta(1, 2, 300)), "n": 3})
    found = estimate(frame, "general", likelihood="binomial", columns={"value": "k", "trials": "n"})
    assert len(found.attainments) == 3 and "only 3 moments" in found.cautions[0]
    assert found.values.min() >= 0 and found.values.max() <= 1


def test_hermite_moments_are_unbiased_under_correlated_noise():
    nodes, masses = np.polynomial.hermite_e.hermegauss(6)
    scores = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    values = [1.5, -2] + scores @ np.linalg.cholesky([[4, 0.6], [0.6, 1]]).T
    data = Normal(values, [2, 1], [[1, 0.3], [0.3, 1]])
    for i, j in [(2, 0), (1, 1), (4, 0), (2, 2), (1, 3)]:
        each = data.unbiased_moment((i, j), np.zeros(2))
        average = np.average(each, weights=np.outer(masses, masses).ravel())
        assert average == pytest.approx(1.5**i * (-2) ** j)


def test_feasible_unbiased_targets_are_met_as_they_are():
    frame = from_normal(2000)
    result = with_general(frame, targets="unbiased")
    raw, values = (v - frame.value0.mean() for v in (frame.value0, values_of(result)))
    wanted = [0, raw.var(ddof=0) - 2.25, (raw**3).mean(), (raw**4 - 13.5 * raw**2).mean() + 15.1875]
    assert [(values**power).mean() for power in (1, 2, 3, 4)] == pytest.approx(wanted, abs=1e-5)
    assert not result.methods["general"].cautions


@pytest.mark.parametrize("bounds", [{}, {"lower": 0.2}])
def test_infeasible_unbiased_targets_are_projected(bounds):
    # No distribution plus this much noise has a fourth moment as low as these raw values.
    frame = pd.DataFrame({"value": np.linspace(-2.5, 2.5, 200), "se": 1.0})
    result = with_general(frame, targets="unbiased", **bounds)
    found, values = result.methods["general"], values_of(result)
    assert len(found.cautions) == 1 and "moved to the nearest" in found.cautions[0]
    central = [((values - values.mean()) ** power).mean() for power in (2, 3, 4)]
    targets = [row.target for row in found.attainments]
    assert [values.mean(), *central] == pytest.approx(targets, abs=1e-6)
    assert bounds or targets[:2] == pytest.approx([0, frame.value.var(ddof=0) - 1], abs=0.3)
