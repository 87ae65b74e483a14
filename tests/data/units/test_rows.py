"""Conditions, totals, copies and long tables."""

import numpy as np
import pandas as pd
import pytest

from cbd_core import InputError, Settings, denoise
from cbd_core.data.units import make_units
from tests.data.units.helpers import table_of, warned

RNG = np.random.default_rng(0)
LONG = pd.MultiIndex.from_product(
    [[f"Town {n}" for n in range(12)], [2022, 2023, 2024], ["Male", "Female"]],
    names=["area", "year", "sex"],
).to_frame(index=False)
LONG["population"] = RNG.integers(5000, 90_000, len(LONG))
LONG["cases"] = RNG.poisson(LONG.population / 500)


def units_of(frame, **changes):
    return make_units(table_of(frame), Settings().changed(**changes))


@pytest.mark.parametrize(
    ("where", "query"),
    [
        (["year=2023", "SEX = female"], "year == 2023 and sex == 'Female'"),
        (["year!=2023", "cases>60"], "year != 2023 and cases > 60"),
        (["year=2022", "year=2024.0", "cases<=99"], "year != 2023 and cases <= 99"),
    ],
)
def test_conditions_keep_rows_and_the_others_stay_with_a_note(where, query):
    columns = {"value": "cases", "exposure": "population"}
    found = denoise(LONG, columns=columns, rows={"where": where}).estimates
    alone = denoise(LONG.query(query), columns=columns).estimates
    assert found.bayes.dropna().tolist() == alone.bayes.tolist()
    assert found.note.str.startswith("Does not meet").sum() == len(LONG) - len(alone)


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("year", "COLUMN=VALUE"),
        ("yeer=2023", "Did you mean 'year'"),
        ("sex=All", "'Female' or 'Male'"),
        ("sex>1", "compares numbers"),
        ("cases>1e9", "No row meets"),
    ],
)
def test_conditions_that_cannot_be_used(condition, message):
    with pytest.raises(InputError, match=message):
        units_of(LONG, rows={"where": [condition]})


def test_a_columns_name_may_hold_a_sign_and_groups_are_filtered_too():
    frame = LONG.rename(columns={"year": "n>=1"})
    assert len(units_of(frame, rows={"where": "n>=1>2023"}).used) == 24
    grouped = units_of(LONG, grouping={"by": "area"}, rows={"where": ["area!=Town 3", "year=2024"]})
    expected = LONG.query("year == 2024 and area != 'Town 3'").groupby("area").cases.sum()
    assert grouped.data.observed[:, 0].tolist() == expected.tolist()
    assert (len(grouped.frame), grouped.unwanted) == (12, 1)


def test_stacked_slices_are_never_pooled_unmentioned():
    guessed = units_of(LONG)
    assert len(guessed.group_names) == 6 and warned(guessed, "once for each", "its own prior")
    given = units_of(LONG, columns=guessed.settings.columns)
    assert given.groups is None and warned(
        given, "pooled", "--where year=2024", "--prior-group sex"
    )
    assert warned(units_of(LONG, rows={"where": "year=2023"}), "once for each 'sex'.")
    assert not warned(units_of(LONG, rows={"where": ["year=2023", "sex=Male"]}), "repeat")


def test_levels_of_geography_are_known_by_their_sums():
    towns = LONG.groupby("area")[["cases", "population"]].sum().reset_index()
    regions = towns.groupby(towns.index % 3)[["cases", "population"]].sum()
    stacked = pd.concat([towns.assign(kind="small"), regions.assign(area=list("NEW"), kind="big")])
    assert warned(units_of(stacked), "'kind' stacks", "--where kind=small")


def test_totals_and_subtotals_are_set_aside_unless_kept():
    rows = LONG.groupby("area")[["cases", "population"]].sum().reset_index()

    def total(part, name):
        return pd.DataFrame([[name, part.cases.sum(), part.population.sum()]], columns=rows.columns)

    parts = [rows[:5], total(rows[:5], "North total"), rows[5:], total(rows[5:], "South total")]
    frame = pd.concat([*parts, total(rows, "Total")])
    assert np.flatnonzero(units_of(frame).notes != "").tolist() == [5, 13, 14]
    unlabelled = pd.concat([rows[:4], total(rows, "England"), rows[4:]])
    assert warned(units_of(unlabelled), "Set aside row 5")
    assert len(units_of(unlabelled, rows={"keep_totals": True}).used) == 13
    assert len(make_units(table_of(frame), Settings.parse({})).used) == 15
    called_total = units_of(pd.concat([rows, total(rows[:3], "Total")]))
    assert len(called_total.used) == 13 and warned(called_total, "looks like a total")


def test_rows_that_are_alike_by_chance_are_no_duplicates():
    trials = RNG.integers(20, 40, 400)
    assert not warned(units_of({"hits": RNG.binomial(trials, 0.3), "trials": trials}), "duplicate")
    rounded = {"estimate": RNG.normal(size=400).round(2), "se": RNG.uniform(1, 2, 400).round(1)}
    assert not warned(units_of(rounded), "duplicate")


@pytest.mark.parametrize("cell", ["2,500-", "250,000+", "-666666666", "(X)"])
def test_codes_in_place_of_numbers_are_dropped_with_a_word_on_bias(cell):
    pay = [f"{value:,}" for value in RNG.integers(20_000, 90_000, 30)]
    units = units_of({"estimate": [cell, *pay], "se": 9000})
    assert units.used[0] == 1 and warned(units, repr(cell), "bias")


def test_flagged_numbers_are_used():
    rates = [f"{value:.1f}" for value in RNG.normal(30, 5, 30)]
    units = units_of({"rate": ["27.1 (Unreliable)", "12*", *rates], "se": 3})
    assert units.data.raw()[:2, 0].tolist() == [27.1, 12] and warned(units, "2 rows", "flag")
