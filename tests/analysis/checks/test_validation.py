"""Scores on hidden and later data, against the true values of simulations."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.calibration.held_out import LATER, ROWS, THINNED, scores_and_truths
from cbd_core import InputError, denoise
from cbd_core.analysis.checks import advice, splitting
from cbd_core.analysis.checks.follow_up import follow_up
from cbd_core.analysis.checks.rehearsal import rehearse
from cbd_core.analysis.checks.splitting import validate
from cbd_core.analysis.outputs import summary
from cbd_core.analysis.validation import Hidden
from cbd_core.cli import main
from cbd_core.data.tables import as_table
from cbd_core.report import evidence
from cbd_core.report.charts.checks import evidence_chart
from cbd_core.stats.held_out import HIDDEN
from tests.analysis.checks.cases import NAMES, case, measurements, result_of

CONJUGATE = {"prior": {"kind": "conjugate"}}
QUICK = {"methods": ["bayes", "variance"], **CONJUGATE}
UNSPLITTABLE = ("exponential", "geometric", "own alone")


def sentence(result, found):
    return evidence.evidence_sentence(replace(result, validation=found), 0)


def two_periods(count=400, stated=1.0, drift=0.0, seed=0):
    rng = np.random.default_rng(seed)
    truth, names = rng.normal(size=count), [f"Unit {i}" for i in range(count)]
    moved = (truth, truth + drift * rng.normal(size=count))
    return (pd.DataFrame({"name": names, "value": rng.normal(t, 1), "se": stated}) for t in moved)


@pytest.mark.parametrize("kind", [*THINNED, *ROWS, *LATER])
def test_scores_agree_with_the_truth_within_their_standard_errors(kind):
    found = scores_and_truths(kind, "bell, shifted", 500, 0, "conjugate", rounds=3)
    for name, (measured, true) in found.items():
        assert abs(measured.value - true) < 3.3 * measured.se, name
    gain = found["gain"][0]
    assert gain.value > 2 * gain.se


def test_standard_errors_are_neither_too_small_nor_too_large():
    trials = [
        scores_and_truths("normal", "unequal groups", 60, seed, "conjugate", 4)
        for seed in range(30)
    ]
    for name in ("raw error", "Bayes error", "gain", "true variance"):
        scores = [(each[name][0].value - each[name][1]) / each[name][0].se for each in trials]
        assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4, name


def test_normal_theory_for_a_fit_to_four_fifths_of_the_information():
    values = np.sqrt(2) * stats.norm.ppf((np.arange(5000) + 0.5) / 5000)
    scores = validate(result_of({"value": values, "se": 1.0}, **QUICK)).coordinates[0]
    kept = 1 / (1 + 1.25)
    assert scores.error({"raw": 1}).value == pytest.approx(1.25, rel=0.03)
    assert scores.error({"bayes": 1}).value == pytest.approx(1 - kept, rel=0.04)
    assert scores.true_variance.value == pytest.approx(1, rel=0.08)
    assert scores.spread("bayes").value == pytest.approx(kept**0.5, rel=0.06)
    assert scores.top_tenth("raw").value == pytest.approx(1.755 * 1.5, rel=0.04)
    assert scores.top_tenth(HIDDEN).value == pytest.approx(1.755 * 1.5 * kept, rel=0.1)
    assert scores.coverage(0.8).value == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("name", NAMES)
def test_every_kind_of_analysis_is_scored_or_says_why_not(name):
    result = case(name)
    if name in UNSPLITTABLE:
        with pytest.raises(InputError, match="later measurement|need a model"):
            validate(result)
        return
    tested = replace(result, validation=validate(result, rounds=2))
    scores = summary(tested)["validation"]
    assert len(scores) == result.dimension * len(result.estimates)
    assert all(each["standard_error"] > 0 for each in scores.values())
    words = [
        *evidence.evidence_sentences(tested),
        evidence.top_tenth_sentence(tested, 0),
        evidence.coverage_sentence(tested, 0),
        evidence.evidence_table(tested, 0).to_string(),
    ]
    assert not any(bad in " ".join(words) for bad in ("nan", "undefined"))
    assert np.isfinite(evidence_chart(tested, 0).rows[0].panels[0].y.limits).all()


def test_it_is_seeded_and_blind_to_row_order():
    frame = pd.DataFrame(measurements(100))
    first, shuffled, other = (
        validate(result_of(rows, seed=seed, **QUICK), rounds=2).coordinates[0].error({"bayes": 1})
        for rows, seed in ((frame, 0), (frame[::-1], 0), (frame, 1))
    )
    assert first == pytest.approx(shuffled) and first != other


def test_large_tables_are_sampled_and_it_says_so(monkeypatch):
    monkeypatch.setitem(splitting.SIZES, 1, (50, 2))
    found = validate(case("conjugate"))
    assert found.coordinates[0].count == 50 and "sample of 50 of the 80" in found.notes[0]


def grouped(values, **settings):
    frame = pd.DataFrame({"name": np.repeat(np.arange(len(values)), values.shape[1])})
    chosen = {"columns": {"value": "y"}, "grouping": {"by": "name"}, "version": 2, **QUICK}
    return result_of(frame.assign(y=values.ravel()), **chosen, **settings)


def test_long_groups_are_thinned_first(monkeypatch):
    monkeypatch.setattr(splitting, "MOST_ROWS", 20_000)
    monkeypatch.setattr(splitting, "FEWEST_SAMPLED", 1000)
    rng = np.random.default_rng(0)
    found = validate(grouped(rng.normal(rng.normal(size=(1000, 1)), 4, (1000, 80))), rounds=4)
    assert "random 50% of their rows" in found.notes[0]
    assert found.coordinates[0].error({"raw": 1}).value == pytest.approx(16 / 32, rel=0.12)


def test_split_rows_show_noise_that_the_model_leaves_out():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(20, 0.5, (200, 1)) * rng.gamma(3, 1 / 3, (200, 10)))
    result = grouped(counts, likelihood="poisson", noise={"test_dispersion": False})
    found = validate(result, rounds=4)
    assert found.hidden is Hidden.ROWS and "rows vary more" in found.warnings(0.95)[0]
    assert found.coordinates[0].error({"raw": 1}).value == pytest.approx((10 + 35) / 8, rel=0.15)


def test_understated_errors_pass_thinning_and_fail_a_later_measurement():
    first, later = two_periods(stated=0.5)
    result = result_of(first, label="name", **QUICK)
    assert validate(result, rounds=3).warnings(0.95) == []
    found = follow_up(result, as_table(later))
    assert "noise is larger than stated" in replace(result, validation=found).warnings[0]
    scores = found.coordinates[0]
    assert scores.true_variance.root[2] < scores.spread("variance").value
    honest, later = two_periods()
    assert follow_up(result_of(honest, label="name", **QUICK), as_table(later)).warnings(0.95) == []


def test_it_says_when_denoising_hurt_made_no_difference_or_cannot_be_judged():
    first, later = two_periods(stated=1.0)
    wide = result_of(first.assign(value=4 * first.value, se=8.0), label="name", **QUICK)
    same = as_table(later.assign(value=4 * first.value + 0.3 * later.value, se=0.4))
    assert "denoising did not help" in sentence(wide, follow_up(wide, same))
    precise = result_of(first.assign(se=0.02), **QUICK)
    assert "next to no difference" in sentence(precise, validate(precise, rounds=10))
    few = result_of(first[:8].assign(se=0.5), label="name", **QUICK)
    assert "cannot tell" in sentence(few, follow_up(few, as_table(later)))


def test_the_advice_lets_the_data_overrule_the_simulation():
    first, later = two_periods()
    result = result_of(first.assign(value=4 * first.value, se=5.0), label="name", **QUICK)
    same = as_table(later.assign(value=4 * first.value + 0.3 * later.value, se=0.4))
    rehearsal = rehearse(result, rounds=3)
    simulated, judged = (
        advice.purposes(replace(result, validation=found), rehearsal, 0)
        for found in (None, follow_up(result, same))
    )
    assert (simulated[0].best, simulated[0].judged_by) == (["bayes"], "Simulation")
    assert (judged[0].best, judged[0].judged_by) == (["raw"], "Your data")
    assert judged[2].judged_by == "Simulation"


def test_drift_is_not_taken_for_too_wide_a_spread():
    first, later = two_periods(2000)
    result = result_of(first, label="name", **QUICK)
    scores = follow_up(result, as_table(later.assign(value=0.5 * later.value))).coordinates[0]
    assert "variance" not in advice.wrongly_spread(scores)
    assert advice.wrongly_spread(validate(result, rounds=2).coordinates[0]) == {"raw", "bayes"}


def test_units_are_matched_by_name_and_the_others_are_named():
    first, later = two_periods(40)
    result = result_of(first, label="name", **QUICK)
    untidy = later.assign(name=" " + later.name.str.upper()).rename(columns={"name": "who"})
    extra = pd.DataFrame({"who": ["Newcomer", " UNIT 5"], "value": 0.0, "se": 1.0})
    found = follow_up(result, as_table(pd.concat([untidy[2:], extra])[::-1]))
    assert found.unmatched == ("Unit 0", "Unit 1", "Unit 5") and "Newcomer" in found.unfitted
    assert all(name in " ".join(found.warnings(0.95)) for name in ("Unit 0", "Newcomer", "several"))
    both = first.index.difference([0, 1, 5])
    direct = ((first.value - later.value)[both] ** 2 - 1).mean()
    assert found.coordinates[0].error({"raw": 1}).value == pytest.approx(direct)


@pytest.mark.parametrize("layout", ["columns", "numbered columns", "rows", "other names"])
def test_the_later_numbers_are_found_wherever_they_are(layout):
    first, later = two_periods(40)
    wide, settings, second = first.assign(y1=first.value, y2=later.value), {}, None
    if layout == "rows":
        wide = pd.concat([first.assign(year=1), later.assign(year=2)])
        settings = {"rows": {"where": "year=1"}, "later": {"where": "year=2"}}
    elif layout == "columns":
        settings = {"later": {"columns": {"value": "y2"}}, "label": None}
    elif layout == "numbered columns":
        settings, second = {"columns": {"value": "y1", "se": "se"}}, wide
    else:
        second = later.set_axis(["name", "estimate", "std_error"], axis=1)
    chosen = {"columns": {"value": "value", "se": "se"}, **QUICK, **settings}
    found = denoise(wide, follow_up=second, **chosen).summary["validation"]["raw"]
    assert found["squared_error"] == pytest.approx(((first.value - later.value) ** 2 - 1).mean())


@pytest.mark.parametrize(
    ("change", "label", "message"),
    [
        (lambda first, later: first[::-1], "name", "very numbers that were fitted"),
        (lambda first, later: later.assign(name="x" + later.name), "name", "No unit matches"),
        (lambda first, later: later[:4], "name", "Only 4 of the units"),
        (lambda first, later: later[["name"]], "name", "cannot be read"),
        (lambda first, later: later, None, "these have none"),
    ],
)
def test_an_unusable_later_table_is_explained(change, label, message):
    first, later = two_periods(40)
    result = result_of(first if label else first[["value", "se"]], label=label, **QUICK)
    with pytest.raises(InputError, match=message):
        follow_up(result, as_table(change(first, later)))


def test_the_command_reports_scores_and_keeps_the_later_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, frame in zip(("a.csv", "b.csv"), two_periods(100), strict=True):
        frame.to_csv(name, index=False)

    def run(options):
        main(f"denoise {options} --prior conjugate --methods bayes --summary s.json".split())
        return json.loads((tmp_path / "s.json").read_text())

    assert run("a.csv")["validation"] == {}
    assert list(run("a.csv --validate --report r.pptx")["validation"]) == ["raw", "bayes"]
    later = run("a.csv --follow-up b.csv --save a.cbd --report r.html")
    assert later["validation_test"]["kind"] == "follow-up" and run("a.cbd") == later
    said = [line[5:] for line in capsys.readouterr().err.splitlines() if "Predicting" in line]
    assert said[0] in (tmp_path / "r.html").read_text("utf-8")
    pd.DataFrame({"wait": np.arange(1, 40) / 7}).to_csv("w.csv", index=False)
    waits = run("w.csv --likelihood exponential --validate")
    assert waits["validation"] == {} and "cannot be split" in " ".join(waits["warnings"])


def test_later_rows_of_uneven_spread_give_their_own_noise():
    rng = np.random.default_rng(0)
    first, later = rng.normal(0, np.exp(rng.normal(size=(100, 1))), (2, 100, 4))
    frame = pd.DataFrame({"name": np.repeat(np.arange(100), 4), "y": later.ravel()})
    found = follow_up(grouped(first), as_table(frame)).coordinates[0].error({"raw": 1})
    terms = (first.mean(axis=1) - later.mean(axis=1)) ** 2 - later.var(axis=1, ddof=1) / 4
    assert found.value == pytest.approx(terms.mean())


def test_a_later_table_that_includes_the_fitted_data_is_suspected():
    first, later = two_periods()
    cumulative = later.assign(value=(3 * first.value + later.value) / 4, se=0.9)
    found = follow_up(result_of(first, label="name", **QUICK), as_table(cumulative))
    assert "share no observations" in found.warnings(0.95)[0]
