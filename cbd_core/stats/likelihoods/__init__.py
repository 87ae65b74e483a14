"""Noise models, one to a file. docs/architecture.md says how to add one."""

from cbd_core.stats.likelihoods.base import Effort, Given, Likelihood
from cbd_core.stats.likelihoods.faults import Fault, count_faults, size_faults, value_fault
from cbd_core.stats.likelihoods.scale import EDGE, LINEAR, LOG, LOGIT, Scale
