"""The mathematics, on arrays."""

from cbd_core.stats.likelihoods.base import Likelihood
from cbd_core.stats.likelihoods.binomial import Binomial
from cbd_core.stats.likelihoods.exponential import Exponential
from cbd_core.stats.likelihoods.geometric import Geometric
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.likelihoods.poisson import Poisson
from cbd_core.stats.likelihoods.table2x2 import Table2x2

__all__ = ["Binomial", "Exponential", "Geometric", "Likelihood", "Normal", "Poisson", "Table2x2"]
