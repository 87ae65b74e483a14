"""The t likelihood and moderated variances."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from cbd_core.stats import StudentT
from cbd_core.stats.likelihoods.moderation import moderate
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.mixture import Mixture

CENTRES, WEIGHTS = np.array([-2.0, 1.0]), np.array([0.4, 0.6])


def by_quadrature(value, se, df, lower, below):
    """Log marginal, mean, sd and the chance below a point, under components of width 1."""
    shares = WEIGHTS / stats.norm.sf(lower, CENTRES)
    constant = stats.t.logpdf(0, df) - np.log(se * np.sqrt(2 * np.pi))

    def log_joint(x):
        prior = np.logaddexp(
            *(np.log(w) - (x - c) ** 2 / 2 for w, c in zip(shares, CENTRES, strict=True))
        )
        return constant + prior - (df + 1) / 2 * np.log1p(((value - x) / se) ** 2 / df)

    steps = se * 3.0 ** np.arange(12)
    cuts = np.concatenate([np.arange(-40, 41, 4), value + steps, value - steps, [value, below]])
    cuts = np.unique(np.clip(cuts, max(lower, -60), 60))
    top = log_joint(np.append(cuts, np.linspace(cuts[0], 60, 999))).max()

    def integral(power, centre=0.0, end=np.inf):
        def f(x):
            return (x - centre) ** power * np.exp(log_joint(x) - top)

        pairs = zip(cuts[:-1], cuts[1:], strict=True)
        return sum(quad(f, a, b, epsabs=1e-16)[0] for a, b in pairs if b <= end)

    mass = integral(0)
    mean = integral(1) / mass
    return (
        top + np.log(mass),
        mean,
        (integral(2, mean) / mass) ** 0.5,
        integral(0, end=below) / mass,
    )


@pytest.mark.parametrize(("df", "lower"), [(1, -np.inf), (4, -2.5), (90, -np.inf)])
def test_posteriors_agree_with_quadrature_far_outliers_included(df, lower):
    value, se = (part.ravel() for part in np.meshgrid([0.3, -7, 19, 1e4], [1e-3, 0.3, 1.1]))
    shape = Shape(np.ones(1), np.array([lower]), np.array([np.inf]))
    data, prior = StudentT(value, se, df), Mixture(CENTRES[:, None], WEIGHTS, shape)
    found, ends = prior.posterior(data), np.empty(len(data))
    for rows, curves in prior.curves(data, 0):
        ends[rows] = curves.quantile(0.975)
    for i in range(len(data)):
        log_marginal, mean, sd, below = by_quadrature(value[i], se[i], df, lower, ends[i])
        assert found.log_marginal[i] == pytest.approx(log_marginal, abs=1e-4)
        moments = [found.mean[i, 0], found.variance[i, 0] ** 0.5]
        assert moments == pytest.approx([mean, sd], abs=1e-3 * sd)
        assert below == pytest.approx(0.975, abs=1e-3)


def test_the_density_and_the_draws_are_students():
    data, points = StudentT([1.0, -3.0], [0.5, 2.0], [2.5, 1e12]), np.array([-40.0, 0.0, 1.0])
    expected = stats.t.logpdf(data.value, data.df, points, data.se)
    assert data.log_density(points) == pytest.approx(expected)
    many = data.take(np.zeros(4000, int))
    drawn = many.draw(np.ones((4000, 1)), np.random.default_rng(0))[:, 0]
    assert stats.kstest(drawn, stats.t(2.5, 1, 0.5).cdf).pvalue > 0.001


@pytest.mark.parametrize("power", [1, 2, 3, 4])
def test_moment_estimates_are_unbiased(power):
    noise = stats.t(9, 1.5, 0.7)
    values = np.linspace(-300, 300, 60_001)
    estimates = StudentT(values, 0.7, 9).unbiased_moment((power,), np.array([0.2]))
    assert np.trapezoid(estimates * noise.pdf(values), values) == pytest.approx(1.3**power)


def replicates(prior_df, count=20_000):
    """Means of three observations around 0, with their standard errors."""
    rng = np.random.default_rng(0)
    sd = 2 * np.sqrt(prior_df / rng.chisquare(prior_df, count))
    rows = rng.normal(0, sd, (3, count))
    return rows.mean(axis=0), stats.sem(rows)


def test_moderated_errors_give_t_scores_among_the_smallest_errors_too():
    mean, se = replicates(prior_df=5)
    data = StudentT.moderated(mean, se, 2)
    assert data.df == pytest.approx(7, abs=0.6)
    missed = abs(data.value / data.se) > stats.t.ppf(0.975, data.df)
    for among in (se > 0, se < np.quantile(se, 0.2)):
        assert missed[among].mean() == pytest.approx(0.05, abs=0.01)


def test_variances_that_differ_no_more_than_by_chance_are_pooled():
    se, ones = np.array([0.9, 1.0, 1.2, 0.0]), np.ones(4)
    found = moderate(se, 2 * ones, 3 * ones, ones)
    assert found.prior.df == np.inf and found.df == pytest.approx(6)
    assert found.se == pytest.approx(np.mean(se[:3] ** 2) ** 0.5)


def test_moderation_ignores_order_follows_scale_and_counts_weights():
    mean, se = replicates(prior_df=4, count=50)
    usual = StudentT.moderated(mean, se, 2)
    assert (StudentT.moderated(mean[::-1], se[::-1], 2).se[::-1] == usual.se).all()
    assert StudentT.moderated(mean, 1e-9 * se, 2).se * 1e9 == pytest.approx(usual.se)
    twice = StudentT.moderated(np.tile(mean, 2), np.tile(se, 2), 2)
    assert StudentT.moderated(mean, se, 2, weights=2).se == pytest.approx(twice.se[:50])
