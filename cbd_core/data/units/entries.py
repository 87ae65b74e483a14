"""What an entry in `measurements.py` is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from math import comb
from typing import Any, NamedTuple

from cbd_core.data.units.fit_scales import PLAIN, FitScale
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Fault, Likelihood
from cbd_core.stats.likelihoods.counts import Counts

Entries = tuple[str | float, ...]  # a column's name or one number, for each coordinate
Columns = Mapping[str, Entries]  # by role
Values = Mapping[str, Array]  # by role, each (units, entries)
Derived = tuple[dict[str, Array], list[Fault]]


class Per(StrEnum):
    COORDINATE = auto()
    PAIR = auto()  # of coordinates: (1, 2), (1, 3), ..., (2, 3), ...

    def entries(self, dimension: int) -> int:
        return dimension if self is Per.COORDINATE else comb(dimension, 2)


@dataclass(frozen=True)
class Role:
    """What one column is for. `name` is its key in `Settings.columns`, and its flag."""

    name: str
    title: str  # of its picker
    supplies: str = ""  # the likelihood's array that it gives, or is blamed for
    help: str = ""  # of its flag; one of the roles of a name gives it
    words: str = ""  # in a sentence, where the name will not do
    optional: bool = False
    number_allowed: bool = False  # one number may stand for the whole column
    per: Per = Per.COORDINATE
    phrase: str = ""  # in a worked row: {0} is the cell, and {1} the column's name


def amount(name: str, title: str, supplies: str = "", help: str = "", **more: Any) -> Role:
    return Role(name, title, supplies, help, number_allowed=True, **more)


def value_role(title: str, supplies: str = "", phrase: str = "{1} {0}") -> Role:
    help = "the measurement, count or successes; repeat it for each coordinate"
    return Role("value", title, supplies, help, phrase=phrase)


class JointFlag(NamedTuple):
    """One flag for all the roles of a layout, whose columns only make a value together."""

    name: str
    metavar: tuple[str, ...]
    help: str


@dataclass(frozen=True, eq=False)
class Layout:
    """One way of laying out a likelihood's data in columns."""

    title: str
    roles: tuple[Role, ...]
    # The arrays that are not simply a column, and the faults found on the way, by role.
    derive: Callable[[Values], Derived] = lambda values: ({}, [])
    joint: JointFlag | None = None
    holds: str = ""  # continues "Read as", where the likelihood's title will not do
    quantity: str = ""  # the same for what the latent value is
    scale: FitScale = PLAIN
    is_contrast: bool = False  # it has one coordinate, and 0 on the scale of the fit is no effect
    # What says how well the standard errors are known: `df`, or `size` with any `implied_df`.
    sampling: Callable[[Values], Values] = lambda values: values


class Summary(Enum):
    """What the rows of a group are reduced to."""

    MEANS = auto()
    SUMS = auto()
    SUMS_BY_ARM = auto()
    DIFFERENCES = auto()  # between arms


@dataclass(frozen=True)
class Noise:
    """The one number that sets the noise of simulated data."""

    title: str
    array: str  # of the likelihood, and the role of that name
    usual: float
    least: float
    most: float
    whole: bool = False
    others: Callable[[Array], dict[str, Array]] = lambda level: {}  # arrays that follow from it


@dataclass(frozen=True)
class Recipe:
    """How to simulate. Centre and spread place a shape on the working scale."""

    column: str
    centre: float
    spread: float
    noise: Noise | None = None
    furthest: float = 12.0  # from 0 that a mixture may go on that scale


@dataclass(frozen=True, eq=False)
class Measurement:
    """A likelihood as users meet it."""

    name: str  # in the settings
    likelihood: type[Likelihood]
    title: str
    quantity: str  # what the latent value is, for axis labels
    model: str  # for the methods paragraph
    layouts: tuple[Layout, ...]
    recipe: Recipe
    # For one row per observation: the outcome's role and any other, and what is made of them.
    grouped: tuple[Layout, Summary] | None = None
    by_arm: tuple[Layout, Summary] | None = None  # the same where two arms are compared

    def layout_for_rows(self, has_arms: bool) -> tuple[Layout, Summary] | None:
        return self.by_arm if has_arms else self.grouped

    def most_coordinates(self, layout: Layout) -> int:
        return 1 if layout.is_contrast else self.likelihood.max_coordinates

    @property
    def is_counted(self) -> bool:
        """Whether its values can be ranges, and overdispersed."""
        return issubclass(self.likelihood, Counts)

    def read(self, layout: Layout, values: Values) -> tuple[Likelihood, list[Fault]]:
        """The data, and their faults by role. Rows with a fault may hold anything."""
        blamed = {r.supplies: r.name for r in layout.roles if r.supplies and r.name in values}
        derived, faults = layout.derive(values)
        arrays = {name: values[role] for name, role in blamed.items()} | derived
        arrays |= {"up_to": values["up_to"]} if "up_to" in values else {}
        data, more = self.likelihood.screened(**arrays)
        return data, faults + [replace(f, name=blamed[f.name]) for f in more if f.name in blamed]

    def blank(self, level: Array) -> Likelihood:
        """Units at these noise levels, (units, coordinates), ready for `simulate`."""
        noise = self.recipe.noise
        known = {noise.array: level, **noise.others(level)} if noise else {}
        return self.likelihood.unchecked(**{self.layouts[0].roles[0].supplies: 0 * level}, **known)
