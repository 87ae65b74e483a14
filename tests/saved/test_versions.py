"""Each `.cbd` here holds simulated data. They stand for users' files, so none is ever rewritten."""

import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cbd_core import denoise
from cbd_core.cli import main
from cbd_core.report.documents.saved import load
from cbd_core.stats import Poisson, fit_prior

FILE = Path(__file__).with_name("version_1.cbd")
SECOND = FILE.with_name("version_2.cbd")
DIGESTS = {
    FILE: "c10129b820f29d09e47a8a692b29a7903d2d3e2c290b6b3d9a5ec3be74baba6e",
    SECOND: "c37bc3e07088b87108df22a111b00d5a9e1e8a264ae646700889cc230992d6a4",
}


def leaves(values, path=()):
    if not isinstance(values, dict):
        return {path: values}
    return {k: v for name, part in values.items() for k, v in leaves(part, (*path, name)).items()}


@pytest.mark.parametrize(("file", "name"), [(FILE, "écoles.csv"), (SECOND, "wards.csv")])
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
