"""A description of simulated data, and one data set drawn from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field

from cbd_core.analysis import Result, analyse_units
from cbd_core.data.tables import as_table
from cbd_core.data.units import Units, make_units
from cbd_core.errors import InputError
from cbd_core.settings import Section, Settings, VarianceSettings
from cbd_core.stats.arrays import Array, Mask
from cbd_core.stats.likelihoods import LIKELIHOODS
from cbd_core.stats.likelihoods.base import stack
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.teaching.truths import Component, normal_mixture, placed, standard_shape

# By number of coordinates. In two, the exact Wasserstein distance sets the limit.
MOST_UNITS = {1: 50_000, 2: 3000}
TABLE_SUCCESS_RATE = 0.3  # over both arms


@dataclass(frozen=True)
class Noise:
    """The one number that sets a likelihood's noise."""

    title: str
    role: str
    usual: float
    least: float
    most: float
    whole: bool = False


@dataclass(frozen=True)
class Recipe:
    """How a likelihood is simulated. Centre and spread place a shape on its working scale."""

    column: str
    centre: float
    spread: float
    noise: Noise | None = None
    reach: float = 12.0  # how far from 0 a mixture may go on that scale


RECIPES = {
    "normal": Recipe("value", 0.0, 1.0, Noise("Standard error", "se", 1.0, 1e-4, 1e4), 1e6),
    "poisson": Recipe("count", 0.0, 0.5, Noise("Exposure", "exposure", 5.0, 0.1, 1e4)),
    "binomial": Recipe("successes", -0.85, 0.6, Noise("Trials", "trials", 20, 1, 10_000, True)),
    "table2x2": Recipe(
        "treated_successes", 0.3, 0.5, Noise("Arm size", "treated_size", 50, 2, 1000, True)
    ),
    "exponential": Recipe("wait", 0.0, 0.6),
    "geometric": Recipe("failures", 1.0, 0.6),
}


class Design(Section):
    shape: str = "two-groups"
    components: tuple[Component, ...] = ()  # for the shape "own"
    likelihood: str = "normal"
    noise: float | None = None  # None: the recipe's usual amount
    # Each unit has an even chance of this many times the noise variance.
    noise_ratio: float = Field(default=1.0, ge=1, le=10_000)
    units: int = Field(default=1000, ge=10)
    seed: int = Field(default=0, ge=0)
    analysis: Settings = Settings()  # for the empirical estimates; its columns are filled in

    @property
    def recipe(self) -> Recipe:
        if self.likelihood not in RECIPES:
            raise InputError(
                f"'{self.likelihood}' cannot be simulated. Choose from: {', '.join(RECIPES)}."
            )
        return RECIPES[self.likelihood]

    def true_prior(self) -> Mixture:
        recipe, scale = self.recipe, LIKELIHOODS[self.likelihood].scale
        if self.shape != "own":
            return placed(standard_shape(self.shape), recipe.centre, recipe.spread, scale)
        for row, own in enumerate(self.components, 1):
            if max(map(abs, own.centre), default=0) + 4 * own.sd > recipe.reach:
                raise InputError(
                    f"Component {row} is too extreme to simulate. Keep its centre, plus or minus "
                    f"four standard deviations, within {recipe.reach:,.0f} of 0."
                )
        return normal_mixture(self.components, scale)


@dataclass(frozen=True, eq=False)
class Simulated:
    """One data set. It is analysed, with and without the true prior, when first asked."""

    prior: Mixture
    truth: Array  # (units, coordinates)
    noisier: Mask
    frame: pd.DataFrame  # the data, then the true values
    settings: Settings

    @cached_property
    def units(self) -> Units:
        units = make_units(as_table(self.frame), self.settings)
        if len(units.used) < len(self.truth):
            raise InputError("Some simulated values are too extreme. Narrow the true prior.")
        return units

    @cached_property
    def oracle(self) -> Result:
        settings = self.settings.changed(variance=VarianceSettings())
        return analyse_units(self.units, settings, self.prior)

    @cached_property
    def empirical(self) -> Result:
        return analyse_units(self.units, self.settings)

    def csv(self) -> bytes:
        return self.frame.to_csv(index=False).encode()


def _check_size(design: Design, dimension: int) -> None:
    if dimension > LIKELIHOODS[design.likelihood].max_coordinates:
        raise InputError(
            "This kind of measurement has one coordinate, and the true values have two. Choose "
            "another shape, or measurements, counts or successes."
        )
    if design.units > MOST_UNITS[dimension]:
        raise InputError(
            f"With {dimension} coordinate(s), at most {MOST_UNITS[dimension]:,} units can be "
            "simulated. Ask for fewer."
        )


def _noise_levels(design: Design, noise: Noise, noisier: Mask) -> Array:
    level = noise.usual if design.noise is None else design.noise
    if not noise.least <= level <= noise.most or (noise.whole and level != round(level)):
        raise InputError(
            f"{noise.title} cannot be {level:g}. Give a {'whole ' * noise.whole}number from "
            f"{noise.least:g} to {noise.most:g}."
        )
    ratio = np.where(noisier, design.noise_ratio, 1.0)
    levels = level * np.sqrt(ratio) if noise.role == "se" else level / ratio
    return np.maximum(np.round(levels), noise.least).astype(int) if noise.whole else levels


def simulate(design: Design, trial: int = 0, prior: Mixture | None = None) -> Simulated:
    """`prior`, if given, takes the place of the design's own."""
    prior, recipe = prior or design.true_prior(), design.recipe
    _check_size(design, prior.dimension)
    rng = np.random.default_rng([design.seed, trial])
    truth = prior.sample(design.units, rng)
    noisier = (rng.random(design.units) < 0.5) & (design.noise_ratio > 1) & bool(recipe.noise)
    known = {}
    if recipe.noise:
        known[recipe.noise.role] = _noise_levels(design, recipe.noise, noisier)
    if is_table := design.likelihood == "table2x2":
        # Fixed margins carry no information, so the conditional likelihood is the whole truth.
        arm = known["control_size"] = known["treated_size"]
        known["control_successes"] = np.round(2 * TABLE_SUCCESS_RATE * arm).astype(int)
    blank = stack(np.zeros_like(truth), *(column[:, None] for column in known.values()))
    data = LIKELIHOODS[design.likelihood](blank)
    observed = data.draw(truth, rng).astype(int if data.discrete else float)
    if is_table:
        known["control_successes"] = known["control_successes"] - observed[:, 0]

    suffixes = [""] if prior.dimension == 1 else ["_x", "_y"]
    values = {recipe.column + end: own for end, own in zip(suffixes, observed.T, strict=True)}
    true = {f"truth{end}": own for end, own in zip(suffixes, truth.T, strict=True)}
    columns = {data.forms[0].roles[0].name: list(values)}
    columns |= {role: [role] * prior.dimension for role in known}
    settings = design.analysis.changed(likelihood=design.likelihood, columns=columns)
    return Simulated(prior, truth, noisier, pd.DataFrame(values | known | true), settings)
