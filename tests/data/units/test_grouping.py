import numpy as np
import pandas as pd
import pytest

from cbd_core.data.tables import read_file
from cbd_core.data.units import make_units
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from tests.data.units.helpers import table_of, units_of, warned

BY = {"by": "site"}
ARM = {"column": "arm", "treated": "new", "control": "old"}


@pytest.fixture
def rows():
    rng, count = np.random.default_rng(0), 400
    site = rng.integers(0, 6, count)
    score = rng.normal(site, 2).round(3)
    return pd.DataFrame(
        {
            "site": [f"s{number}" for number in site],
            "region": np.where(site < 3, "north", "south"),
            "altitude": site * 10.5,
            "arm": rng.choice(["new", "old", "other"], count),
            "score": score,
            "retest": (score + rng.normal(0, 2, count)).round(3),
            "cured": rng.choice(["Yes", "no"], count),
            "visits": rng.poisson(2, count),
            "days": rng.integers(20, 30, count),
        }
    )


def test_means_match_least_squares_and_pandas(rows):
    units = units_of(rows, columns={"value": "score"}, grouping=BY)
    design = pd.get_dummies(rows.site).to_numpy(float)
    means, squares, *_ = np.linalg.lstsq(design, rows.score)
    variances = squares / (400 - 6) * np.diag(np.linalg.inv(design.T @ design))
    assert np.allclose(units.data.as_rows(), np.column_stack([means, np.sqrt(variances)]))
    assert list(units.frame) == ["site", "rows", "score_mean", "score_se", "region", "altitude"]
    assert units.frame.site[units.unit_of_row].tolist() == rows.site.tolist()
    separate = units_of(rows, columns={"value": "score"}, grouping=BY | {"pooled": False})
    assert np.allclose(separate.data.se[:, 0], rows.groupby("site").score.sem())


def test_outcomes_on_the_same_rows_have_correlated_noise(rows):
    units = units_of(rows, columns={"value": ["score", "retest"]}, grouping=BY)
    both = rows[["score", "retest"]]
    within = (both - both.groupby(rows.site).transform("mean")).to_numpy()
    assert units.names == ("score", "retest")
    assert np.allclose(units.data.covariances()[0], within.T @ within / 394 / units.frame.rows[0])


@pytest.mark.parametrize(
    ("columns", "likelihood", "totals"),
    [
        ({"value": "cured"}, "binomial", ["won", "one"]),
        ({"value": "visits", "trials": "days"}, "binomial", ["visits", "days"]),
        ({"value": "visits"}, "poisson", ["visits", "one"]),
        ({"value": "visits", "exposure": "days"}, "poisson", ["visits", "days"]),
    ],
)
def test_sums(rows, columns, likelihood, totals):
    units = units_of(rows, columns=columns, grouping=BY)
    expected = rows.assign(won=rows.cured == "Yes", one=1).groupby("site")[totals].sum()
    assert units.settings.likelihood == likelihood
    assert units.data.as_rows().tolist() == expected.to_numpy().tolist()


def test_rare_values_other_than_one_are_not_lost_as_yes_no(rows):
    rows["spend"] = np.where(rows.index < 3, 29.99, 0)
    rows["claims"] = np.where(rows.index < 3, 2, rows.index % 2)
    rows["coded"] = np.where(rows.index < 3, 99, rows.index % 2)
    for name, likelihood in (("spend", "normal"), ("claims", "poisson"), ("coded", "normal")):
        units = units_of(rows, columns={"value": name}, grouping=BY)
        assert units.settings.likelihood == likelihood and (units.unit_of_row >= 0).all()
        assert warned(units, "Unconfirmed") == (name == "coded")


def test_mostly_unusable_observations_name_the_column(rows):
    rows["dose"] = rows.index / 4
    units = units_of(rows, likelihood="poisson", columns={"value": "dose"}, grouping=BY)
    assert warned(units, "Most rows", "'dose'")


def test_tables_by_arm_with_a_minimum_in_each(rows):
    units = units_of(rows, grouping=BY | {"arm": ARM, "min_rows": 19})
    counts = pd.crosstab(rows.site, [rows.arm, rows.cured])[["new", "old"]]
    assert units.frame.iloc[:, 1:5].to_numpy().tolist() == counts.to_numpy().tolist()
    large = (counts["new"].sum(axis=1) >= 19) & (counts["old"].sum(axis=1) >= 19)
    assert units.used.tolist() == np.flatnonzero(large).tolist() != list(range(6))
    assert set(units.notes) == {"", "An arm has fewer than 19 usable rows"}
    assert warned(units, f"another arm ({(rows.arm == 'other').sum()})")


def test_unusable_observations_are_counted_and_change_nothing_else(rows):
    spoilt = rows.copy()
    spoilt.loc[0, "score"] = spoilt.loc[1, "site"] = spoilt.loc[2, "score"] = None
    units = units_of(spoilt, columns={"value": "score"}, grouping=BY, left_out=[4])
    clean = units_of(rows[4:][::-1], columns={"value": "score"}, grouping=BY)
    assert np.allclose(units.data.as_rows(), clean.data.as_rows(), rtol=1e-12)
    assert units.unit_of_row[:4].tolist() == [-1] * 4
    assert warned(units, "4 of the table's 400", "'score' is missing (2)", "'site' is missing (1)")


def test_a_frequency_repeats_its_row(rows):
    counted = units_of(rows, columns={"value": "score"}, grouping=BY, frequency="visits")
    repeated = units_of(
        rows.loc[rows.index.repeat(rows.visits)], columns={"value": "score"}, grouping=BY
    )
    assert np.allclose(counted.data.as_rows(), repeated.data.as_rows())


def test_a_group_with_no_spread_is_not_taken_as_exact(rows):
    extra = pd.DataFrame({"site": ["t", "u", "u", "u"], "score": [1, 0.1, 0.1, 0.1]})
    table = pd.concat([rows[["site", "score"]], extra])
    units = units_of(table, grouping=BY | {"pooled": False})
    assert "one row" in units.notes[6] and "does not vary" in units.notes[7]
    assert units.exact_rows.size == 0
    assert len(units_of(table, grouping=BY).used) == 8


def test_constant_columns_describe_the_groups_and_settings_stay_valid(rows):
    prior = {"group": "region", "covariates": "altitude"}
    units = units_of(rows, columns={"value": "score"}, grouping=BY, prior=prior)
    assert units.groups.tolist() == [0, 0, 0, 1, 1, 1]
    assert units.covariates[:, 0].tolist() == [0, 10.5, 21, 31.5, 42, 52.5]
    assert make_units(table_of(rows), units.settings).frame.equals(units.frame)


def test_built_columns_do_not_replace_the_users(rows):
    units = units_of(rows.rename(columns={"site": "rows"}), grouping={"by": "rows"})
    assert units.frame.columns.is_unique and units.labels(units.used)[0] == "s0"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"prior": {"group": "arm"}}, "'arm' varies within a group"),
        ({"columns": {"value": "score", "se": 1}}, "'se' cannot be used"),
        ({"columns": {"value": "altitude"}}, "does not vary within any group"),
        ({"likelihood": "exponential"}, "cannot be grouped"),
        ({"likelihood": "table2x2"}, "column of treatment arms"),
        ({"likelihood": "binomial"}, "is not 0/1"),
        ({"left_out": list(range(1, 401))}, "No row can be grouped"),
        ({"grouping": BY | {"min_rows": 500}}, "Lower the minimum"),
        ({"grouping": {"by": ["score", "retest"]}, "columns": {"value": "days"}}, "one row"),
        ({"grouping": {"arm": ARM}}, "group by"),
        ({"grouping": BY | {"arm": ARM | {"treated": "nw"}}}, "no value 'nw'.*'new'"),
        ({"grouping": BY | {"arm": ARM | {"treated": "OLD"}}}, "Both arms"),
    ],
)
def test_refusals(rows, settings, message):
    with pytest.raises(InputError, match=message):
        units_of(rows, **{"columns": {"value": "score"}, "grouping": BY} | settings)


def test_customers_give_the_papers_segments(studies):
    grouping = {
        "by": ["recency", "history_segment", "zip_code", "mens", "womens", "newbie"],
        "arm": {"column": "segment", "treated": "Womens E-Mail", "control": "No E-Mail"},
        "min_rows": 10,
    }
    settings = Settings.parse({"columns": {"value": "visit"}, "grouping": grouping})
    units = make_units(read_file(studies / "marketing_customers.csv"), settings)
    built = units.frame.iloc[units.used, 6:10].to_numpy().tolist()
    published = pd.read_csv(studies / "marketing.csv").iloc[:, 1:].to_numpy().tolist()
    assert len(built) == 543
    assert sorted(built) == sorted(published)
