import numpy as np
from scipy import stats

from cbd_core.analysis.checks import fit
from tests.analysis.checks.cases import measurements, result_of


def passed(result, coordinate=0):
    return [own.passed for own in fit.verdicts(result, fit.predictive(result), coordinate)]


def test_expected_shares_match_the_exact_marginal():
    data = measurements(1000)
    result, edges = result_of(data, prior={"kind": "conjugate"}), np.linspace(-3, 3, 7)
    observed, simulated = fit.predictive(result).shares(0, edges)
    marginals = stats.norm(result.latent.mean, np.hypot(result.latent.sd, data["se"])[:, None])
    np.testing.assert_allclose(observed, np.histogram(data["value"], edges)[0] / 10)
    exact = 100 * np.diff(marginals.cdf(edges).mean(axis=0))
    np.testing.assert_allclose(simulated.mean(axis=0), exact, atol=0.5)
    assert passed(result) == [True, True, True]


def test_overstated_noise_is_a_poor_fit():
    assert passed(result_of({**measurements(), "se": 4.0})) == [False, None, False]


def test_a_prior_that_drops_the_correlation_is_caught():
    rng = np.random.default_rng(0)
    first, second = rng.poisson(rng.gamma(3, 3, 200), (2, 200))
    settings = {"likelihood": "poisson", "columns": {"value": ["a", "b"]}}
    table = {"a": first, "b": second}
    assert passed(result_of(table, **settings, prior={"kind": "conjugate"}))[-1] is False
    assert passed(result_of(table, **settings, prior={"tau": 0.15}))[-1] is True


def test_too_few_units_are_not_passed():
    assert passed(result_of(measurements(6)))[:2] == [None, None]
