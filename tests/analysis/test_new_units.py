"""A fit that is saved, opened again, and given units that it never saw."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cbd_core import InputError, denoise
from cbd_core.analysis import baseline, pipeline
from cbd_core.analysis.new_units import OF_FIT, carry
from cbd_core.analysis.outputs import added_columns, summary
from cbd_core.analysis.saved_fit import MISREAD, SavedFit
from cbd_core.analysis.typed_unit import entries, typed_unit
from cbd_core.cli import main
from cbd_core.data.tables import as_table
from cbd_core.report.documents import saved
from cbd_core.report.explanation import explain
from cbd_core.report.listing import listing
from tests.analysis.checks.cases import NAMES, case, measurements, result_of

EVERY_METHOD = ["bayes", "variance", "distribution", "general", "conditional"]
CONJUGATE = {"prior": {"kind": "conjugate"}}


def reopened(result, fit=None):
    file = saved.save(saved.Saved("", b"", result.settings, fit=fit or SavedFit.of(result)))
    return saved.load(file).analyser()


def assert_same(found, wanted, rows=slice(None), **tolerance):
    found, wanted = added_columns(found), added_columns(wanted)
    assert found.keys() == wanted.keys()
    for name, values in wanted.items():
        np.testing.assert_allclose(found[name], values[rows], err_msg=name, **tolerance)


def forbid_fitting(monkeypatch):
    monkeypatch.setattr(baseline, "fit_model", None)
    for name in ("variance_estimate", "distribution_estimate", "general_estimate"):
        monkeypatch.setattr(pipeline, name, None)


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_fit_reopens_as_it_was_and_gives_its_own_rows_their_estimates(name, monkeypatch):
    result = case(name)
    forbid_fitting(monkeypatch)
    again = reopened(result).run(result.units.table, result.settings)
    assert_same(again, result, rtol=1e-12)
    assert summary(again) == summary(result)
    rows = np.arange(len(result.units.frame))[:2:-1]
    for some in (rows, rows[:1]):
        assert_same(carry(again, result.units.table.take(some)), result, some, rtol=1e-12)


@pytest.mark.parametrize("reference", [[0.7], []])
def test_fitted_rows_given_again_are_judged_against_the_line_in_use(reference):
    frame = pd.DataFrame({"value": np.random.default_rng(0).normal(0, 2, 60), "se": 1.0})
    fitted = denoise(frame, display={"reference": [-1.0]})
    found = denoise(frame, apply=fitted, display={"reference": reference})
    wanted = denoise(frame, display={"reference": reference or [-1.0]})
    assert found.summary["reference"] == wanted.summary["reference"]
    pd.testing.assert_frame_equal(found.estimates, wanted.estimates)


@pytest.mark.parametrize("name", NAMES)
def test_a_typed_unit_like_a_fitted_one_gets_its_answer(name):
    result = case(name)
    cells = {column: entry.usual for column, entry in entries(result).items()}
    new = typed_unit(result, cells)
    bayes = result.estimates["bayes"]
    if not result.settings.prior.group:
        assert new.estimates["bayes"][0, 0] == pytest.approx(np.sort(bayes[:, 0])[len(bayes) // 2])
    assert new.estimates.keys() == result.estimates.keys()
    sentence = explain(listing(new), 0)[0]
    assert result.model is None or "spike" in sentence or f" of {result.n_used} (" in sentence


def test_new_units_get_the_closed_forms_of_a_normal_prior():
    values = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    fitted = result_of(
        {"value": 3 + values * np.sqrt(5) / values.std(), "se": 1.0},
        methods=EVERY_METHOD,
        general={"moments": 2},
        **CONJUGATE,
    )
    new = pd.DataFrame({"value": [4.2345, -1.0101, 3.5], "se": [1.0, 2.0, 0.25]})
    found = added_columns(carry(fitted, as_table(new)))
    kept = 4 / (4 + new.se**2)
    mean, sd = 3 + kept * (new.value - 3), new.se * np.sqrt(kept)
    stretched = 3 + (mean - 3) / np.sqrt(0.8)
    exact = {
        "bayes": mean,
        "interval_upper": stats.norm.ppf(0.975, mean, sd),
        "variance_constrained": stretched,
        "general_constrained": stretched,
        "conditional_variance_constrained": 3 + (mean - 3) / np.sqrt(kept),
    }
    for name, values in exact.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-4, err_msg=name)
    np.testing.assert_allclose(found["distribution_constrained"], stretched, atol=0.01)
    beaten = stats.norm.sf(mean, 3, np.hypot(2, sd))
    np.testing.assert_allclose(found["expected_rank"], 1000 * beaten + 0.5, atol=2)


@pytest.mark.parametrize(
    "settings",
    [
        {"prior": {"kind": "adaptive"}, "methods": EVERY_METHOD},
        {"prior": {"kind": "adaptive", "depends_on_noise": True}, "columns": {"df": 4.0}},
        {"prior": {"tau": 0.4}, "columns": {"value": ["value", "other"], "se": ["se", "se"]}},
    ],
    ids=["default", "moderated", "two coordinates"],
)
def test_a_new_unit_is_estimated_whatever_comes_with_it(settings):
    def table(count, seed):
        return pd.DataFrame(measurements(count, seed)).assign(other=lambda f: f.value[::-1].values)

    columns = {"value": "value", "se": "se", **settings.get("columns", {})}
    chosen = {"methods": EVERY_METHOD[:3], "version": 2, **settings, "columns": columns}
    fitted, new = result_of(table(150, 0), **chosen), as_table(table(300, 1))
    together = carry(fitted, new)
    for row in np.arange(0, 300, 100)[:, None]:
        alone = carry(fitted, new.take(row))
        for key, values in together.estimates.items():
            np.testing.assert_allclose(alone.estimates[key], values[row], atol=2e-3, err_msg=key)


def test_the_maps_give_fresh_units_the_spread_and_the_bounds_of_the_fit():
    def skewed(se, rng):
        return rng.gamma(2, 1, len(se))

    fitted = result_of(
        measurements(1500, 0, skewed), methods=EVERY_METHOD[:4], general={"lower": 0.0}
    )
    new = carry(fitted, as_table(pd.DataFrame(measurements(6000, 1, skewed))))
    assert all(text.startswith(OF_FIT) for text in new.warnings)
    assert new.estimates["general"].min() >= 0 and new.estimates["bayes"].std() < 0.9 * 2**0.5
    for key in ("variance", "distribution", "general"):
        assert new.estimates[key].std() == pytest.approx(2**0.5, rel=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(value=f.value + 0.8), "they are higher"),
        (lambda f: f.assign(value=f.value * 2), "they are more spread out"),
        (lambda f: f.assign(value=40.0)[:1], "far beyond every fitted unit"),
        (lambda f: f.assign(value=f.value * 2.6, se=f.se * 4), "times the noise"),
    ],
)
def test_units_unlike_the_fitted_ones_are_pointed_out(change, message):
    fitted = result_of(measurements(300, 0), **CONJUGATE)
    new = carry(fitted, as_table(change(pd.DataFrame(measurements(100, 1)))))
    assert any(message in text for text in new.warnings)


def test_an_unseen_group_is_set_aside_and_named():
    new = pd.DataFrame({"value": [0.5, 0.5], "se": 1.0, "side": ["west", "north"]})
    found = carry(case("groups"), as_table(new))
    assert list(found.units.used) == [0] and "none of those fitted" in found.units.notes[1]


def test_a_changed_setting_redoes_only_what_it_bears_on(monkeypatch):
    result = case("adaptive")
    monkeypatch.setattr(baseline, "fit_model", None)
    changed = result.settings.changed(variance={"targets": "typed", "mean": 0.0, "sd": 3.0})
    again = reopened(result).run(result.units.table, changed)
    assert again.estimates["variance"].std() == pytest.approx(3)
    np.testing.assert_array_equal(again.estimates["bayes"], result.estimates["bayes"])


def test_a_fit_of_other_numbers_is_not_used():
    result = case("conjugate")
    fit = replace(SavedFit.of(result), signature=SavedFit.of(result).signature * 1.001)
    assert MISREAD in reopened(result, fit).run(result.units.table, result.settings).warnings


def test_a_file_too_large_for_its_estimates_keeps_the_prior(monkeypatch):
    result = case("conjugate")
    monkeypatch.setattr(saved, "MAX_BYTES", 3000)
    monkeypatch.setattr(baseline, "fit_model", None)
    file = saved.save(saved.Saved("", b"", result.settings, fit=SavedFit.of(result)))
    assert saved.load(file).fit.estimates == ()
    assert_same(saved.load(file).analyser().run(result.units.table, result.settings), result)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    trials = rng.integers(20, 200, 80)
    hits = rng.binomial(trials, rng.beta(12, 30, 80))
    pd.DataFrame({"name": range(80), "hits": hits, "trials": trials}).to_csv("old.csv", index=False)
    (tmp_path / "new.csv").write_text("h;n\n3;10\n")
    main(
        ["denoise", "old.csv", "--prior", "conjugate", "--save", "fit.cbd", "--out", "old_out.csv"]
    )


def test_the_command_and_python_apply_a_saved_fit_to_one_row(files, capsys):
    main(
        [
            "denoise",
            "new.csv",
            "--apply",
            "fit.cbd",
            "--value",
            "h",
            "--trials",
            "n",
            "--out",
            "new_out.csv",
        ]
    )
    assert "The constraints held on the 80 fitted units" in capsys.readouterr().err
    prior = denoise("fit.cbd").summary["prior"]
    mean, variance = prior["mean"][0], prior["covariance"][0][0]
    worth = mean * (1 - mean) / variance - 1
    found = pd.read_csv("new_out.csv")
    assert found.bayes[0] == pytest.approx((3 + worth * mean) / (10 + worth), rel=1e-6)
    for fit in ("fit.cbd", denoise("old.csv", prior={"kind": "conjugate"})):
        applied = denoise(pd.DataFrame({"hits": [3], "trials": [10]}), apply=fit)
        np.testing.assert_allclose(
            *(each.loc[0, "raw":"rank_upper"].astype(float) for each in (applied.estimates, found))
        )
        assert applied.summary["applied"]["n_fitted"] == 80 and applied.summary["n_used"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("old.csv --apply fit.cbd --prior smooth", "'prior' cannot change"),
        ("old.csv --apply fit.cbd --report a.html", "--report is about a fit"),
        ("old.csv --apply fit.cbd --summary fit.cbd", "already an input"),
        ("new.csv --apply old.csv", "not a saved analysis"),
        ("new.csv --apply fit.cbd", "cannot be read as the fitted ones were.*'hits'"),
    ],
)
def test_what_cannot_be_applied_is_explained(files, capsys, options, message):
    with pytest.raises(SystemExit):
        main(["denoise", *options.split()])
    assert re.search(message, capsys.readouterr().err)


def test_a_typed_unit_with_impossible_numbers_is_refused():
    with pytest.raises(InputError, match="above the number of trials"):
        typed_unit(case("binomial"), {"value": 11.0, "trials": 10.0})
