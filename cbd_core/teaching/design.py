"""A description of simulated data, and one data set drawn from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from cbd_core.analysis import Result, analyse_units
from cbd_core.cached import cached_property
from cbd_core.data.tables import as_table
from cbd_core.data.units import MEASUREMENTS, Units, make_units
from cbd_core.data.units.entries import Measurement, Noise
from cbd_core.errors import InputError
from cbd_core.settings import Section, Settings, VarianceSettings
from cbd_core.stats.arrays import Array, Mask
from cbd_core.stats.priors import Mixture
from cbd_core.teaching.truths import Component, normal_mixture, placed, standard_shape

# By number of coordinates. In two, the exact Wasserstein distance sets the limit.
MOST_UNITS = {1: 50_000, 2: 3000}


PAPER = Settings().changed(prior={"kind": "smooth"})  # the prior that the paper fits


class Design(Section):
    shape: str = "two-groups"
    components: tuple[Component, ...] = ()  # for the shape "own"
    likelihood: str = "normal"
    noise: float | None = None  # None: the recipe's usual amount
    # Each unit has an even chance of this many times the noise variance.
    noise_ratio: float = Field(default=1.0, ge=1, le=10_000)
    units: int = Field(default=1000, ge=10)
    seed: int = Field(default=0, ge=0)
    analysis: Settings = PAPER  # for the empirical estimates; its columns are filled in

    @property
    def measurement(self) -> Measurement:
        if self.likelihood not in MEASUREMENTS:
            raise InputError(
                f"'{self.likelihood}' cannot be simulated. Choose from: {', '.join(MEASUREMENTS)}."
            )
        return MEASUREMENTS[self.likelihood]

    def true_prior(self) -> Mixture:
        recipe, scale = self.measurement.recipe, self.measurement.likelihood.scale
        if self.shape != "own":
            return placed(standard_shape(self.shape), recipe.centre, recipe.spread, scale)
        for row, component in enumerate(self.components, 1):
            if max(map(abs, component.centre), default=0) + 4 * component.sd > recipe.furthest:
                raise InputError(
                    f"Component {row} is too extreme to simulate. Keep its centre, plus or minus "
                    f"four standard deviations, within {recipe.furthest:,.0f} of 0."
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
    if dimension > design.measurement.likelihood.max_coordinates:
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
    # A length of noise grows as the root of its variance; an amount of data falls in proportion.
    is_length = design.measurement.likelihood.unit_powers.get(noise.array) == 1
    levels = level * np.sqrt(ratio) if is_length else level / ratio
    return np.maximum(np.round(levels), noise.least).astype(int) if noise.whole else levels


def simulate(design: Design, trial: int = 0, prior: Mixture | None = None) -> Simulated:
    """`prior`, if given, takes the place of the design's own."""
    prior, recipe = prior or design.true_prior(), design.measurement.recipe
    _check_size(design, prior.dimension)
    rng = np.random.default_rng([design.seed, trial])
    truth = prior.sample(design.units, rng)
    noisier = (rng.random(design.units) < 0.5) & (design.noise_ratio > 1) & bool(recipe.noise)
    level = _noise_levels(design, recipe.noise, noisier) if recipe.noise else np.ones(design.units)
    data = design.measurement.blank(np.tile(1.0 * level[:, None], prior.dimension))
    data = data.simulate(truth, rng)

    (_, observed), *others = (
        (name, values.astype(int) if name in data.whole else values)
        for name, values in data.arrays.items()
    )
    suffixes = [""] if prior.dimension == 1 else ["_x", "_y"]
    values = {recipe.column + end: one for end, one in zip(suffixes, observed.T, strict=True)}
    known = {name: array[:, 0] for name, array in others}
    true = {f"truth{end}": one for end, one in zip(suffixes, truth.T, strict=True)}
    columns = {design.measurement.layouts[0].roles[0].name: list(values)}
    columns |= {role: [role] * prior.dimension for role in known}
    settings = design.analysis.changed(likelihood=design.likelihood, columns=columns)
    return Simulated(prior, truth, noisier, pd.DataFrame(values | known | true), settings)
