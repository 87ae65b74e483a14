import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from cbd_core.analysis.checks import advice
from cbd_core.analysis.checks.rehearsal import distance, rehearse
from tests.analysis.checks.cases import case, result_of


def test_errors_match_normal_theory_and_the_advice_follows():
    values = stats.norm.ppf((np.arange(2000) + 0.5) / 2000) * np.sqrt(2)
    settings = {"prior": {"kind": "conjugate"}, "display": {"reference": 1.0}}
    result = result_of({"value": values, "se": 1.0}, **settings)
    single, spread, share, shape = advice.purposes(result, rehearse(result), 0)
    half = np.sqrt(0.5)
    expected = {"raw": 1, "bayes": half, "variance": np.sqrt(2 - 2 * half)}
    assert single.typical == pytest.approx(expected, rel=0.02)
    for key, sd in (("raw", np.sqrt(2)), ("bayes", half)):
        assert spread.typical[key] == pytest.approx(abs(sd - 1), abs=0.02)
        assert shape.typical[key] == pytest.approx(abs(sd - 1), abs=0.02)
        gap = abs(stats.norm.sf(1 / sd) - stats.norm.sf(1))
        assert share.typical[key] == pytest.approx(100 * gap, abs=0.7)
    assert [own.best for own in (single, spread, share, shape)] == [["bayes"], *[["variance"]] * 3]


@pytest.mark.parametrize("dimension", [1, 3])
def test_distance_is_the_best_pairing(dimension):
    first, second = np.random.default_rng(0).normal([[[0.0]], [[1.0]]], 2, (2, 40, dimension))
    costs = cdist(first, second, "sqeuclidean")
    assert distance(first, second) ** 2 == pytest.approx(costs[linear_sum_assignment(costs)].mean())


def test_a_rehearsal_is_seeded_and_refits_each_round():
    first, second = (rehearse(case("conjugate"), rounds=3) for _ in range(2))
    np.testing.assert_array_equal(first.estimates["bayes"], second.estimates["bayes"])
    # A prior that is not refitted would fix this spread.
    assert np.ptp(first.estimates["variance"].std(axis=1)) > 0.01


def test_a_failing_method_is_left_out_and_named():
    result = case("failed method")
    rehearsal = rehearse(result, rounds=2)
    assert all("general" not in own.typical for own in advice.purposes(result, rehearsal, 0))
    assert "General-constrained failed on 2 of the 2." in advice.advice_notes(result, rehearsal)


def test_methods_within_chance_of_the_best_count_as_good():
    best = np.array([1.0, 2.0, 3.0, 4.0])
    errors = {"raw": best + 0.5, "bayes": best, "variance": best + [1, -1, 1, -0.5]}
    assert advice.Purpose("", "", errors).best == ["bayes", "variance"]


@pytest.mark.parametrize(
    "raw_spread, raw_share, told", [(5, 0, True), (5, 5, False), (0, 0, False)]
)
def test_a_share_that_is_right_by_luck_is_pointed_out(raw_spread, raw_share, told):
    found = [
        advice.Purpose("", "", {"raw": np.full(5, error), "distribution": np.ones(5)})
        for error in (5, raw_spread, raw_share, 5)
    ]
    assert any("Raw estimates have the wrong" in text for text in advice.lucky_share(found)) == told
