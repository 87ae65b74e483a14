"""Settings and scripts from release 0.1.0 give that release's numbers.

`results.json` and `reproduce.py.txt` were written by that release, and are never rewritten.
"""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from cbd_core import denoise
from cbd_core.settings import Settings
from tests.browser import ROOT
from tests.released.fingerprint import fingerprint

HERE, EXAMPLES = Path(__file__).parent, ROOT / "assets" / "examples"
RECORDED = json.loads((HERE / "results.json").read_text(encoding="utf-8"))


def assert_same(result, recorded):
    found, columns, prior = fingerprint(result), recorded["columns"], recorded["prior"]
    assert found["n_used"] == recorded["n_used"]
    # That release left ties in whatever order its processor did, and its fits in several
    # coordinates followed. No order of ties repeats them, so they are held to 0.01 of a spread.
    several = len(prior["mean"]) > 1
    for name, expected in columns.items():
        allowed = 1e-4 * expected[1]
        if several:
            allowed = 0.01 * columns[name.replace("posterior_sd", "bayes")][1]
        assert found["columns"][name] == pytest.approx(expected, abs=allowed), name
    assert found["prior"].pop("kind") == prior["kind"]
    sd = np.sqrt(np.diag(prior["covariance"]))
    of_logs = recorded["settings"].get("likelihood") == "poisson"  # rates are smoothed as logs
    working = sd / prior["mean"] if of_logs else sd
    spreads = {"mean": sd, "covariance": np.outer(sd, sd), "tau": working}
    spreads["mean_log_likelihood"] = 0.7  # the SD of one normal unit's log-likelihood
    for name, value in found["prior"].items():
        value, expected = np.array(value, dtype=float), np.array(prior[name], dtype=float)
        if several:
            assert np.all(abs(value - expected) <= 0.01 * spreads[name]), name
        else:
            np.testing.assert_allclose(value, expected, rtol=1e-4, err_msg=name)


@pytest.mark.parametrize("name", RECORDED["examples"])
def test_examples(name):
    case = RECORDED["examples"][name]
    assert_same(denoise(EXAMPLES / case["file"], case["settings"]), case)


@pytest.mark.parametrize("name", RECORDED["studies"])
def test_studies(name, studies):
    case = RECORDED["studies"][name]
    assert_same(denoise(studies / case["file"], case["settings"]), case)


def test_an_exported_script(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "batting.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(str(HERE / "reproduce.py.txt"))["result"]
    assert_same(result, RECORDED["examples"]["batting"])
    assert (tmp_path / "figure.html").exists()


def test_a_document_with_no_version_has_that_releases_defaults():
    for name, recorded in RECORDED["defaults"].items():
        found = Settings.parse({}).document()[name]
        assert found | recorded == found if isinstance(found, dict) else found == recorded, name
