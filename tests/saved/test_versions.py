"""Each `.cbd` here holds simulated data. They stand for users' files, so none is ever rewritten."""

import hashlib
import io
import json
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cbd_core import denoise
from cbd_core.analysis import baseline
from cbd_core.cli import main
from cbd_core.report.documents.saved import load
from cbd_core.sources import NO_FIT
from cbd_core.stats import Poisson, fit_prior
from cbd_core.stats.plain import PlainData

FILE = Path(__file__).with_name("version_1.cbd")
SECOND = FILE.with_name("version_2.cbd")
THIRD = FILE.with_name("version_3.cbd")
FOURTH = FILE.with_name("version_4.cbd")
DIGESTS = {
    FOURTH: "e17042b20295314fe16779ac24ada36084321c79b344ea32310d1454aabe8a3e",
    THIRD: "d9ee380dc5594e33ae4f573c6ee0c38a4a5e873e9e2cf287af7a74c1483e4db3",
    FILE: "c10129b820f29d09e47a8a692b29a7903d2d3e2c290b6b3d9a5ec3be74baba6e",
    SECOND: "c37bc3e07088b87108df22a111b00d5a9e1e8a264ae646700889cc230992d6a4",
}


def leaves(values, path=()):
    if not isinstance(values, dict):
        return {path: values}
    return {k: v for name, part in values.items() for k, v in leaves(part, (*path, name)).items()}


@pytest.mark.parametrize(
    ("file", "name"),
    [(FILE, "écoles.csv"), (SECOND, "wards.csv"), (THIRD, "teams.csv"), (FOURTH, "falls.csv")],
)
def test_it_opens_with_every_setting(file, name):
    assert hashlib.sha256(file.read_bytes()).hexdigest() == DIGESTS[file]
    opened = load(file.read_bytes())
    with zipfile.ZipFile(file) as archive:
        written, data = json.loads(archive.read("settings.json")), archive.read("data")
    assert (opened.name, opened.content) == (name, data)
    assert opened.credit == "Simulated for this app (MIT)"
    assert leaves(written).items() <= leaves(opened.settings.model_dump(mode="json")).items()


def test_version_1_gives_the_closed_form_answers(tmp_path):
    main(["denoise", str(FILE), "--out", str(tmp_path / "out.csv")])
    found = pd.read_csv(tmp_path / "out.csv")
    assert found["école"][0] == "École 1" and np.isnan(found["bayes"][1])

    data = io.BytesIO(load(FILE.read_bytes()).content)
    score = pd.read_csv(data, sep=";", decimal=",", encoding="cp1252", skiprows=1)["score"].drop(1)
    offset, variance, found = score - score.mean(), score.var(ddof=0), found.drop(1)
    np.testing.assert_allclose(found["bayes"], score - 9 / variance * offset, rtol=1e-10)
    stretched = 50 + 4 * offset / variance**0.5
    np.testing.assert_allclose(found["variance_constrained"], stretched, rtol=1e-10)
    assert found["general_constrained"].between(44, 58).all()
    assert found["distribution_constrained"].notna().all()


def test_version_2_gives_what_its_arrays_give():
    found = denoise(SECOND).estimates
    low, top = (found.falls.replace("*", end).astype(int) for end in ("1", "4"))
    data = Poisson(low, found.beds, dispersion=1.5, up_to=top)
    prior = fit_prior(data, "adaptive", covariates=found.frailty)
    np.testing.assert_allclose(found.bayes, prior.posterior(data, covariates=found.frailty).mean)


def test_version_3_opens_with_its_numbers_and_serves_new_units_unfitted(monkeypatch):
    monkeypatch.setattr(baseline, "fit_model", None)
    opened, columns = (
        denoise(THIRD),
        ["bayes", "variance_constrained", "distribution_constrained", "general_constrained"],
    )
    assert list(opened.estimates.loc[0, columns]) == [
        0.4261486169262237,
        0.4549577437039617,
        0.4655566498083347,
        0.48039232928663134,
    ]
    assert opened.summary["validation_test"]["n_scored"] == 40
    new = denoise(pd.DataFrame({"wins": [3], "games": [10]}), apply=THIRD).estimates
    assert list(new.loc[0, columns]) == pytest.approx(
        [0.30067, 0.30086, 0.30743, 0.30126], abs=1e-5
    )


def test_version_4_opens_with_its_numbers_its_direction_and_its_doubt(monkeypatch):
    monkeypatch.setattr(baseline, "fit_model", None)
    opened = denoise(FOURTH)
    assert list(opened.estimates.loc[0, ["bayes", "general_constrained"]]) == [
        0.19236490476982693,
        0.18073798314258532,
    ]
    assert (opened.estimates.general_constrained > 0.3).mean() == 0.25
    assert opened.summary["reading_status"] == "unconfirmed" and "verdict" in opened.estimates
    assert denoise(THIRD).summary["reading_status"] == "confirmed"


@pytest.mark.parametrize("file", [FILE, SECOND])
def test_earlier_formats_gain_a_fit_when_saved_again(file, tmp_path, monkeypatch):
    before, again = denoise(file).estimates, str(tmp_path / "again.cbd")
    assert any(NO_FIT in text for text in denoise(file, apply=file).summary["warnings"])
    main(["denoise", str(file), "--save", again])
    monkeypatch.setattr(baseline, "fit_model", None)
    for after in (denoise(again), denoise(file, apply=again)):
        pd.testing.assert_frame_equal(after.estimates, before)
        assert not any(NO_FIT in text for text in after.summary["warnings"])


def test_what_a_fit_is_made_of_changes_only_with_the_format():
    written = json.loads(FILE.with_name("fit_fields.json").read_text())
    now = {name: [f.name for f in fields(PlainData._classes[name])] for name in written}
    assert now == written


def test_a_fit_is_dropped_when_the_settings_are_edited_by_hand():
    edited = io.BytesIO()
    with zipfile.ZipFile(THIRD) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"kind": "adaptive"', b'"kind": "smooth"'))
    opened = load(edited.getvalue())
    assert opened.fit is None and opened.settings.prior.kind == "smooth"
