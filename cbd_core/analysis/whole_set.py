"""The true values' mean, spread and share beyond the line, with how sure each is."""

from dataclasses import dataclass

import numpy as np

from cbd_core.analysis.reference_line import Kind, ReferenceLine, Side
from cbd_core.stats.priors import Distribution, Model
from cbd_core.stats.priors.humps import share_with_humps
from cbd_core.stats.priors.whole_set import Range, is_unsettled, mean_and_sd, share_above
from cbd_core.wording import percent


@dataclass(frozen=True)
class WholeSet:
    """Of one coordinate. With no model of the raw data, the ranges' ends are NaN."""

    mean: Range
    sd: Range
    share_above: Range
    share_beyond: Range  # on the side of the line that is counted
    doubt: str | None = None  # where the data cannot settle that share


def whole_sets(
    model: Model | None,
    latent: Distribution,
    lines: tuple[ReferenceLine, ...],
    level: float,
    names: tuple[str, ...],
) -> list[WholeSet]:
    found = []
    for j, line in enumerate(lines):
        if model is None:
            shares = (each.share(latent.marginals[j]) for each in (ReferenceLine(line.value), line))
            estimates = (latent.mean[j], latent.sd[j], *shares)
            mean, sd, above, beyond = (Range(float(each), np.nan, np.nan) for each in estimates)
            found.append(WholeSet(mean, sd, above, beyond))
            continue
        above = beyond = share_above(model, j, line.value, level)
        cut = line.value
        if line.side is Side.BELOW:
            beyond = above.complement()
            # Values exactly on the line are on neither side.
            if (model.census(j).values == cut).any():
                cut = np.nextafter(cut, -np.inf)
                beyond = share_above(model, j, cut, level).complement()
        doubt = None
        # No finding rests on the share beyond the average, so its range needs no caution.
        if model.is_averaged and line.kind is not Kind.AVERAGE and is_unsettled(model, j, cut):
            doubt = f"'{names[j]}': " * (len(names) > 1) + _doubt(model, j, line, beyond)
        found.append(WholeSet(*mean_and_sd(model, j, level), above, beyond, doubt))
    return found


def _doubt(model: Model, coordinate: int, line: ReferenceLine, share: Range) -> str:
    humps = model.is_shared and 0.1 < share_with_humps(model.fits[0].prior, coordinate) < 0.9
    shapes = "Shapes with one hump and with several" if humps else "Quite different shapes"
    return (
        f"The data cannot settle the share {line}. {shapes} fit about equally well, and they put "
        f"it anywhere from {percent(share.lower)} to {percent(share.upper)}. Report that range, "
        "not one estimate's count."
    )
