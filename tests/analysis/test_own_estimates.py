import numpy as np
import pandas as pd
import pytest

from tests.stats.constraints.cases import run

RAW = {"likelihood": "normal", "columns": {"value": "raw_score", "se": 1.0}}


@pytest.fixture
def frame():
    """Posterior means and standard deviations under a standard normal prior and unit noise."""
    raw = np.random.default_rng(0).normal(0, 2**0.5, 400)
    return pd.DataFrame({"raw_score": raw, "shrunk": raw / 2, "spread": 0.5**0.5})


def test_posterior_standard_deviations_are_enough(frame):
    result = run(frame[["shrunk", "spread"]], own={"columns": "shrunk", "sd": "spread"})
    found, variance = result.estimates, frame.shrunk.var(ddof=0) + 0.5
    assert list(found) == ["bayes", "variance", "distribution", "general"]
    assert (found["bayes"][:, 0] == frame.shrunk).all()
    offsets = frame.shrunk - frame.shrunk.mean()
    expected = frame.shrunk.mean() + offsets * np.sqrt(variance / offsets.var(ddof=0))
    assert found["variance"][:, 0] == pytest.approx(expected)
    assert found["distribution"].var() == pytest.approx(variance, rel=0.005)
    fourth = (offsets**4 + 6 * 0.5 * offsets**2 + 3 * 0.25).mean()
    assert ((found["general"] - frame.shrunk.mean()) ** 4).mean() == pytest.approx(fourth)


def test_raw_data_give_moment_targets_and_a_prior_fitted_separately(frame):
    result = run(frame, own={"columns": "shrunk"}, **RAW)
    assert (result.estimates["bayes"][:, 0] == frame.shrunk).all()
    assert result.estimates["variance"].var() == pytest.approx(frame.raw_score.var(ddof=0) - 1)
    assert result.estimates["general"].std() == pytest.approx(result.latent.sd[0])
    for key in ("distribution", "general"):
        assert "fitted separately" in result.methods[key].remarks[0]


def test_typed_targets_serve_every_constraint(frame):
    result = run(frame[["shrunk"]], own={"columns": "shrunk"}, variance={"mean": 3, "sd": 2})
    for key, tolerance in (("variance", 1e-9), ("distribution", 0.005), ("general", 1e-6)):
        values = result.estimates[key]
        assert [values.mean(), values.std()] == pytest.approx([3, 2], abs=tolerance)


def test_with_nothing_known_of_the_spread_each_constraint_asks_for_it(frame):
    methods = ["bayes", "variance", "distribution", "general", "conditional"]
    result = run(frame[["shrunk"]], own={"columns": "shrunk"}, methods=methods)
    assert list(result.estimates) == ["bayes"]
    for key in methods[1:4]:
        assert "Type a target standard deviation" in result.methods[key].failure
    assert "fitted prior" in result.methods["conditional"].failure


def test_an_f_model_takes_its_variance_targets_from_the_raw_data(frame):
    result = run(frame, prior={"kind": "f-model"}, **RAW)
    assert result.estimates["variance"].var() == pytest.approx(frame.raw_score.var(ddof=0) - 1)
