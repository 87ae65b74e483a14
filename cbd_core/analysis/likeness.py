"""Warnings that new units are not like those to which a prior was fitted."""

from collections.abc import Iterator

import numpy as np

from cbd_core.analysis.baseline import Baseline
from cbd_core.analysis.result import Result
from cbd_core.stats.arrays import Array, Mask, weighted_quantile
from cbd_core.stats.diagnostics import contrast
from cbd_core.wording import counted, joined

LEVEL = 0.01  # shared among the coordinates
NOTABLE_NOISE_RATIO = 1.5
REFIT = "Their estimates are pulled towards units that are unlike them: fit again, with these."


def unlike(new: Baseline, fitted: Result) -> Iterator[str]:
    old, names = fitted.baseline, new.units.names
    found = contrast(new.model, old.model) if new.model and old.model else []
    differs = [
        (each, name)
        for each, name in zip(found, names, strict=False)
        if each.p < LEVEL / len(names)
    ]
    if differs:
        worst, name = min(differs, key=lambda pair: pair[0].p)
        where = f" in '{name}'" * (len(names) > 1)
        yield f"The new units do not look like the fitted ones{where}: they {worst.how}. {REFIT}"
    elif (far := _far_out(new, fitted)).any():
        yield (
            f"{_named(new, far)} far beyond every fitted unit, where the prior and the maps are "
            "guesses. Trust the raw value more there, or fit again with the new units."
        )
    if new.units.covariates is not None and old.units.covariates is not None:
        low, high = old.units.covariates.min(axis=0), old.units.covariates.max(axis=0)
        far = (abs(new.units.covariates - (low + high) / 2) > 0.75 * (high - low)).any(axis=1)
        if far.any():
            yield (
                f"By their covariates, {_named(new, far)} well outside the fitted range, so the "
                "trend is extrapolated. Check them, or fit again with the new units."
            )
    if old.model is not None and len(new.units.used) >= 10 and len(fitted.estimates) > 2:
        usual, ends = _noise(new, [0.5])[0], _noise(old, [0.25, 0.5, 0.75])
        ratio = usual / ends[1]
        if max(ratio, 1 / ratio) > NOTABLE_NOISE_RATIO and not ends[0] <= usual <= ends[2]:
            yield (
                f"The new units typically have {ratio:.2g} times the noise of the fitted ones. "
                "Bayes estimates allow for that, but the constrained ones will spread too "
                f"{'little' if ratio > 1 else 'widely'} as a set."
            )


def _noise(baseline: Baseline, chances: list[float]) -> Array:
    return weighted_quantile(baseline.sample.data.noisiness(), baseline.weights, chances)


def _far_out(new: Baseline, fitted: Result) -> Mask:
    """Units whose own data put them over a standard deviation beyond the fitted true values."""
    old, scale = fitted.baseline, new.units.data.scale
    ends = np.transpose([part.quantile([0.001, 0.999]) for part in fitted.latent.marginals])
    points = np.vstack([old.bayes, ends])
    room = np.nan_to_num(fitted.latent.sd, posinf=0.0)
    lowest, highest = points.min(axis=0) - room, points.max(axis=0) + room
    location, width = new.units.data.location_and_width()
    margin = 3.5 * width * new.units.has_raw
    beyond = (location - margin > scale.to_working(highest)) | (
        location + margin < scale.to_working(lowest)
    )
    return np.asarray(beyond.any(axis=1))


def _named(new: Baseline, rows: Mask) -> str:
    count, names = int(rows.sum()), new.units.labels(new.units.used[rows][:4])
    named = joined(names) + " and more" * (count > 4)
    return f"{counted(count, 'new unit')} ({named}) {'lies' if count == 1 else 'lie'}"
