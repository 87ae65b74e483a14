"""Where the line goes, the direction, the calls against it, and the scale of a download."""

import json

import numpy as np
import pandas as pd
import pytest

from cbd_core import InputError, denoise
from cbd_core.analysis import Side
from cbd_core.analysis.league import passed_over
from cbd_core.cli import main
from cbd_core.report import league
from cbd_core.report.listing import listing
from tests.analysis.hospitals import COUNTS, OVERALL, fitted, hospitals

QUICK = {"prior": {"kind": "conjugate"}, "methods": ["bayes"]}
RNG = np.random.default_rng(0)
SCORES, SIZES = RNG.normal(size=80), RNG.integers(200, 2000, 80)
EVENTS = RNG.poisson(SIZES / 7 * np.exp(0.2 * SCORES))
ROUNDED = np.round(SIZES * EVENTS.sum() / SIZES.sum())
TABLES = pd.DataFrame({"a": EVENTS, "n1": SIZES, "c": SIZES // 9, "n0": SIZES})
ARMS = {
    "treated_successes": "a",
    "treated_size": "n1",
    "control_successes": "c",
    "control_size": "n0",
}
RATES = {"value": "y", "exposure": "x"}


@pytest.mark.parametrize(
    ("table", "columns", "kind", "value"),
    [
        ({"y": EVENTS, "x": SIZES}, RATES, "average", EVENTS.sum() / SIZES.sum()),
        (
            {"y": EVENTS, "x": SIZES},
            RATES | {"per": 1e3},
            "average",
            1e3 * EVENTS.sum() / SIZES.sum(),
        ),
        ({"y": EVENTS, "x": SIZES / 7.01}, RATES, "expected", 1),
        ({"y": EVENTS, "x": ROUNDED}, RATES, "expected", 1),
        ({"y": EVENTS, "x": ROUNDED}, RATES | {"per": 100}, "expected", 100),
        ({"y": EVENTS, "Expected": SIZES // 11}, RATES | {"exposure": "Expected"}, "expected", 1),
        ({"y": 50 + 2 * SCORES}, {"value": "y", "se": 1}, "average", 50 + 2 * SCORES.mean()),
        ({"y": 1 + 2 * SCORES}, {"value": "y", "se": 1}, "zero", 0),
        ({"log2FC": 9 + 2 * SCORES}, {"value": "log2FC", "se": 1}, "no_effect", 0),
        ({"y": np.exp(1 + SCORES / 5)}, {"ratio": "y", "log_se": 0.1}, "no_effect", 1),
        (
            {"y": np.exp(6 + SCORES / 5)},
            {"ratio": "y", "log_se": 0.1},
            "average",
            np.exp(6 + SCORES.mean() / 5),
        ),
        (TABLES, ARMS, "no_effect", 0),
        (
            {"fold change": 9 + 2 * SCORES},
            {"value": "fold change", "se": 1},
            "average",
            9 + 2 * SCORES.mean(),
        ),
    ],
)
def test_the_line_is_natural_or_else_the_average(table, columns, kind, value):
    summary = denoise(pd.DataFrame(table), columns=columns, **QUICK).summary
    assert summary["reference_kind"] == [kind]
    assert summary["reference"] == [pytest.approx(value, rel=1e-9)]


def test_the_overall_rate_counts_frequencies_and_stays_within_hidden_ranges():
    frame = pd.DataFrame({"y": EVENTS, "x": SIZES, "n": np.resize([1, 5], 80)})
    (line,) = denoise(frame, columns=RATES, frequency="n", **QUICK).summary["reference"]
    assert line == pytest.approx((frame.y @ frame.n) / (frame.x @ frame.n))
    counts = EVENTS // 20
    frame["y"] = np.where(counts < 5, "<5", counts.astype(str))
    (line,) = denoise(frame, columns=RATES, methods=["bayes"]).summary["reference"]
    seen = counts[counts >= 5].sum()
    assert seen < line * SIZES.sum() < seen + 4 * (counts < 5).sum()


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_settings_keep_their_line_until_the_average_is_asked_for(version):
    document = {"version": version, **COUNTS, **QUICK}
    found = denoise(hospitals(), document)
    (line,) = found.summary["reference"]
    assert found.summary["reference_kind"] == ["percentile"] and line == 0.063
    assert line == pytest.approx(found._result.latent.marginals[0].quantile([0.85])[0], abs=0.005)
    asked = denoise(hospitals(), document, display={"against_average": True})
    assert asked.summary["reference"] == [pytest.approx(OVERALL)]


def command(folder, frame, *flags):
    frame.to_csv(folder / "in.csv", index=False)
    outputs = ["--out", str(folder / "out.csv"), "--summary", str(folder / "out.json")]
    main(["denoise", str(folder / "in.csv"), "--prior", "conjugate", *flags, *outputs])
    return pd.read_csv(folder / "out.csv"), json.loads((folder / "out.json").read_text())


def test_the_average_can_be_asked_for_in_one_coordinate(tmp_path):
    frame = pd.DataFrame({"u": 1 + 2 * SCORES, "v": 1 + 2 * RNG.permutation(SCORES)})
    flags = "--value u --value v --se 1 --reference 3 --reference average --better high"
    rows, summary = command(tmp_path, frame, *flags.split())
    assert summary["reference"] == pytest.approx([3, frame.v.mean()])
    assert summary["reference_kind"] == ["given", "average"]
    assert ((rows.verdict_v == "better") == (rows.call_v == "above")).all()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--trials admissions --reference 1.7", "are from 0 to 1. For 1.7%, type 0.017."),
        ("--trials admissions --reference=-0.1", "at -0.1 is not possible"),
        ("--exposure admissions --reference=-2", "are 0 or more"),
        ("--trials admissions --reference 17%", "neither a number nor 'average'"),
        ("--trials admissions --better up", "--better"),
    ],
)
def test_the_command_refuses_an_impossible_line(tmp_path, capsys, flags, words):
    with pytest.raises(SystemExit) as stop:
        command(tmp_path, hospitals(), "--value", "deaths", *flags.split())
    assert stop.value.code == 2 and words in capsys.readouterr().err


def test_earlier_settings_with_an_impossible_line_still_open_and_say_so():
    document = {"version": 2, **COUNTS, **QUICK, "display": {"reference": 1.7}}
    assert any(
        "not possible" in text for text in denoise(hospitals(), document).summary["warnings"]
    )


@pytest.mark.parametrize(("better", "above"), [("low", "worse"), ("high", "better")])
def test_a_direction_adds_a_verdict_and_changes_no_other_column(better, above):
    plain, rows = fitted().estimates, fitted(better=better).estimates
    pd.testing.assert_frame_equal(rows.drop(columns="verdict"), plain)
    below = ({"worse", "better"} - {above}).pop()
    words = {"above": above, "below": below, "unclear": "unclear"}
    assert list(rows.verdict) == [words[call] for call in rows.call] and rows.verdict.nunique() == 3
    assert (rows.raw[rows.verdict == above] > OVERALL).all()


def test_new_units_face_the_fitted_average():
    new = pd.DataFrame({"hospital": ["A", "B"], "deaths": [900, 800], "admissions": 10_000})
    found = denoise(new, apply=fitted(), display={"better": "low"})
    assert found.summary["reference"] == [pytest.approx(OVERALL)]
    assert found.summary["reference_kind"] == ["average"]
    assert list(found.estimates.verdict) == ["worse", "worse"]
    with pytest.raises(InputError, match="not possible"):
        denoise(new, apply=fitted(), display={"reference": 1.7})


def test_nothing_is_called_where_no_variation_is_detectable():
    found = denoise(hospitals(spread=0), display={"reference": 0.01}, **COUNTS, **QUICK)
    assert found.estimates.chance_above_reference.min() > 0.99
    assert set(found.estimates.call) == {"unclear"}
    assert "no real differences" in league.calls_sentence(found._result, 0)


@pytest.mark.parametrize("rate", [0.01, 0.05, 0.2])
def test_no_unit_is_called_while_a_likelier_one_is_not(rate):
    rows = fitted(false_discovery_rate=rate).estimates
    chance = rows.groupby("call", observed=True).chance_above_reference
    low, high = chance.min(), chance.max()
    assert high["below"] < low["unclear"] <= high["unclear"] < low["above"]


def test_a_precise_unit_within_the_averages_own_error_is_passed_over_with_the_reason():
    # The noisy units leave the average unsure by about 0.2, and the last one is 0.1 above it.
    values = 50 + np.linspace(-5, 5, 20)
    frame = pd.DataFrame({"value": [*values, 50.1], "se": [*[1.0] * 20, 0.005]})
    found = denoise(frame, columns={"value": "value", "se": "se"}, methods=["bayes"])
    rows, shown = found.estimates, listing(found._result)
    assert rows.chance_above_reference[20] > 0.999 and rows.call[20] == "unclear"
    assert list(np.flatnonzero(passed_over(found._result, 0, Side.ABOVE))) == [20]
    assert (
        "Row 21. The true value probably lies within" in league.who_sentences(shown, Side.ABOVE)[-1]
    )
    assert "margin of error" in league.unit_call(shown, 20)[1]


def test_logarithms_in_a_download_have_their_ratios_beside_them():
    found = denoise(TABLES, columns=ARMS, **QUICK)
    rows, names = found.estimates, list(found.estimates)
    for name in ("raw", "bayes", "interval_lower", "interval_upper"):
        assert names[names.index(name) + 1] == f"{name}_ratio"
        np.testing.assert_allclose(np.log(rows[f"{name}_ratio"]), rows[name], atol=1e-12)
    a, b, c, d = (n + 0.5 for n in (rows.a, rows.n1 - rows.a, rows.c, rows.n0 - rows.c))
    np.testing.assert_allclose(rows.raw_ratio, a * d / (b * c))
    assert {*rows.estimate_scale} == {"log-odds ratio"} == {found.summary["estimate_scale"]}


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        ({"value": "y", "trials": "x"}, "proportion, 0 to 1"),
        (RATES, "rate per 1 of x"),
        (RATES | {"per": 1000}, "rate per 1,000 of x"),
        ({"value": "y", "se": 5}, "same as y"),
        ({"ratio": "y", "log_se": 0.1}, "ratio (posterior_sd is on the log scale)"),
    ],
)
def test_a_download_names_its_scale(columns, name):
    rows = denoise(pd.DataFrame({"y": EVENTS, "x": SIZES}), columns=columns, **QUICK).estimates
    assert {*rows.estimate_scale} == {name} and "bayes_ratio" not in rows
