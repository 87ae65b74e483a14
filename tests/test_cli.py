import io
import json

import numpy as np
import pandas as pd
import pytest

import cbd_core
from cbd_core.cli import main

ESTIMATES = [
    "raw",
    "bayes",
    "variance_constrained",
    "distribution_constrained",
    "general_constrained",
]


@pytest.fixture
def scores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"id": [f"{i:03}" for i in range(80)], "score": rng.normal(5, 2, 80), "se": 1.0}
    )
    frame.to_csv("scores.csv", index=False)
    return frame


def run(capsys, *arguments):
    status = 0
    try:
        main(["denoise", *map(str, arguments)])
    except SystemExit as stop:
        status = stop.code
    captured = capsys.readouterr()
    return status, captured.out, captured.err


def printed(capsys, *arguments):
    status, out, error = run(capsys, *arguments)
    assert status == 0, error
    return pd.read_csv(io.StringIO(out), dtype={"id": str})


def test_conjugate_estimates_follow_the_closed_form(scores, capsys):
    table = printed(capsys, "scores.csv", "--value", "score", "--se", 1, "--prior", "conjugate")
    slope, offsets = 1 - 1 / scores.score.var(ddof=0), scores.score - scores.score.mean()
    assert list(table.columns[:8]) == ["id", "score", "se", *ESTIMATES]
    assert table.columns[-1] == "note"
    assert list(table.id) == list(scores.id)
    np.testing.assert_allclose(table.bayes, scores.score.mean() + slope * offsets)
    np.testing.assert_allclose(
        table.variance_constrained, scores.score.mean() + slope**0.5 * offsets
    )


@pytest.mark.parametrize(
    "noise", [("--variance", 4), ("--precision", 0.25), ("--sd", 8, "--size", 16)]
)
def test_ways_of_giving_noise_agree(scores, capsys, noise):
    common = ("scores.csv", "--value", "score", "--tau", 0.5)
    expected = printed(capsys, *common, "--se", 2)
    pd.testing.assert_frame_equal(printed(capsys, *common, *noise), expected)


def test_the_command_and_the_api_agree(scores, capsys):
    table = printed(capsys, "scores.csv", "--match-moments", 3)
    result = cbd_core.denoise(scores, general={"moments": 3})
    np.testing.assert_allclose(table[ESTIMATES], result.estimates[ESTIMATES], rtol=1e-12)


def test_summary_has_the_promised_keys(scores, capsys, tmp_path):
    status, out, _ = run(capsys, "scores.csv", "--tau", 0.5, "--summary", "s.json")
    summary = json.loads((tmp_path / "s.json").read_text())
    assert (status, out) == (0, "")
    assert (summary["n_used"], summary["n_set_aside"], summary["prior"]["tau"]) == (80, 0, 0.5)
    assert summary["prior"]["optimality_gap"] <= 1e-6
    assert (
        np.shape(summary["prior"]["covariance"]) == np.shape(summary["transport_matrix"]) == (1, 1)
    )
    assert summary["prior"]["mean"] == pytest.approx([scores.score.mean()], abs=1e-3)
    assert isinstance(summary["warnings"], list)


def test_options_override_a_settings_file(scores, capsys, tmp_path):
    settings = {
        "version": 3,
        "columns": {"value": "score", "se": "se"},
        "prior": {"tau": 0.2},
        "methods": ["bayes"],
    }
    (tmp_path / "s.json").write_text(json.dumps(settings))
    table = printed(capsys, "scores.csv", "--settings", "s.json", "--variance", 2, "--tau", 1)
    expected = printed(
        capsys, "scores.csv", "--value", "score", "--variance", 2, "--tau", 1, "--methods", "bayes"
    )
    pd.testing.assert_frame_equal(table, expected)
    assert "variance_constrained" not in table


def test_a_saved_analysis_is_a_valid_file(scores, capsys):
    options = ("--prior", "conjugate", "--match", "x > 6 = 0.25", "--support", "x >= 2")
    expected = printed(capsys, "scores.csv", *options)
    assert run(capsys, "scores.csv", *options, "--save", "a.cbd")[0] == 0
    pd.testing.assert_frame_equal(printed(capsys, "a.cbd"), expected)
    assert (expected.general_constrained > 6).sum() == 20
    assert expected.general_constrained.min() >= 2


def test_bad_rows_stay_in_place_and_clashing_columns_are_renamed(scores, capsys):
    scores.loc[3, "se"], scores.loc[5, "se"], scores["bayes"] = -1, 0, "mine"
    scores.to_csv("scores.csv", index=False)
    table = printed(capsys, "scores.csv", "--value", "score", "--se", "se")
    assert len(table) == 80
    assert table.loc[3, ESTIMATES].isna().all()
    assert "negative" in table.note[3]
    assert (table.loc[5, ESTIMATES] == table.score[5]).all()
    assert (table.bayes_input == "mine").all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "no file"),
        (["scores.csv", "--value", "scor"], "'score'"),
        (["scores.csv", "--likelihood", "gaussian"], "normal"),
        (["scores.csv", "--likelihood", "poisson", "--value", "score"], "score"),
        (["scores.csv", "--tau", "-1"], "--tau"),
        (["scores.csv", "--tau", "nan"], "--tau"),
        (["scores.csv", "--tau", "1", "--prior", "npmle"], "smooth"),
        (["scores.csv", "--match-moments", "9"], "--match-moments"),
        (["scores.csv", "--methods", "best"], "--methods"),
        (["scores.csv", "--support", "open('x')"], "character"),
        (["scores.csv", "--support", "y > 0"], "not a variable"),
        (["scores.csv", "--support", "x > 100"], "x > 100"),
        (["scores.csv", "--settings", "scores.csv"], "settings"),
        (["scores.csv", "--report", "r.doc"], ".pptx"),
        (["scores.csv", "--summary", "scores.csv"], "input"),
        (["scores.csv", "--summary", "absent/s.json"], "folder"),
        (["scores.csv", "--frobnicate"], "--help"),
    ],
)
def test_unusable_input_gets_one_message_and_no_file(scores, capsys, tmp_path, arguments, cause):
    status, out, error = run(capsys, *arguments, "--out", "out.csv")
    assert (status, out) == (2, "")
    assert cause in error
    assert error.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["scores.csv"]


def test_customers_group_into_the_published_segments(studies, capsys):
    keys = ["recency", "history_segment", "zip_code", "mens", "womens", "newbie"]
    table = printed(
        capsys,
        studies / "marketing_customers.csv",
        *(word for key in keys for word in ("--group-by", key)),
        *("--arm", "segment", "Womens E-Mail", "No E-Mail"),
        *("--value", "visit", "--min-rows", 10, "--tau", 0.1),
    )
    expected = pd.read_csv(studies / "marketing.expected.csv")
    np.testing.assert_allclose(np.sort(table.bayes.dropna()), np.sort(expected.bayes), atol=0.01)


def test_the_public_names_are_the_promised_ones():
    assert cbd_core.__all__ == ["Denoised", "InputError", "KnownPrior", "Settings", "denoise"]
    assert all(getattr(cbd_core, name) for name in cbd_core.__all__)
