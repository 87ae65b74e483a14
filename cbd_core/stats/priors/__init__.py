"""Fitting the latent distribution, and posteriors under it."""

from cbd_core.stats.priors.base import Distribution, Posterior, Prior
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.family import Family, Fit
from cbd_core.stats.priors.fitting import FittedPrior, Posteriors
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.model import Model, fit_model
from cbd_core.stats.priors.moments import Moments
from cbd_core.stats.priors.pooled import Placed, Placement, Pooled
from cbd_core.stats.priors.quantiles import Quantiles
from cbd_core.stats.priors.sample import Sample
from cbd_core.stats.priors.stratum import Stratum
