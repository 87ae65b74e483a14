import numpy as np
import pytest
from scipy import stats

from cbd_core.errors import InputError, MethodError
from cbd_core.stats.likelihoods.scale import LINEAR, LOG, LOGIT
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.f_model import derivative_bandwidth, f_model_estimates
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.pooled import Placed, Placement, Pooled
from cbd_core.stats.priors.quantiles import Quantiles
from cbd_core.stats.priors.targets import eddington, named_family
from tests.stats.priors.oracle import units

CHANCES = np.array([0.001, 0.1, 0.45, 0.8, 0.999])
STANDARD = Mixture.normal(np.zeros(1), np.eye(1))


def test_quantiles_of_atoms():
    atoms = Quantiles.from_atoms(np.array([3.0, 0.0, 1e12]), np.array([2.0, 1.0, 1.0]))
    assert atoms.cdf([-1, 0, 2, 3, 1e12]) == pytest.approx([0, 0.25, 0.25, 0.75, 1])
    assert atoms.slice_means(np.array([2.0, 1.0, 1.0])) == pytest.approx([1.5, 3, 1e12])
    assert atoms.squared_distance(np.array([1e12, 1]), np.array([1, 3])) == pytest.approx(2.25)


def test_slices_of_a_normal_are_truncated_means():
    cuts = stats.norm.ppf(np.linspace(0, 1, 11))
    means, curve = stats.truncnorm.mean(cuts[:-1], cuts[1:]), STANDARD.marginals[0]
    assert curve.slice_means(np.ones(10)) == pytest.approx(means, abs=1e-5)
    assert curve.squared_distance(means, np.ones(10)) == pytest.approx(1 - means.var(), abs=1e-5)


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (-1.2, 1.0)])
@pytest.mark.parametrize("scale", [LINEAR, LOG, LOGIT], ids=lambda scale: scale.name)
def test_mixture_summaries_agree_with_truncated_normals(scale, bounds):
    centres, weights = np.array([[-1.0], [1.0]]), np.array([0.3, 0.7])
    prior = Mixture(centres, weights, Shape(*np.array([0.5, *bounds])[:, None]), scale)
    parts = stats.truncnorm(*((bound - centres) / 0.5 for bound in bounds), centres, 0.5)
    ends = np.linspace(*np.clip(bounds, -7, 7), 20_001)
    values, masses = scale.to_latent((ends[1:] + ends[:-1]) / 2), np.diff(weights @ parts.cdf(ends))
    for power in range(1, 5):
        expected = masses @ (values - 2) ** power
        assert prior.moment((power,), np.array([2.0])) == pytest.approx(expected, rel=1e-5)
    quantiles = scale.to_working(prior.marginals[0].quantile(CHANCES))
    assert weights @ parts.cdf(quantiles) == pytest.approx(CHANCES, abs=1e-6)
    points, shares = prior.points(4000)
    assert shares @ points == pytest.approx(prior.mean, abs=1e-3)
    drawn = prior.sample(5000, np.random.default_rng(0))[:, 0]
    assert stats.kstest(drawn, prior.marginals[0].cdf).pvalue > 0.01


@pytest.mark.parametrize("count", [3, 2000])
def test_pooled_normals_are_a_normal_mixture(count):
    rng = np.random.default_rng(0)
    shift, stretch = rng.normal(size=(count, 1)), rng.uniform(0.2, 1, (count, 1))
    weights = rng.integers(1, 4, count) * 1.0
    pooled, shares = (
        Pooled((Placed(STANDARD, Placement(shift, stretch), weights),)),
        weights / weights.sum(),
    )
    fourth = shares @ (shift**4 + 6 * shift**2 * stretch**2 + 3 * stretch**4)
    assert pooled.moment((4,), np.zeros(1)) == pytest.approx(fourth[0])
    found = shares @ stats.norm.cdf(pooled.marginals[0].quantile(CHANCES), shift, stretch)
    assert found == pytest.approx(CHANCES, abs=1e-3)
    assert stats.kstest(pooled.sample(3000, rng)[:, 0], pooled.marginals[0].cdf).pvalue > 0.01


def test_pooled_keeps_far_placements_and_spikes():
    shift = np.append(np.linspace(-1, 1, 9999), 1000)[:, None]
    pooled = Pooled((Placed(STANDARD, Placement(shift, np.ones_like(shift)), np.ones(10_000)),))
    points, masses = pooled.points(10_000)
    assert points[-1, 0] == pytest.approx(1000, rel=1e-3)
    assert points.std() == pytest.approx(pooled.sd[0], rel=1e-3)
    spikes = Mixture.spikes(np.array([[0.0], [1.0]]), np.ones(2))
    pooled = Pooled(
        (Placed(spikes, Placement(np.array([[0.0], [5.0]]), np.ones((2, 1))), np.ones(2)),)
    )
    assert pooled.points(4)[0][:, 0] == pytest.approx([0, 1, 5, 6], abs=1e-9)


@pytest.mark.parametrize("count", [5, 3000])
def test_points_in_two_dimensions_keep_the_covariance(count):
    rng = np.random.default_rng(0)
    bell = Mixture.normal(np.array([1.0, 0.0]), np.array([[2, -0.8], [-0.8, 1]]))
    shift = np.sort(rng.normal(size=(count, 2)), axis=0)
    pooled = Pooled((Placed(bell, Placement(shift, np.ones_like(shift)), np.ones(count)),))
    for own, expected in ((bell, 0), (pooled, np.cov(shift.T, ddof=0))):
        points, masses = own.points(4000)
        expected += np.array([[2, -0.8], [-0.8, 1]])
        assert own.covariance == pytest.approx(expected)
        assert np.cov(points.T, aweights=masses, ddof=0) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("name", "skewness"),
    {"gamma": 1, "lognormal": 1.625, "beta": 2 / 7, "logistic": 0, "laplace": 0, "t": 0}.items(),
)
def test_named_families_have_the_moments_asked_for(name, skewness):
    target = named_family(name, np.array([0.4]), np.array([[0.04]]))
    assert [target.mean[0], target.sd[0]] == pytest.approx([0.4, 0.2], rel=1e-4)
    assert target.moment((3,), target.mean) / 0.2**3 == pytest.approx(skewness, abs=1e-3)


def test_an_impossible_family_is_refused():
    with pytest.raises(MethodError, match="No beta distribution"):
        named_family("beta", np.array([0.4]), np.array([[0.3]]))


def normal_scores(count, sd):
    return sd * stats.norm.ppf((np.arange(count) + 0.5) / count)


def test_eddington_removes_small_noise():
    target = eddington(units("normal", normal_scores(5000, np.hypot(1, 0.3)), 0.3), np.ones(5000))
    assert target.marginals[0].cdf([-1, 0.5]) == pytest.approx(stats.norm.cdf([-1, 0.5]), abs=2e-3)
    assert target.sd[0] == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("count", [200, 6000])
def test_tweedie_follows_the_slope_of_a_kernel_density(count):
    values = normal_scores(count, 2) + np.sin(np.arange(count))
    data, weights, some = units("normal", values, 0.7), np.ones(count), slice(None, None, 97)
    density = stats.gaussian_kde(
        values, derivative_bandwidth(data, weights)[0] / values.std(ddof=1)
    )
    slope = (density.logpdf(values[some] + 1e-4) - density.logpdf(values[some] - 1e-4)) / 2e-4
    found = f_model_estimates(data, weights)[some, 0]
    assert found == pytest.approx(values[some] + 0.49 * slope, abs=2e-3)


def test_robbins_reproduces_the_ratio_of_frequencies():
    found = f_model_estimates(units("poisson", [0, 1, 2, 4], 2), np.array([10.0, 5, 2, 1]))
    assert found[:, 0] == pytest.approx([0.25, 0.4, 0, 0])
    with pytest.raises(InputError, match="equal exposures"):
        f_model_estimates(units("poisson", [0, 1, 2], [1, 2, 3]), np.ones(3))
