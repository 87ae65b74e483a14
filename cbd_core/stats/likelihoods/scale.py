"""The working scale: where latent values are unbounded, and so where priors are smoothed."""

from enum import Enum

import numpy as np
from scipy.special import expit, logit

from cbd_core.stats.arrays import Array

# On the log and logit scales this stands for the edge itself: exp(-EDGE) is exactly 0.
EDGE = 800.0


class Scale(Enum):
    LINEAR = "linear"
    LOG = "log"
    LOGIT = "logit"

    def __str__(self) -> str:
        return self.value

    @property
    def lower(self) -> float:
        """Of the latent values' valid range."""
        return -np.inf if self is LINEAR else 0.0

    @property
    def upper(self) -> float:
        return 1.0 if self is LOGIT else np.inf

    def to_latent(self, working: Array) -> Array:
        if self is LINEAR:
            return np.asarray(working)
        return np.exp(working) if self is LOG else expit(working)

    def to_working(self, latent: Array) -> Array:
        if self is LINEAR:
            return np.asarray(latent)
        inside = np.clip(latent, self.lower, self.upper)
        with np.errstate(divide="ignore"):
            return np.clip(np.log(inside) if self is LOG else logit(inside), -EDGE, EDGE)


LINEAR, LOG, LOGIT = Scale
