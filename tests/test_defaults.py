"""Which defaults a call gets, and the flags that shape the prior."""

import json

import numpy as np
import pandas as pd
import pytest

from cbd_core import Settings, denoise
from cbd_core.cli import main
from cbd_core.report.findings import comparison_table

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"value": RNG.normal(5, 2, 60), "se": RNG.uniform(0.5, 1.5, 60)})
TABLE = TABLE.assign(x=RNG.normal(size=60), a=list("pq") * 30, b=list("rst") * 20)


def summary(folder, *flags, document=None):
    TABLE.to_csv(folder / "in.csv", index=False)
    if document is not None:
        (folder / "settings.json").write_text(json.dumps(document))
        flags += ("--settings", str(folder / "settings.json"))
    main(["denoise", str(folder / "in.csv"), "--summary", str(folder / "out.json"), *flags])
    return json.loads((folder / "out.json").read_text())


@pytest.mark.parametrize(
    ("flags", "document", "kind"),
    [
        ((), None, "adaptive"),
        (("--tau", "0.5"), None, "smooth"),
        ((), {}, "smooth"),
        ((), {"version": 2}, "adaptive"),
        ((), {"version": 2, "prior": {"lower": 0}}, "smooth"),
        (("--prior", "adaptive"), {}, "adaptive"),
    ],
)
def test_the_prior_follows_the_documents_version(tmp_path, flags, document, kind):
    found = summary(tmp_path, *flags, document=document)
    assert found["prior"]["kind"] == kind
    assert found["prior"]["tau"] > 0 and found["prior"]["optimality_gap"] >= 0
    (latent,) = found["latent"]
    assert list(latent) == ["mean", "sd", "share_above_reference"]
    assert all(each["lower"] <= each["estimate"] <= each["upper"] for each in latent.values())


def test_python_has_the_newest_defaults_unless_given_an_old_document():
    assert denoise(TABLE).settings.prior.kind == "adaptive"
    assert denoise(TABLE, Settings.parse({})).settings.prior.kind == "smooth"


def test_flags_for_covariates_groups_and_noise(tmp_path):
    flags = ("--covariate", "x", "--prior-group", "a", "--prior-group", "b", "--depends-on-noise")
    prior = Settings.parse(summary(tmp_path, *flags)["settings"]).prior
    assert (prior.covariates, prior.group_columns) == (("x",), ("a", "b"))
    assert prior.depends_on_noise


def test_digits_that_simulation_error_could_change_are_not_shown():
    shown = comparison_table(denoise(TABLE)._result)["Spread (SD)"][1]
    # A mirror image is the same problem, which the sampler meets by another path.
    mirrored = denoise(TABLE.assign(value=-TABLE.value)).estimates.bayes.std(ddof=0)
    assert abs(float(shown) - mirrored) < 1.5 * 10.0 ** -len(shown.partition(".")[2])
