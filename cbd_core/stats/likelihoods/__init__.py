"""Noise models. docs/architecture.md says how to add one."""

from cbd_core.stats.likelihoods.base import Fault, Form, Likelihood, Role
from cbd_core.stats.likelihoods.binomial import Binomial
from cbd_core.stats.likelihoods.exponential import Exponential
from cbd_core.stats.likelihoods.geometric import Geometric
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.likelihoods.poisson import Poisson
from cbd_core.stats.likelihoods.table2x2 import Table2x2

_FAMILIES: list[type[Likelihood]] = [Normal, Poisson, Binomial, Table2x2, Exponential, Geometric]
LIKELIHOODS = {family.name: family for family in _FAMILIES}

__all__ = ["LIKELIHOODS", "Fault", "Form", "Likelihood", "Normal", "Poisson", "Role"]
