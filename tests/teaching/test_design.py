import numpy as np
import pytest

from cbd_core.analysis import analyse
from cbd_core.data.tables import read_table
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.errors import InputError
from cbd_core.teaching.design import Design, simulate

BAYES = {"methods": ["bayes"]}


@pytest.mark.parametrize("likelihood", MEASUREMENTS)
def test_the_oracle_is_calibrated_for_the_data_drawn(likelihood):
    """Only the true posterior has errors of the size it claims, unrelated to its estimates."""
    design = Design(likelihood=likelihood, units=6000, noise_ratio=4, analysis=BAYES)
    data = simulate(design)
    bayes, posterior = data.oracle.estimates["bayes"][:, 0], data.oracle.model.posterior
    miss = data.truth[:, 0] - bayes
    excess = miss**2 - posterior.variance[data.oracle.place, 0]
    for terms in (miss, miss * (bayes - bayes.mean()), excess):
        assert abs(terms.mean()) < 3.5 * terms.std() / np.sqrt(len(terms))


@pytest.mark.parametrize(
    ("shape", "likelihood"), [*(("skewed", name) for name in MEASUREMENTS), ("ring", "poisson")]
)
def test_the_download_gives_the_same_estimates(shape, likelihood):
    analysis = {**BAYES, "prior": {"tau": 0.3}}
    data = simulate(Design(shape=shape, likelihood=likelihood, units=80, analysis=analysis))
    again = analyse(read_table(data.csv(), "simulated.csv", data.settings.reading), data.settings)
    np.testing.assert_allclose(
        again.estimates["bayes"], data.empirical.estimates["bayes"], atol=1e-6
    )


def test_seeds_and_trials():
    first = simulate(Design(seed=1), 2).csv()
    assert first == simulate(Design(seed=1), 2).csv()
    assert first not in (simulate(Design(seed=2), 1).csv(), simulate(Design(seed=1), 3).csv())


def test_unequal_noise_multiplies_the_variance():
    data = simulate(Design(noise=0.5, noise_ratio=16, units=20_000))
    noise = data.frame.value - data.frame.truth
    assert data.noisier.mean() == pytest.approx(0.5, abs=0.02)
    assert noise[~data.noisier].std() == pytest.approx(0.5, rel=0.03)
    assert noise[data.noisier].std() == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shape": "square"}, "no shape 'square'"),
        ({"likelihood": "cauchy"}, "cannot be simulated"),
        ({"shape": "ring", "likelihood": "geometric"}, "has one coordinate"),
        ({"shape": "ring", "units": 5000}, "at most 3,000 units"),
        ({"noise": 0}, "Standard error cannot be 0"),
        ({"likelihood": "binomial", "noise": 2.5}, "whole number"),
        (
            {"likelihood": "poisson", "shape": "own", "components": [{"centre": 90, "sd": 1}]},
            "Component 1 is too extreme",
        ),
    ],
)
def test_designs_that_cannot_be_simulated(changes, message):
    with pytest.raises(InputError, match=message):
        simulate(Design.parse(changes))
