"""Constrained denoising on arrays, with nothing heavier than NumPy and SciPy.

A likelihood holds the data, `fit_prior` estimates the latent distribution, its `posterior` gives
the Bayes estimates, and each `match_` function moves those to meet a constraint. "The paper" is
Jaffe, Ignatiadis and Sen, arXiv:2506.09986.
"""

from cbd_core.errors import InputError, MethodError
from cbd_core.stats.constraints.conditional import match_conditional_variance
from cbd_core.stats.constraints.distribution import match_distribution
from cbd_core.stats.constraints.general.matching import match_features, match_moments
from cbd_core.stats.constraints.maps import Map
from cbd_core.stats.constraints.matched import Matched, Status
from cbd_core.stats.constraints.variance import match_variance
from cbd_core.stats.likelihoods.base import Likelihood
from cbd_core.stats.likelihoods.binomial import Binomial
from cbd_core.stats.likelihoods.exponential import Exponential
from cbd_core.stats.likelihoods.geometric import Geometric
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.likelihoods.poisson import Poisson
from cbd_core.stats.likelihoods.student import StudentT
from cbd_core.stats.likelihoods.table2x2 import Table2x2
from cbd_core.stats.priors.adaptive.family import Adaptive
from cbd_core.stats.priors.conjugate import Conjugate
from cbd_core.stats.priors.fitting import FittedPrior, Posteriors, fit_prior
from cbd_core.stats.priors.moments import Moments
from cbd_core.stats.priors.smoothing import Discrete, Smooth
