"""Tables as people publish them are read rightly, or with a question."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cbd_core import InputError, Settings, denoise
from cbd_core.data.tables import as_table, read_file, read_table
from cbd_core.data.units import guess_with_doubts, make_units
from cbd_core.data.units.readings.guessing import readings
from tests.data.units.helpers import table_of, warned
from tests.data.units.published import TABLES, published

INPUTS = Path(__file__).parents[3] / "inputs"  # all simulated
CASES = {
    "fold_changes.csv": {"value": "log2FoldChange", "se": "lfcSE"},
    "odds_ratio_log_se.tsv": {"ratio": "OR", "log_se": "SE"},
    "odds_ratio_ci.csv": {"ratio": "or", "ci_lower": "ci.lb", "ci_upper": "ci.ub"},
    "effect_and_t.tsv": {"value": "logFC", "statistic": "t"},
    "margin_of_error_as_se.csv": {"value": "Estimate", "margin": "Margin of Error"},
    "two_header_rows.csv": {"value": "T01_001E", "margin": "T01_001M", "ci_level": 90},
    "rate_as_exposure.csv": {"value": "cases", "trials": "residents_total"},
    "expected_rate_as_exposure.csv": {"value": "Number of Returns", "trials": "Number of Stays"},
    "flagged_rate_over_counts.tsv": {"value": "Deaths", "exposure": "Population", "per": 100_000},
    "tally_z_count.csv": {"value": "z"},
    "score_as_successes.csv": {"r": "ri", "size": "ni"},
    "long_form_pooled.csv": {"value": "Value", "ci_lower": "Lower CI", "ci_upper": "Upper CI"},
    "repeated_rows.csv": {"value": "estimate", "se": "se"},
    "thousands_points.csv": {"value": "conversions", "trials": "visits"},
    "total_row.csv": {"value": "conversions", "trials": "visits"},
}


def roles_of(chosen, numbers=False):
    found = {role: own[0] if len(own) == 1 else own for role, own in chosen.columns.items()}
    return {role: own for role, own in found.items() if numbers or not isinstance(own, float)}


def units_in(name, **changes):
    return make_units(read_file(INPUTS / name), Settings().changed(**changes))


@pytest.mark.parametrize("name", CASES)
def test_each_case_needs_no_flags(name):
    units = units_in(name)
    assert roles_of(units.settings, numbers=True) == CASES[name]
    assert len(units.frame) - len(units.used) == (name == "total_row.csv")


def test_what_each_case_has_to_say():
    assert units_in("tally_z_count.csv").weights.sum() == 8065
    assert warned(units_in("margin_of_error_as_se.csv"), "Unconfirmed", "--ci-level 90")
    assert warned(units_in("repeated_rows.csv"), "8 exact duplicates", "rows 21, 22")
    assert len(units_in("repeated_rows.csv", rows={"drop_duplicates": True}).used) == 20
    long = units_in("long_form_pooled.csv")
    assert long.group_names == ("everyone", "under ten") and warned(long, "once for each 'Age'")
    pointed, plain = units_in("thousands_points.csv"), units_in("total_row.csv")
    assert np.array_equal(pointed.data.as_rows(), plain.data.as_rows())
    assert units_in("flagged_rate_over_counts.tsv").read_as == (
        "Read as Deaths relative to Population, as in K01: 11 Deaths among 23,540 Population "
        "(rates are per 100,000). The numbers agree: 'Rate' is 'Deaths' over 'Population', "
        "times 100,000."
    )


def test_two_arms_are_read_as_their_difference():
    frame, units = pd.read_csv(INPUTS / "two_arm_means.csv"), units_in("two_arm_means.csv")
    assert units.data.raw()[:, 0] == pytest.approx(frame.m1i - frame.m2i)
    assert units.settings.confirmed


@pytest.mark.parametrize("name", TABLES)
def test_published_tables(name):
    frame, roles = published(name)
    chosen, doubts = guess_with_doubts(table_of(frame.round(4)), Settings())
    assert roles_of(chosen) == roles
    assert bool(doubts) == (name == "z_scores")


@settings(max_examples=150)
@given(
    st.sampled_from(list(TABLES)),
    st.integers(0, 10**6),
    st.sampled_from([0, 0.4, 1]),
)
def test_disguised_tables_are_right_or_questioned(name, seed, renamed):
    rng = np.random.default_rng(seed)
    frame, _ = published(name, seed, int(rng.choice([12, 40, 150])))
    plain = make_units(as_table(frame), guess_with_doubts(as_table(frame), Settings())[0]).data
    unrelated = {
        "mean_age": rng.normal(45, 8, len(frame)),
        "quality": rng.integers(1, 6, len(frame)),
        "weight": rng.random(len(frame)),
        "staff": rng.integers(5, 900, len(frame)),
        "change": rng.normal(0, 1, len(frame)),
    }
    frame = frame.assign(**{key: own for key, own in unrelated.items() if rng.random() < 0.5})
    frame = frame[rng.permutation(frame.columns)]
    frame.columns = [
        f"q{chr(97 + j)}" if rng.random() < renamed else n for j, n in enumerate(frame)
    ]
    text = frame.to_csv(index=False, float_format=str(rng.choice(["%.3f", "%.3g", "%.6g"])))
    try:
        table = read_table(text.encode())
        chosen, doubts = guess_with_doubts(table, Settings())
        units = make_units(table, chosen)
    except InputError:
        return
    if not doubts:
        # Right means the same values, in any units, each as many of its errors from the average.
        scores = []
        for data in (plain.take(units.used), units.data):
            raw = data.raw()
            scores.append((raw - raw.mean()) / data.standard_error(raw))
        assert np.median(abs(scores[0] - scores[1]) / (1 + abs(scores[0]))) < 0.1, roles_of(chosen)


@pytest.mark.parametrize(
    "header",
    [
        "Schätzwert,Standardfehler",
        "moyenne,erreur type",
        "estimación,error estándar",
        "média,erro padrão",
        "stima,errore standard",
    ],
)
def test_names_in_other_languages(header):
    rng, (value, se) = np.random.default_rng(0), header.split(",")
    table = table_of(
        {se: rng.uniform(0.5, 1, 30), "x2": rng.random(30), value: rng.normal(size=30)}
    )
    chosen, doubts = guess_with_doubts(table, Settings())
    assert (roles_of(chosen), doubts) == ({"value": value, "se": se}, [])


def test_a_rate_whose_stated_noise_is_not_its_counts_is_kept():
    frame, _ = published("pass_rates")
    share = frame.passed / frame.entered
    counting = 100 * np.sqrt(share * (1 - share) / frame.entered)
    for design_effect, lead in ((1, "passed"), (6, "pass_rate")):
        table = table_of(frame.assign(pass_rate_se=counting * design_effect**0.5))
        assert readings(table, Settings())[0].leads == (lead,)
        # The first release read the percentages, which is valid, so scripts keep their units.
        assert roles_of(guess_with_doubts(table, Settings())[0])["value"] == "pass_rate"


def test_flags_keep_their_meaning_and_hear_what_speaks_against_them():
    units = units_in("odds_ratio_log_se.tsv", columns={"value": "OR", "se": "SE"})
    assert units.data.raw()[0, 0] == 0.799256
    assert warned(units, "'SE' is the error of the log of 'OR'")


def test_several_measures_are_offered():
    frame, _ = published("census")
    table = table_of(frame.assign(B25064_001E=frame.B19013_001E // 40, B25064_001M=70))
    chosen, doubts = guess_with_doubts(table, Settings())
    assert "--value B25064_001E --margin B25064_001M --ci-level 90" in doubts[0]


def test_census_codes_in_lower_case_keep_their_level():
    frame, _ = published("census")
    chosen = guess_with_doubts(table_of(frame.iloc[:, 1:].rename(columns=str.lower)), Settings())[0]
    assert roles_of(chosen, True) == {
        "value": "b19013_001e",
        "margin": "b19013_001m",
        "ci_level": 90,
    }


def test_cdc_wonder():
    frame, _ = published("French")
    lines = ['"Notes"\t"County"\t"County Code"\tDeaths\tPopulation\tCrude Rate']
    for row, (name, people, deaths, _) in enumerate(frame.itertuples(index=False)):
        deaths //= 10
        rate = "Unreliable" if deaths < 20 else f"{1e5 * deaths / people:.1f}"
        deaths, rate = ("Suppressed",) * 2 if deaths < 10 else (deaths, rate)
        lines.append(f'\t"{name}"\t"{1001 + 2 * row:05}"\t{deaths}\t{people}\t{rate}')
    lines += [
        f'"Total"\t\t\t900\t{frame.Habitants.sum()}\t9.9',
        '"---"',
        '"Dataset: simulated"',
        '"---"',
    ]
    table = read_table("\r\n".join([*lines, '"Query Date: today"', ""]).encode())
    units = make_units(table, Settings(measure="Crude Rate"))
    assert "per" not in make_units(table, Settings()).columns  # as scripts have had it
    assert roles_of(units.settings, True) == {
        "value": "Deaths",
        "exposure": "Population",
        "per": 1e5,
    }
    assert (len(units.frame), len(units.used), table.warnings) == (41, 40, ())
    assert warned(units, "'Suppressed' as 1 to 9")


@pytest.mark.parametrize("names", [("k", "n"), ("accidents", "drivers"), ("Schäden", "Verträge")])
@pytest.mark.parametrize("backwards", [False, True])
def test_a_tally_under_any_names(names, backwards):
    frame = pd.DataFrame(zip(range(7), [410, 520, 300, 90, 31, 6, 2], strict=True), columns=names)
    result = denoise(frame.iloc[:, :: -1 if backwards else 1], methods=["bayes"])
    assert (result.settings.frequency, result.summary["n_used"]) == (names[1], 1359)


def test_numbered_units_are_no_tally():
    counts = np.random.default_rng(0).poisson(np.random.default_rng(1).gamma(2, 20, 30))
    assert denoise(pd.DataFrame({"i": range(30), "count": counts})).settings.frequency is None


@pytest.mark.parametrize(
    ("header", "cells", "roles"),
    [
        ("HR (95% CI)", "{r:.2f} ({low:.2f}–{high:.2f})", "ratio ci_lower ci_upper"),
        ("OR|95% CI", "{r:.2f}|{low:.2f}-{high:.2f}", "ratio ci_lower ci_upper"),
        ("Effect [95% CI]", "{b:.2f} [{less:.2f}, {more:.2f}]", "value ci_lower ci_upper"),
        ("Mean ± SD", "{b:.2f} ± {sd:.2f}", "value sd size"),
        ("Estimate (SE)", "{b:.2f}** ({se:.3f})", "value se"),
        ("Fold change|p-value", "{r:.4f}|{p:.4g}", "ratio p_value"),
        ("HR|P", "{r:.4f}|{p:.4g}", "ratio p_value"),
        ("Mean|SD|Total", "{b:.2f}|{sd:.2f}|900", "value sd size"),
    ],
)
def test_tables_as_journals_print_them(header, cells, roles):
    frame, _ = published("broom")
    size = "" if "Total" in header else "|N"
    lines = [f"Subgroup|% female|{header}{size}"]
    for row, (name, b, se, z, _) in enumerate(frame.itertuples(index=False)):
        less, more = b - 1.96 * se, b + 1.96 * se
        numbers = {"r": np.exp(b), "low": np.exp(less), "high": np.exp(more), "sd": 30 * se}
        own = cells.format(b=b, se=se, p=2 * stats.norm.sf(abs(z)), less=less, more=more, **numbers)
        lines.append(f"{name}|{40 + row * row % 23}.5|{own}{'|900' * bool(size)}")
    units = make_units(read_table("\n".join(lines).encode()), Settings())
    assert list(roles_of(units.settings)) == roles.split()
    errors = units.data.location_and_width()[1][:, 0]
    assert errors == pytest.approx(frame["std.error"].to_numpy(), rel=0.1)


def test_arms_in_another_language():
    rng = np.random.default_rng(0)
    names = ["Ereignisse Intervention", "N Intervention", "Ereignisse Kontrolle", "N Kontrolle"]
    table = table_of(
        dict(zip(names, rng.integers([0, 50, 0, 50], [30, 90] * 2, (20, 4)).T, strict=True))
    )
    assert guess_with_doubts(table, Settings())[0].likelihood == "table2x2"


@pytest.mark.parametrize("base", ["100,000", "100k", "100000 people"])
def test_a_rate_and_its_population_give_the_count_back(base):
    frame, _ = published("Spanish")
    table = table_of({"Population": frame["Población"], f"Deaths per {base}": frame.Tasa.round(2)})
    assert make_units(table, Settings()).data.observed[:, 0].tolist() == frame.Defunciones.tolist()


@pytest.mark.parametrize(
    "header",
    [
        "Ee,Ne,Ec,Nc",
        "intervention_events,intervention_size,comparator_events,comparator_size",
        "Me,Se,Ne,Mc,Sc,Nc",
        "Treatment M,Treatment SD,Treatment N,Control M,Control SD,Control N",
    ],
)
def test_arms_as_reviews_name_them(header):
    rng, names = np.random.default_rng(0), header.split(",")
    arms = []
    for sizes in rng.integers(200, 2000, 15) + rng.integers(0, 20, (2, 15)):
        means = [rng.normal(5, 1, 15), rng.uniform(1, 2, 15)]
        arms += [*(means if len(names) == 6 else [rng.binomial(sizes, 0.01)]), sizes]
    table = dict(zip(names, arms, strict=True))
    if "comparator" in header:  # the totals of the whole review are no study's sizes
        table |= {"all_intervention_total": arms[1].sum(), "all_comparator_total": arms[3].sum()}
    chosen = guess_with_doubts(table_of(table), Settings())[0]
    roles = roles_of(chosen)
    assert sorted(roles.values()) == sorted(names)
    assert (roles["treated_size"], roles["control_size"]) == (names[len(names) // 2 - 1], names[-1])


def test_two_unnamed_pairs_of_counts_are_asked_about():
    rng = np.random.default_rng(0)
    one, other = rng.integers(200, 2000, 11) + rng.integers(0, 20, (2, 11))
    table = {"qa": rng.integers(0, 9, 11), "qb": one, "qc": rng.integers(0, 9, 11), "n": other}
    assert not guess_with_doubts(table_of(table), Settings())[0].confirmed


def test_an_interval_repeated_as_text_hides_no_slices():
    rng = np.random.default_rng(0)
    index = [[f"Land {n}" for n in range(30)], [2018, 2019]]
    frame = pd.MultiIndex.from_product(index, names=["Location", "Period"]).to_frame(index=False)
    rate = rng.uniform(5, 30, len(frame)).round(2)
    frame = frame.assign(Rate=rate, RateLow=rate - 2, RateHigh=rate + 2)
    frame["Shown"] = [f"{each} [{each - 2:.2f} – {each + 2:.2f}]" for each in rate]
    units = make_units(table_of(frame), Settings(measure="Rate"))
    assert units.settings.label == "Location" and warned(units, "once for each 'Period'")


def test_counts_of_individuals_that_go_together_are_asked_about():
    rng = np.random.default_rng(0)
    likes = rng.integers(20, 3000, 400)
    table = {"page": rng.choice(list("ABCDEFGHI"), 400), "like_count": likes}
    table["comment_count"] = rng.poisson(likes * rng.gamma(2, 0.2, 400))
    assert not guess_with_doubts(table_of(table), Settings())[0].confirmed
