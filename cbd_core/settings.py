"""One typed description of an analysis, shared by the app, the command, the API and saved files."""

import json
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from cbd_core.errors import InputError
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.stats.constraints.general.formulas import NUMBER, PER, constant

Method = Literal[
    "bayes", "variance", "distribution", "general", "conditional", "conditional-distribution"
]
Style = Literal[
    "auto", "plain", "percent", "%", "per 1000", "per 100000", "per 1000000", "ratio",
    "$", "€", "£", "¥", "₹",
]  # fmt: skip
NamedFamily = Literal["gamma", "lognormal", "beta", "logistic", "laplace", "t", "uniform"]


def _as_tuple(value: Any) -> Any:
    """Let a single entry stand for a list of one."""
    return value if value is None or isinstance(value, list | tuple) else (value,)


Listed = BeforeValidator(_as_tuple)
Names = Annotated[tuple[str, ...], Listed]
Numbers = Annotated[tuple[float, ...], Listed]
# One entry per coordinate, or one for all of them. None leaves that coordinate unbounded.
Limits = Annotated[tuple[float | None, ...], Listed]
# One column name or number per coordinate.
Sources = Annotated[tuple[str | float, ...], Listed]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Any) -> Self:
        """Validate a mapping, naming the first setting at fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(str(part) for part in first["loc"])
            subject = f"The setting '{place}'" if place else "The settings"
            raise InputError(
                f"{subject} cannot be used: {first['msg']}. Correct it, or leave it out."
            ) from None

    def changed(self, **changes: Any) -> Self:
        """A validated copy. A dict given for a section changes only the keys it names."""
        values = dict(self)
        for name, value in changes.items():
            current = values.get(name)
            merge = isinstance(current, Section) and isinstance(value, dict)
            values[name] = current.changed(**value) if current is not None and merge else value
        return self.parse(values)

    def with_value(self, path: str, value: Any) -> Self:
        """`path` is dotted, as in "prior.tau"."""
        for name in reversed(path.split(".")):
            value = {name: value}
        return self.changed(**value)


class Reading(Section):
    """Overrides of what the reader detects. None means detect."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    header_row: int | None = Field(default=None, ge=0)  # counted from 1; 0 for no header
    second_header: bool = True  # a row of labels or units beside the names describes the columns
    split_cells: bool = True  # such as "1.6 (1.2-2.3)", into a column for each number


class Rows(Section):
    """Which rows of the table take part. The others stay in the output, with a note."""

    where: Names = ()  # conditions, as in "year=2024"
    keep_totals: bool = False
    drop_duplicates: bool = False
    skip_hidden: bool = False  # those that a sheet hides or filters out


class Arm(Section):
    column: str
    treated: str
    control: str


class Grouping(Section):
    """Builds units from one row per observation. The outcome is `columns["value"]`."""

    by: Names = ()
    arm: Arm | None = None
    success: str | None = None  # the outcome's label that counts, if it is not yes or 1
    min_rows: int = Field(default=1, ge=1)
    pooled: bool | None = None  # one standard deviation for all groups; None: unless they differ


def _with_kind(prior: Mapping[str, Any]) -> Mapping[str, Any]:
    """Smoothing or bounds, with no kind, ask for the prior that has them."""
    given = (_as_tuple(prior.get(name)) or () for name in ("tau", "lower", "upper"))
    implied = any(entry is not None for entries in given for entry in entries)
    return {"kind": "smooth", **prior} if implied else prior


class NoiseSettings(Section):
    """Departures from the likelihood's plain noise. Degrees of freedom are `columns["df"]`."""

    estimated_errors: bool = True  # allow for small samples, where their sizes are known
    test_dispersion: bool = True  # on grouped counts, unless `dispersion` is stated
    dispersion: float | None = Field(default=None, ge=1, le=1e12)
    ranges: bool = True  # read a count such as "<5" as a range
    marks: dict[str, str] = {}  # the range that each stands for, as in {"*": "1-9"}


class PriorSettings(Section):
    kind: Literal[*PRIOR_KINDS] = "adaptive"  # type: ignore[valid-type]
    tau: Annotated[tuple[Annotated[float, Field(ge=0)], ...], Listed] = ()  # empty: automatic
    lower: Limits = ()
    upper: Limits = ()
    group: str | None = None  # one prior per level of this column
    crossed_with: Names = ()  # and of these
    covariates: Names = ()
    depends_on_noise: bool = False

    @property
    def group_columns(self) -> tuple[str, ...]:
        return () if self.group is None else tuple(dict.fromkeys((self.group, *self.crossed_with)))

    @model_validator(mode="before")
    @classmethod
    def _implied(cls, values: Any) -> Any:
        return _with_kind(values) if isinstance(values, Mapping) else values

    def changed(self, **changes: Any) -> Self:
        return super().changed(**_with_kind(changes) if self.kind == "adaptive" else changes)


class SuppliedEstimates(Section):
    """Shrunken estimates made elsewhere, used in place of the Bayes estimates."""

    columns: Names = ()
    sd: Names = ()


class VarianceSettings(Section):
    # "auto" is the prior, or what the f-model or the user's own estimates call for.
    targets: Literal["auto", "prior", "moments", "robust", "posterior_sd", "typed"] = "auto"
    mean: Numbers = ()
    sd: Annotated[tuple[Annotated[float, Field(ge=0)], ...], Listed] = ()


class DistributionSettings(Section):
    target: Literal["prior", "normal", "eddington", "family", "sample"] = "prior"
    family: NamedFamily = "gamma"
    sample: tuple[Numbers, ...] = ()  # one row per draw
    break_ties: bool = False


_TARGET = rf"(?i:[-+]?{NUMBER}(?:{PER})?|(?:log|atanh)\([-+]?{NUMBER}\))"


class Match(Section):
    """A function whose average over the estimates is fixed; None takes the usual targets."""

    function: str
    # Text is a number with its unit, as 17% or log(1.5), whose value may depend on the data.
    target: float | Annotated[str, Field(pattern=f"^{_TARGET}$")] | None = Field(
        default=None, union_mode="left_to_right"
    )

    @classmethod
    def from_text(cls, text: str) -> Self:
        """From a formula, optionally followed by "= number"."""
        typed = re.fullmatch(rf"(.*[^<>=!\s])\s*=\s*({_TARGET})\s*", text)
        return cls.parse(
            {"function": typed[1], "target": typed[2]} if typed else {"function": text}
        )

    @property
    def number(self) -> float | None:
        return constant(self.target) if isinstance(self.target, str) else self.target

    def __str__(self) -> str:
        target = f"{self.target:.15g}" if isinstance(self.target, float) else self.target
        return self.function if target is None else f"{self.function} = {target}"


class GeneralSettings(Section):
    moments: int | None = Field(default=None, ge=0, le=6)  # None: 4 in one dimension, else 2
    targets: Literal["prior", "unbiased"] = "prior"
    lower: Limits = ()  # these narrow the likelihood's valid range, which always applies
    upper: Limits = ()
    support: Names = ()
    functions: tuple[Match, ...] = ()


class Later(Section):
    """Where a later measurement lies: in a second table, or without one in the fitted table."""

    columns: dict[str, Sources] = {}  # by role, where they are not the fitted ones
    where: Names = ()  # in place of `rows.where`


class Display(Section):
    """How a result is shown. Of its numbers, only intervals, shares and calls follow these."""

    reference: Limits = ()  # empty: a natural value for the likelihood
    against_average: bool = False  # with no reference, even where another value is natural
    better: Literal["high", "low"] | None = None
    view: Literal["panels", "overlay", "cumulative"] = "panels"
    bins: int = Field(default=30, ge=5, le=200)
    full_range: bool = False
    pair: tuple[int, int] = (0, 1)  # coordinates on the scatter panels
    split: str | None = None  # a column whose levels become rows of panels
    split_by_noise: bool = False
    interval_level: float = Field(default=0.95, gt=0, lt=1)
    false_discovery_rate: float = Field(default=0.05, gt=0, lt=0.5)  # of the calls on each side
    top: int = Field(default=10, ge=1)  # units picked in the league table
    style: Style = "auto"  # how values are written; downloads keep the data's own units
    title: str = ""  # empty: the finding
    subject: str = ""  # what the data are; empty: the file's name
    axis_labels: Names = ()
    unit_name: str = ""  # in the plural; empty: from the column of names
    panels: Names = ()  # methods shown when presenting; empty for all
    parts: Names = ()  # of the story; empty for the usual ones


QUESTION = ("measure", "likelihood", "columns")
CONSTRAINT_SETTINGS = ("variance", "distribution", "general", "standardise", "seed")
AFTER_UNITS = ("methods", *CONSTRAINT_SETTINGS, "later", "display")
# A document is read by its version, which is 1 if it gives none. By version, these are the
# defaults that are not to follow the newest ones.
DEFAULTS_OF_VERSION: dict[int, dict[str, dict[str, Any]]] = {
    1: {
        "reading": {"second_header": False, "split_cells": False},
        "rows": {"keep_totals": True},
        "grouping": {"pooled": True},
        "prior": {"kind": "smooth"},
        "display": {"style": "plain", "unit_name": "units"},
        "noise": {"estimated_errors": False, "test_dispersion": False, "ranges": False},
    }
}


class Settings(Section):
    """`Settings()` has the newest defaults, and `parse` those of the document's version."""

    version: Literal[1, 2, 3] = 3
    reading: Reading = Reading()
    measure: str | None = None  # the column of interest, whose role and noise are then worked out
    likelihood: str | None = None  # None: guessed, with the columns
    columns: dict[str, Sources] = {}  # by the roles that the likelihood declares
    confirmed: bool | None = None  # the reading; None until it is judged
    label: str | None = None
    frequency: str | None = None  # so many units had this row's data
    grouping: Grouping = Grouping()
    noise: NoiseSettings = NoiseSettings()
    rows: Rows = Rows()
    left_out: tuple[Annotated[int, Field(ge=1)], ...] = ()  # table rows, counted from 1
    prior: PriorSettings = PriorSettings()
    own: SuppliedEstimates = SuppliedEstimates()
    outcome: str | None = None  # errors in variables: an exactly observed outcome
    methods: Annotated[tuple[Method, ...], Listed] = (
        "bayes",
        "variance",
        "distribution",
        "general",
    )
    variance: VarianceSettings = VarianceSettings()
    distribution: DistributionSettings = DistributionSettings()
    general: GeneralSettings = GeneralSettings()
    standardise: bool = False  # measure distance in standard deviations of each coordinate
    seed: int = Field(default=0, ge=0)
    later: Later = Later()
    display: Display = Display()

    @classmethod
    def parse(cls, values: Any) -> Self:
        """Validate a mapping or JSON text, naming the first setting at fault."""
        if isinstance(values, str | bytes):
            try:
                values = json.loads(values)
            except (ValueError, RecursionError) as error:
                raise InputError(
                    f"The settings cannot be used: Invalid JSON: {error}. Correct it."
                ) from None
        if isinstance(values, Mapping):
            values = {"version": 1, **values}
            known = isinstance(values["version"], int)
            for name, defaults in DEFAULTS_OF_VERSION.get(known and values["version"], {}).items():
                if isinstance(section := values.get(name, {}), Mapping):
                    values[name] = {**defaults, **section}
        return super().parse(values)

    def changed(self, **changes: Any) -> Self:
        """A new measure replaces the old reading, and a new reading is judged afresh."""
        if changes.get("measure") not in (None, self.measure):
            changes = {"likelihood": None, "columns": {}} | changes
        new = super().changed(**changes)
        if "confirmed" in changes or all(getattr(new, n) == getattr(self, n) for n in QUESTION):
            return new
        return new.model_copy(update={"confirmed": None})

    def document(self) -> dict[str, Any]:
        """For JSON, with the version and every default written out, since defaults may change."""
        return self.model_dump(mode="json")

    def for_units(self) -> Self:
        """Without the choices that are made after the units are."""
        plain = type(self)()
        prior = plain.prior.changed(
            **self.prior.model_dump(include={"group", "crossed_with", "covariates"}),
            kind=plain.prior.kind if self.columns else self.prior.kind,
        )
        return self.changed(prior=prior, **{name: getattr(plain, name) for name in AFTER_UNITS})
