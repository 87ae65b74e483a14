import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from cbd_core.stats.priors.conjugate import CURVES, ConjugateCurves
from cbd_core.stats.priors.uncertainty import intervals
from tests.stats.priors.oracle import exact_posterior, fitted, simulated_units, units


@pytest.mark.parametrize(
    ("name", "noise", "variance_function", "half_curvature"),
    [
        ("normal", [0.5], lambda mean: 0.25, 0),
        ("poisson", [1], lambda mean: mean, 0),
        ("binomial", [60], lambda mean: mean * (1 - mean) / 60, -1 / 60),
        ("exponential", [], lambda mean: mean**2, 1),
        ("geometric", [], lambda mean: mean + mean**2, 1),
    ],
)
def test_equal_noise_gives_the_closed_form(name, noise, variance_function, half_curvature):
    data = units(name, simulated_units(name, 200).observed, *noise)
    raw, model = data.raw(), fitted(data, kind="conjugate")
    slope = (1 - variance_function(raw.mean()) / raw.var()) / (1 + half_curvature)
    assert 0 < slope < 1
    assert model.posterior.mean == pytest.approx(raw.mean() + slope * (raw - raw.mean()))
    assert model.latent.covariance[0, 0] == pytest.approx(slope * raw.var())


def test_equal_noise_in_two_dimensions_gives_the_closed_form():
    values = np.random.default_rng(0).multivariate_normal([1, 5], [[4, 2], [2, 9]], 100)
    model = fitted(units("normal", values, np.array([[1.0, 2.0]])), kind="conjugate")
    pull = np.linalg.solve(np.cov(values.T, ddof=0), np.diag([1, 4]))
    assert model.posterior.mean == pytest.approx(values - (values - values.mean(0)) @ pull)


MARGINALS = {
    "normal": lambda x, se, a, b: stats.norm.logpdf(x, np.log(a), np.hypot(se, b)),
    "poisson": lambda x, exposure, a, b: stats.nbinom.logpmf(x, a, b / (b + exposure)),
    "binomial": lambda x, trials, a, b: stats.betabinom.logpmf(x, trials, a, b),
}
RARE = np.random.default_rng(0).gamma(0.05, 20, 150)
SIZES = np.geomspace(1, 1e4, 150).round()


@pytest.mark.parametrize(
    "data",
    [
        *(simulated_units(name, 100) for name in MARGINALS),
        units("poisson", np.round(RARE * SIZES), SIZES),
        units("poisson", np.append(np.zeros(149), 5e4), SIZES),
        units("binomial", np.round(np.minimum(RARE, 1) * SIZES), SIZES),
    ],
)
def test_unequal_noise_maximises_the_marginal_likelihood(data):
    def loss(logs):
        return -MARGINALS[type(data).__name__.lower()](*data.as_rows().T, *np.exp(logs)).mean()

    best = minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-10})
    assert best.success
    assert fitted(data, kind="conjugate").mean_log_likelihood == pytest.approx(-best.fun, abs=1e-7)


def test_unequal_noise_in_two_dimensions_is_a_fixed_point_of_em():
    rng = np.random.default_rng(0)
    se = rng.uniform(0.3, 2, (150, 2))
    data = units(
        "normal", rng.normal(rng.multivariate_normal([0, 3], [[2, 1], [1, 1]], 150), se), se
    )
    model = fitted(data, kind="conjugate")
    within = np.linalg.inv(np.linalg.inv(model.latent.covariance) + np.eye(2) / se[:, None] ** 2)
    between = np.cov(model.posterior.mean.T, ddof=0)
    assert model.latent.mean == pytest.approx(model.posterior.mean.mean(axis=0), abs=1e-6)
    assert model.latent.covariance == pytest.approx(between + within.mean(axis=0), abs=1e-6)


def test_tables_get_the_most_likely_normal_curve():
    data = simulated_units("table2x2", 40)
    model = fitted(data, kind="conjugate")
    parts = np.array([exact_posterior(data.take([i]), model.latent)[:3] for i in range(40)])
    assert model.latent.mean[0] == pytest.approx(parts[:, 1].mean(), abs=1e-4)
    total = parts[:, 1].var() + (parts[:, 2] ** 2).mean()
    assert model.latent.covariance[0, 0] == pytest.approx(total, abs=1e-4)


def test_marginals_and_intervals_are_scipys():
    data = simulated_units("exponential", 30)
    model = fitted(data, kind="conjugate")
    a, b, waits = model.latent.a, model.latent.b, data.observed
    expected = stats.lomax.logpdf(waits, a, scale=b)[:, 0]
    assert model.posterior.log_marginal == pytest.approx(expected)
    expected = stats.invgamma.ppf(0.05, a + 1, scale=b + waits)
    assert intervals(model, 0.9)[0] == pytest.approx(expected)
    data = simulated_units("geometric", 30)
    prior = ConjugateCurves("beta-prime", np.array([2.0]), np.array([5.0]))
    expected = stats.betanbinom.logpmf(data.observed[:, 0], 1, 5, 2)
    assert prior.posterior(data).log_marginal == pytest.approx(expected)


@pytest.mark.parametrize("name", CURVES)
def test_moments_are_scipys_or_infinite(name):
    prior = ConjugateCurves(name, np.array([3.5]), np.array([3.2]))
    frozen = prior.curve.frozen(3.5, 3.2)
    assert prior.curve.from_moments(*frozen.stats()) == pytest.approx((3.5, 3.2))
    assert prior.moment((3,), prior.mean) == pytest.approx(frozen.stats("s") * frozen.std() ** 3)
    assert np.isinf(prior.moment((4,), prior.mean)) == (name in ("inverse-gamma", "beta-prime"))
