"""The paper's three studies, against reference values computed by other means."""

import numpy as np
import pandas as pd
import pytest

from cbd_core import KnownPrior, denoise
from tests.stats.constraints.cases import covariance, run, squared_move

COLUMNS = {
    "raw": "raw",
    "bayes": "bayes",
    "variance": "variance_constrained",
    "distribution": "distribution_constrained",
}


def load(studies, name):
    return pd.read_csv(studies / f"{name}.csv"), pd.read_csv(studies / f"{name}.expected.csv")


def test_marketing(studies):
    frame, expected = load(studies, "marketing")
    result = run(frame, prior={"tau": 0.1})
    assert result.settings.likelihood == "table2x2"
    assert result.model.mean_log_likelihood == pytest.approx(-1.699154, abs=1e-6)
    assert [*result.latent.mean, *result.latent.sd] == pytest.approx([0.415, 0.388], abs=1e-3)
    found = {key: values[:, 0] for key, values in result.estimates.items()}
    below = [(found[key] < 0).sum() for key in COLUMNS]
    assert below[:2] == [180, 1] and below[2:] == pytest.approx([99, 131], abs=2)
    for key in ("raw", "bayes", "variance"):
        assert found[key] == pytest.approx(expected[COLUMNS[key]], abs=0.01)
    # Between the two groups the quantile function is so steep that a change in the prior too small
    # for the likelihood to see moves an estimate by more than this. The next test covers those.
    from_middle = (expected.distribution_constrained - (0.742 - 0.015) / 2).abs()
    valley = from_middle.rank() <= 3
    wanted = expected.distribution_constrained[~valley]
    assert found["distribution"][~valley] == pytest.approx(wanted, abs=0.01)
    assert [row.met for row in result.methods["general"].attainments] == [True] * 4


def test_every_marketing_unit_under_the_reference_prior(studies):
    frame, expected = load(studies, "marketing")
    prior = KnownPrior([-0.015164, 0.742499], [0.43207, 0.56793], tau=0.1)
    found = denoise(frame, known_prior=prior).estimates
    for column in COLUMNS.values():
        assert found[column].to_numpy() == pytest.approx(expected[column], abs=0.01)


def test_stars(studies):
    frame, expected = load(studies, "stars")
    columns = {"value": ["n_fe", "o_fe"], "se": ["n_fe_se", "o_fe_se"]}
    result = run(frame, likelihood="normal", columns=columns, prior={"tau": 0.05})
    assert result.model.mean_log_likelihood >= 1.9026
    matrix = np.array([[1.151, 0.061], [0.061, 1.145]])
    assert result.transport_matrix == pytest.approx(matrix, abs=0.005)
    for key, share in (("bayes", 0.01), ("variance", 0.01), ("distribution", 0.05)):
        gaps = result.estimates[key] - expected.filter(like=COLUMNS[key]).to_numpy()
        assert (np.sqrt((gaps**2).mean(axis=0)) < share * result.latent.sd).all()
    reached = covariance(result.estimates["distribution"])
    assert reached == pytest.approx(result.latent.covariance, rel=0.02)


def test_rookies(studies):
    frame, expected = load(studies, "rookies")
    columns = {"value": ["minor_rbi", "major_rbi"], "exposure": ["minor_seasons", "major_seasons"]}
    result = run(
        frame,
        likelihood="poisson",
        columns=columns,
        prior={"kind": "npmle"},
        general={"support": "0 <= y <= x"},
    )
    assert result.model.mean_log_likelihood >= -6.6689
    assert result.latent.mean == pytest.approx([83.03, 47.70], abs=0.05)
    matrix = np.array([[1.237, -0.095], [-0.095, 1.299]])
    assert result.transport_matrix == pytest.approx(matrix, abs=0.005)
    minor, major = result.estimates["variance"].T
    assert [(major < 0).sum(), (major > minor).sum()] == pytest.approx([10, 9], abs=1)
    general = result.estimates["general"]
    assert ((general[:, 1] >= 0) & (general[:, 1] <= general[:, 0])).all()
    assert covariance(general) == pytest.approx(result.latent.covariance, rel=1e-6)
    assert squared_move(general, result.estimates["bayes"]) == pytest.approx(31.9, abs=0.3)
    gaps = general - expected.filter(like="general").to_numpy()
    assert (np.sqrt((gaps**2).mean(axis=0)) < 0.02 * result.latent.sd).all()
