"""Each family of priors as users meet it. The setting, the flag and the picker follow from here."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from cbd_core.stats import Adaptive, Conjugate, Discrete, Smooth
from cbd_core.stats.likelihoods import LINEAR
from cbd_core.stats.priors import Model
from cbd_core.stats.priors.family import Family, Smoothing
from cbd_core.wording import listed, number, span


@dataclass(frozen=True)
class PriorKind:
    title: str
    family: type[Family]  # its fields are filled from the prior settings of the same names
    describe: Callable[[Model], str]  # continues "The prior was estimated ..."
    misfit: str = (
        "Check the likelihood and the noise columns, and try less smoothing or wider bounds."
    )
    # The Bayes estimates then come straight from the data, and the prior serves only as a target.
    by_f_rule: bool = False

    @property
    def options(self) -> list[str]:
        return [field.name for field in fields(self.family) if field.init]


_SMOOTHING = {
    Smoothing.RAISED: "raised to the least that can be computed",
    Smoothing.GIVEN: "set by the analyst",
    Smoothing.AUTOMATIC: "chosen as the most smoothing that costs little likelihood",
}


def _mixture(model: Model) -> str:
    taus, scale = np.array([fit.tau for fit in model.fits]), model.sample.data.scale
    if not taus.any():
        return "as a discrete distribution, by nonparametric maximum likelihood"
    widths = [span(number(end) for end in (column.min(), column.max())) for column in taus.T]
    used = {fit.smoothing for fit in model.fits}
    choice = next(words for smoothing, words in _SMOOTHING.items() if smoothing in used)
    where = "" if scale is LINEAR else f" on the {scale} scale"
    return (
        f"by nonparametric maximum likelihood as a mixture of normal components{where}, with "
        f"standard deviation {listed(widths)} ({choice})"
    )


def _one_curve(model: Model) -> str:
    data, ways = model.sample.data, sorted({fit.estimation.value for fit in model.fits})
    each = " for each coordinate" * (data.dimension > 1 and not data.closed_form)
    return f"as one {data.conjugate} distribution{each}, by {' or '.join(ways)}"


def _average(model: Model) -> str:
    scale, prior = model.sample.data.scale, model.fits[0].prior
    where = "" if scale is LINEAR else f" on the {scale} scale"
    return (
        f"as an average over {prior.members:,} mixtures of normal components of different "
        f"widths{where}, drawn from their posterior distribution with a fixed seed"
    )


PRIOR_KINDS = {
    "adaptive": PriorKind(
        "Every shape that fits", Adaptive, _average, "Check the likelihood and the noise columns."
    ),
    "smooth": PriorKind("One smooth shape", Smooth, _mixture),
    "npmle": PriorKind("A few spikes (NPMLE)", Discrete, _mixture),
    "conjugate": PriorKind(
        "One curve (conjugate)",
        Conjugate,
        _one_curve,
        misfit="One curve may be too simple: choose the adaptive prior.",
    ),
    "f-model": PriorKind("No prior (f-model)", Smooth, _mixture, by_f_rule=True),
}
