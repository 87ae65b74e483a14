import numpy as np
import pytest
from scipy import stats

from cbd_core.analysis.outputs import estimates_frame
from cbd_core.report.explanation import caveat, explain, unit_model
from cbd_core.report.listing import NAME, listing
from tests.analysis.checks.cases import case, measurements, result_of


def named(*names):
    data = {"name": names, "value": np.arange(len(names)) * 3.0, "se": 1.0}
    return listing(result_of(data, label="name", prior={"kind": "conjugate"}))


def test_search_ignores_case_accents_and_word_order_and_takes_symbols_literally():
    found = named("Ronald Acuña", "Ann", "Anna", "a.*(", "JOANNA")
    assert found.rows("acuna RON").tolist() == [0]
    assert found.rows(".*(").tolist() == [3]
    assert found.rows("ann", "bayes", descending=True).tolist() == [1, 4, 2]
    assert found.rows("nobody").tolist() == []


def test_numbers_as_names_sort_as_numbers():
    assert named(10, 9, 100, 2, 30).rows(by=NAME).tolist() == [3, 1, 0, 4, 2]
    assert listing(case("named")).rows("7", "bayes")[0] == 7


@pytest.mark.parametrize("descending", [False, True])
def test_rows_without_estimates_sort_last(descending):
    found = listing(case("set aside"))
    rows = found.rows(by="bayes", descending=descending)
    steps = np.diff(found.columns["bayes"][rows[:-1]])
    assert rows[-1] == 0 and ((steps <= 0) if descending else (steps >= 0)).all()


def test_the_table_holds_the_columns_of_the_download():
    result = case("two coordinates")
    page, download = listing(result, 1).page(np.arange(80)), estimates_frame(result)
    assert len(page.columns) == 12
    for stem in page.columns[1:]:
        expected = download[f"{stem}_second"]
        if stem == "chance_above_reference":  # never shown as 0% or 100%
            expected = expected.round(3).clip(0.001, 0.999)
        np.testing.assert_array_equal(page[stem], expected)


def test_the_explanation_gives_the_textbook_shrinkage():
    values = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    values *= np.sqrt(5) / values.std()
    result = result_of({"value": values, "se": 2.0}, prior={"kind": "conjugate"})
    answer, movement, _ = explain(listing(result), 399)
    assert "moves 80% of the way to the mean" in movement and "2.0 times the spread" in movement
    mean, sd = values[-1] / 5, np.sqrt(0.8)
    assert f"{mean:.2f} (95% interval {mean - 1.96 * sd:.2f} to {mean + 1.96 * sd:.2f})" in answer
    x, posterior, prior = unit_model(result, 399, 0).densities(-4, 6)
    np.testing.assert_allclose(posterior, stats.norm.pdf(x, mean, sd), atol=1e-3)
    np.testing.assert_allclose(prior, stats.norm.pdf(x), atol=1e-3)


def test_a_unit_between_groups_can_move_away_from_the_average():
    data = measurements(truth=lambda se, rng: rng.choice([-3.0, 3.0], len(se)))
    data["value"][0], data["se"][0] = 1.5, 1.0
    assert "moves up, away from the mean" in explain(listing(result_of(data)), 0)[1]


@pytest.mark.parametrize(
    "name, formula",
    [
        ("poisson", lambda mean, noise: np.sqrt(mean / noise[0])),
        ("binomial", lambda mean, noise: np.sqrt(mean * (1 - mean) / noise[0])),
        ("exponential", lambda mean, noise: mean),
        ("geometric", lambda mean, noise: np.sqrt(mean * (1 + mean))),
    ],
)
def test_standard_errors_are_on_the_scale_of_the_estimates(name, formula):
    result = case(name)
    expected = formula(result.estimates["bayes"][5, 0], result.units.data.as_rows()[5, 1:])
    assert unit_model(result, 5, 0).standard_error == pytest.approx(expected)


@pytest.mark.parametrize(
    "name, row, phrase",
    [
        ("set aside", 0, "set aside"),
        ("set aside", 1, "does not move"),
        ("groups", 3, "the mean for"),
        ("covariates", 3, "units like it"),
        ("own and raw", 3, "Your own estimate is"),
        ("own alone", 3, "Your own estimate is"),
        ("f-model", 3, "The f-model's estimate is"),
        ("no variation", 3, "no spread"),
        ("no variation", 3, "claims more than the data can"),
    ],
)
def test_special_units_are_explained(name, row, phrase):
    assert phrase in " ".join(explain(listing(case(name)), row))


def test_the_caveat_is_stronger_for_a_discrete_prior():
    assert "prior as known" in caveat(case("named")) and "discrete" not in caveat(case("named"))
    assert "far too narrow" in caveat(case("discrete"))
