"""The numbers decide what a table is asked, and a reading is confirmed only if it stands alone."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbd_core import InputError, Settings, denoise
from cbd_core.cli import main
from cbd_core.data.tables import as_table, read_file
from cbd_core.data.units import make_units
from cbd_core.data.units.readings.describing import flags, subject
from cbd_core.data.units.readings.guessing import open_slices, readings
from cbd_core.options import apply_options, parse_options
from tests.data.units.helpers import warned

INPUTS = Path(__file__).parents[3] / "inputs" / "question"  # all simulated
TOP_SCORES = "Number of Papers with scores 6 or 7"
NO_ACCIDENTS = "Percentage Of Drivers With No Earlier Accidents"
# The measure, the right reading's columns in order, and whether that needs no question.
CASES = {
    "deaths_and_admissions.csv": ("deaths", ["deaths", "admissions"], True),
    "base_unknown_entered.csv": ("passed", ["passed", "entered"], True),
    "base_unknown_impr.csv": ("Clicks", ["Clicks", "Impr."], True),
    "base_unknown_insured.csv": ("Claims", ["Claims", "Insured"], True),
    "vintage_columns.csv": ("tauxpourmille", ["faits", "POP"], True),
    "control_limits.csv": ("INDEX_VALUE", ["OBSERVED", "EXPECTED"], True),
    "sparse_subgroup.csv": (
        "Years Lost Rate",
        ["Years Lost Rate", "95% CI - Low", "95% CI - High"],
        True,
    ),
    "adjusted_rate.csv": ("value", ["value", "lowercl", "uppercl"], False),
    "wrong_numerator.csv": (TOP_SCORES, [TOP_SCORES, "Total Papers Sat"], False),
    "betahat.csv": ("betahat", ["betahat", "sebetahat"], True),
    "customers_mixed_case.csv": ("outcome", ["outcome", "segment", "arm"], False),
    "respondent_duplicates.csv": ("smoker", ["smoker", "district"], False),
    "long_names.csv": ("purchases", ["purchases", "visits"], True),
}


def columns_of(units):
    chosen, arm = units.settings, units.settings.grouping.arm
    named = [own[0] for own in chosen.columns.values() if isinstance(own[0], str)]
    return [*named, *chosen.grouping.by, *([arm.column] if arm else [])]


def units_in(name, **changes):
    return make_units(read_file(INPUTS / name), Settings().changed(**changes))


def units_from(frame, **changes):
    return make_units(as_table(pd.DataFrame(frame)), Settings().changed(**changes))


@pytest.mark.parametrize("name", CASES)
def test_each_case_is_right_unaided(name):
    units, (_, columns, is_confirmed) = units_in(name), CASES[name]
    assert (columns_of(units), units.settings.confirmed) == (columns, is_confirmed)
    assert [text.startswith("Unconfirmed reading:") for text in units.urgent] == [True] * (
        not is_confirmed
    )


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("seed", range(4))
def test_it_stays_right_under_nonsense_names_in_any_order(name, seed):
    (measure, columns, _), table = CASES[name], read_file(INPUTS / name)
    order = np.random.default_rng(seed).permutation(table.columns)
    names = {old: f"zork{chr(97 + at)}q" for at, old in enumerate(order)}
    disguised = as_table(table.frame[order].rename(columns=names), table.detected)
    units = make_units(disguised, Settings(measure=names[measure]))
    assert columns_of(units) == [names[column] for column in columns]
    assert np.array_equal(units.data.raw(), units_in(name, measure=measure).data.raw())


@pytest.mark.parametrize("name", CASES)
def test_the_flags_that_are_printed_give_that_reading_confirmed(name):
    table = read_file(INPUTS / name)
    for found in [each for each in readings(table, Settings()) if each.support][:3]:
        asked = apply_options(Settings(), parse_options(["file", *shlex.split(flags(found))]))
        units, meant = make_units(table, asked), found.adopted(Settings()).changed(confirmed=True)
        assert units.settings.confirmed
        assert np.array_equal(units.data.raw(), make_units(table, meant).data.raw())


def test_death_rates_are_compared_with_the_overall_rate_and_no_caution():
    frame, result = (
        pd.read_csv(INPUTS / "deaths_and_admissions.csv"),
        denoise(INPUTS / "deaths_and_admissions.csv"),
    )
    assert result.estimates.raw.to_numpy() == pytest.approx(frame.deaths / frame.admissions)
    assert result.summary["reference"] == pytest.approx(
        [frame.deaths.sum() / frame.admissions.sum()], rel=1e-3
    )
    assert (result.summary["reading_status"], result.summary["warnings"]) == ("confirmed", [])


def test_control_limits_are_no_interval():
    units = units_in("control_limits.csv")
    assert len(units.used) == 80 and units.data.raw().std() == pytest.approx(0.09, abs=0.015)
    limits = {"value": "INDEX_VALUE", "ci_lower": "PO_LL", "ci_upper": "PO_UL"}
    assert warned(units_in("control_limits.csv", columns=limits), "may be control limits")


def test_the_crude_counts_are_offered_after_the_adjusted_rate():
    assert warned(units_in("adjusted_rate.csv"), "--value total_count --exposure total_pop")


def test_every_sheet_is_looked_at():
    for changes in ({}, {"measure": "Years Lost Rate"}):
        units = units_in("first_sheet.xlsx", **changes)
        assert (units.settings.reading.sheet, units.names) == ("Measure Data", ("Years Lost Rate",))
    assert units_in("first_sheet.xlsx", reading={"sheet": "Rankings"}).names == ("Z-Score",)


def test_a_percentage_is_no_count_under_any_name():
    frame = pd.read_csv(INPUTS / "percent_as_count.csv")
    for table, measure in ((frame, None), (frame.set_axis(list("fgj"), axis=1), "j")):
        with pytest.raises(InputError, match="out of how many"):
            units_from(table, measure=measure)
    units = units_from(frame, measure=NO_ACCIDENTS, columns={"trials": 500})
    assert units.data.raw()[:, 0] == pytest.approx(frame[NO_ACCIDENTS] / 100)


def test_labels_that_differ_in_case_or_spacing_are_one():
    frame = pd.read_csv(INPUTS / "customers_mixed_case.csv")
    cells = frame.assign(arm=frame.arm.str.lower()).groupby(["segment", "arm"]).outcome.sum()
    frame.loc[::7, "segment"] = " " + frame.segment[::7].str.lower()
    units = units_from(frame)
    assert units.frame.segment.tolist() == cells.index.levels[0].tolist()
    assert units.frame.treated_successes.tolist() == cells[:, "treatment"].tolist()
    assert (units.unit_of_row >= 0).all() and warned(units, "'arm'", "case or spacing")
    wards = {
        "value": np.sin(np.arange(40)),
        "se": 1.0,
        "area": ["North", "north ", "South", "North"] * 10,
    }
    assert units_from(wards, prior={"group": "area"}).group_names == ("North", "South")


def test_a_stray_label_or_a_total_does_not_change_the_reading():
    frame = pd.read_csv(INPUTS / "customers_mixed_case.csv")
    frame.loc[0, "arm"] = "control."
    frame.loc[len(frame)] = ["Total", "", frame.outcome.sum()]
    units = units_from(frame)
    assert (units.settings.grouping.arm.control, len(units.used)) == ("control", 20)


def test_respondents_with_the_same_answers_are_no_duplicates():
    chosen = {"grouping": {"by": "district"}, "columns": {"value": "smoker"}}
    assert not warned(units_in("respondent_duplicates.csv", **chosen), "duplicate")
    frame = pd.read_csv(INPUTS / "respondent_duplicates.csv").reset_index(names="person")
    assert warned(units_from(pd.concat([frame, frame[:90]]), **chosen), "90 exact duplicates")


def test_any_label_can_be_the_outcome():
    frame = pd.read_csv(INPUTS / "respondent_duplicates.csv")
    worded = frame.assign(smoker=np.where(frame.smoker, "Smokes", "Never"))
    units = units_from(worded, measure="smoker")
    assert units.settings.grouping.success == "Smokes"
    assert units.data.raw()[:, 0] == pytest.approx(frame.groupby("district").smoker.mean())
    with pytest.raises(InputError, match="no value 'Quit'.*'Never' and 'Smokes'"):
        units_from(worded, measure="smoker", grouping={"by": "district", "success": "Quit"})


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([20, 60, 400]), st.booleans())
def test_the_base_that_explains_a_count_beats_one_that_is_only_named(seed, rows, is_whole):
    rng = np.random.default_rng(seed)
    base = rng.lognormal(6, 1, rows)
    base = np.ceil(base) if is_whole else base.round(2)
    frame = {
        "population": rng.integers(2000, 9000, rows),
        "blip": base,
        "flurb": rng.poisson(base * rng.gamma(30, 0.002, rows)),
        "glorp": rng.normal(50, 9, rows).round(1),
    }
    assert columns_of(units_from(frame, measure="flurb")) == ["flurb", "blip"]


def test_a_second_base_that_would_do_leaves_it_unconfirmed_until_it_is_named(tmp_path, capsys):
    frame = pd.read_csv(INPUTS / "deaths_and_admissions.csv")
    frame["beds"] = (frame.admissions * np.random.default_rng(0).uniform(0.2, 0.3, 120)).astype(int)
    frame.to_csv(file := tmp_path / "wide.csv", index=False)
    saved, summary = tmp_path / "wide.cbd", tmp_path / "summary.json"

    def status(*arguments):
        main(["denoise", *map(str, arguments), "--prior", "conjugate", "--summary", str(summary)])
        return json.loads(summary.read_text())["reading_status"]

    assert status(file, "--measure", "deaths", "--save", saved) == "unconfirmed"
    assert "--value deaths --trials beds" in capsys.readouterr().err
    assert status(saved) == "unconfirmed"
    assert status(saved, "--value", "deaths", "--trials", "admissions") == "confirmed"


def long_table(years=3, share=1.0):
    rng = np.random.default_rng(0)
    index = [[f"Player {n}" for n in range(90)], range(2024 - years, 2024)]
    frame = pd.MultiIndex.from_product(index, names=["who", "season"]).to_frame(index=False)
    frame = frame.sample(frac=share, random_state=0).reset_index(drop=True)
    frame["tries"] = rng.integers(20, 400, len(frame))
    return frame.assign(made=rng.binomial(frame.tries, 0.4))


@pytest.mark.parametrize(
    "frame",
    [
        long_table(),
        long_table(share=0.45),
        long_table().assign(unique_id=lambda f: f.who + f.season.astype(str)),
        long_table().assign(
            club=lambda f: f.who.str[7:].astype(int).floordiv(3).map("C{}".format),
            who=lambda f: f.who.str[7:].astype(int).mod(45).map("P{}".format),
        ),
    ],
)
def test_slices_are_asked_about(frame):
    units = units_from(frame)
    assert not units.settings.confirmed
    assert open_slices(as_table(frame), units.settings.changed(prior={"group": None})).splits == (
        "season",
    )
    assert units_from(frame, rows={"where": "season=2023"}).settings.confirmed


CELLS = [
    lambda rng, n: rng.poisson(3, n),
    lambda rng, n: rng.integers(0, 2, n),
    lambda rng, n: rng.integers(20, 900, n),
    lambda rng, n: rng.normal(0, 1, n).round(2),
    lambda rng, n: rng.random(n).round(3),
    lambda rng, n: np.where(rng.random(n) < 0.8, np.nan, rng.poisson(40, n)),
    lambda rng, n: np.full(n, rng.choice([0, 1, 7.5, np.nan])),
    lambda rng, n: rng.choice([1e300, -1e300, 1e-300, np.inf, 0], n),
    lambda rng, n: rng.choice(["control", "Test", "", "x y"], n),
    lambda rng, n: rng.integers(0, 5, n).astype(str).astype(object) + " site",
]
WORDS = "n se sd rate pct mean lower upper cases year p t r moe OR control_n treated_n arm fail zq"


@settings(max_examples=150)
@given(st.integers(0, 10**9), st.sampled_from([1, 3, 12, 60]), st.integers(1, 7))
def test_any_table_gives_readings_that_can_be_described_or_a_message(seed, rows, width):
    rng = np.random.default_rng(seed)
    names = list(map(str, rng.choice(WORDS.split(), width, replace=False)))
    table = as_table(pd.DataFrame({n: CELLS[rng.integers(len(CELLS))](rng, rows) for n in names}))
    for measure in (None, names[0]):
        found = readings(table, Settings(measure=measure))
        assert len({flags(each) for each in found}) == len(found)
        assert all(measure in (None, *each.used) and subject(table, each) for each in found)
        try:
            units = make_units(table, Settings(measure=measure))
        except InputError:
            continue
        assert units.settings.confirmed != warned(units, "Unconfirmed reading")


def test_names_alone_settle_nothing_in_a_wide_table():
    rng = np.random.default_rng(0)
    narrow = {"estimate": rng.normal(0, 2, 50), "se": rng.uniform(0.5, 1, 50)}
    wide = narrow | {f"other {letter}": rng.normal(9, 2, 50) for letter in "abcdefg"}
    assert units_from(narrow).settings.confirmed and not units_from(wide).settings.confirmed
    assert units_from(wide | {"z": narrow["estimate"] / narrow["se"]}).settings.confirmed


def test_a_large_count_with_a_second_base_is_asked_about():
    rng = np.random.default_rng(0)
    stays = rng.integers(8000, 40_000, 40)
    frame = {"left": stays, "Patient days": (stays * rng.uniform(4, 5, 40)).astype(int)}
    units = units_from(frame | {"back": rng.binomial(stays, 0.12)}, measure="back")
    assert not units.settings.confirmed


def test_a_rating_is_no_share_of_a_price():
    rng = np.random.default_rng(0)
    frame = {"Average rating": rng.uniform(3, 5, 60).round(1), "Price": rng.integers(15, 60, 60)}
    with pytest.raises(InputError, match="Nothing says how noisy"):
        units_from(frame, measure="Average rating")


def test_the_slice_proposed_is_the_latest_and_has_the_most_data():
    parts = [long_table().assign(kind=kind) for kind in ("Flickor", "Pojkar")]
    whole = parts[0].assign(kind="Samtliga", tries=2 * parts[0].tries, made=2 * parts[0].made)
    table = as_table(pd.concat([*parts, whole], ignore_index=True))
    chosen = Settings(likelihood="binomial", columns={"value": "made", "trials": "tries"})
    assert open_slices(table, chosen).usual == {"season": "2023", "kind": "Samtliga"}


def test_losing_many_individuals_leads_the_cautions():
    frame = pd.read_csv(INPUTS / "customers_mixed_case.csv")
    frame.loc[::9, "arm"] = "new treatment"
    arm = {"column": "arm", "treated": "treatment", "control": "control"}
    units = units_from(frame, measure="outcome", grouping={"by": "segment", "arm": arm})
    assert any("leave out 334" in text for text in units.urgent)
