import numpy as np
import pandas as pd

from cbd_core import denoise


def test_a_smooth_prior_that_depends_on_the_noise_is_one_per_band_of_trials():
    rng = np.random.default_rng(8)
    trials = rng.choice([20, 200], 300)
    successes = rng.binomial(trials, np.where(trials == 20, 0.2, 0.5) + rng.uniform(-0.1, 0.1, 300))
    frame = pd.DataFrame({"successes": successes, "trials": trials, "band": trials.astype(str)})
    columns = {"value": "successes", "trials": "trials"}
    pooled, banded, grouped = (
        denoise(frame, columns=columns, prior=prior | {"kind": "smooth"})
        for prior in ({}, {"depends_on_noise": True}, {"group": "band"})
    )
    assert "Let the prior depend on the noise" in " ".join(pooled.summary["warnings"])
    assert "noise level" not in " ".join(banded.summary["warnings"])
    np.testing.assert_allclose(banded.estimates.bayes, grouped.estimates.bayes)
