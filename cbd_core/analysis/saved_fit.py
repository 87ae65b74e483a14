"""The part of a result that was fitted, as plain data, from which it reopens as it was."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cbd_core.analysis.baseline import SavedPrior
from cbd_core.analysis.result import Estimate, Result
from cbd_core.data.units import Units
from cbd_core.stats.arrays import Array
from cbd_core.stats.plain import PlainData

DAMAGED = "The saved fit is damaged. Open the original data instead, or choose another prior."
MISREAD = (
    "This release reads the saved data differently from the one that saved them, so the analysis "
    "was fitted again. Its numbers may differ from those that were saved."
)


@dataclass(frozen=True, eq=False)
class SavedFit(PlainData):
    """Each constraint's map is the one through the Bayes estimates and its own."""

    prior: SavedPrior
    methods: tuple[str, ...]
    estimates: tuple[Estimate, ...]  # one for each of `methods`
    signature: Array  # of the units, by which they are known again

    @classmethod
    def of(cls, result: Result) -> Self:
        fits, bayes = result.model.fits if result.model else (), result.baseline.bayes[result.place]
        moved = {key: each for key, each in result.methods.items() if key not in ("raw", "bayes")}
        prior = SavedPrior(fits, bayes)
        return cls(prior, tuple(moved), tuple(moved.values()), _signature(result.units))

    def prior_alone(self) -> Self:
        return replace(self, prior=replace(self.prior, bayes=None), methods=(), estimates=())

    def is_of(self, units: Units) -> bool:
        now, shape = _signature(units), units.data.observed.shape
        arrays = [self.prior.bayes, *(estimate.values for estimate in self.estimates)]
        return (
            now.shape == self.signature.shape
            and np.allclose(now, self.signature, 1e-9, 0)
            and len(self.methods) == len(self.estimates)
            and all(each is None or each.shape == shape for each in arrays)
            and bool(self.prior.fits) == units.has_raw
        )

    def estimate(self, method: str) -> Estimate | None:
        return dict(zip(self.methods, self.estimates, strict=True)).get(method)


def _signature(units: Units) -> Array:
    """Sums rather than a digest, since another computer may round the last digit otherwise."""
    parts = (units.used, units.weights, units.data.as_rows(), units.groups, units.covariates)
    order = np.linspace(1, 2, len(units.used))
    return np.hstack([order @ abs(part) for part in parts if part is not None])
