import numpy as np
import pytest

from cbd_core.analysis.errors_in_variables import slopes
from cbd_core.analysis.outputs import estimates_frame
from tests.stats.constraints.cases import measured, run


def study(levels, count=4000):
    rng = np.random.default_rng(0)
    latent = rng.gamma(4, 0.5, count)
    outcome = 2 * latent + rng.standard_normal(count)
    outcome = np.digitize(outcome, [3, 5]) if levels else outcome
    return latent, measured(latent, rng.uniform(0.7, 1.1, count), rng).assign(y=outcome)


@pytest.mark.parametrize("levels", [True, False])
def test_each_method_recovers_the_slope_and_leaves_the_outcome(levels):
    latent, frame = study(levels)
    result, true = run(frame, outcome="y"), np.polyfit(latent, frame.y, 1)[0]
    found = slopes(result)
    assert found["raw"] < 0.6 * true
    for key in ["variance", "general"] + ["distribution"] * levels:
        assert found[key] == pytest.approx(np.polyfit(result.estimates[key][:, 0], frame.y, 1)[0])
        assert found[key] == pytest.approx(true, rel=0.06)
    assert levels or "at most 10 levels" in result.methods["distribution"].failure
    assert (estimates_frame(result).y == frame.y).all()


def test_the_moment_methods_meet_the_unbiased_moments():
    _, frame = study(False, 1000)
    result = run(frame, outcome="y")
    raw, noise, y = frame.value0 - frame.value0.mean(), frame.se0**2, frame.y - frame.y.mean()
    for key in ("variance", "general"):
        x = result.estimates[key][:, 0] - frame.value0.mean()
        wanted = [0, (raw**2 - noise).mean(), (raw * y).mean()]
        assert [x.mean(), (x**2).mean(), (x * y).mean()] == pytest.approx(wanted, abs=1e-6)
    assert (x**3).mean() == pytest.approx((raw**3 - 3 * noise * raw).mean())
    assert (x**2 * y).mean() == pytest.approx(((raw**2 - noise) * y).mean())


def test_the_joint_distribution_is_matched_within_each_level():
    latent, frame = study(True)
    values = run(frame, outcome="y", methods=["distribution"]).estimates["distribution"][:, 0]
    for level in range(3):
        found, true = values[frame.y == level], latent[frame.y == level]
        assert [found.mean(), found.std()] == pytest.approx([true.mean(), true.std()], abs=0.1)


def test_overstated_noise_is_explained():
    _, frame = study(False, 200)
    result = run(frame.assign(se0=5.0), outcome="y")
    assert "Check its standard errors" in result.methods["variance"].failure
