"""The options of `cbd denoise`, and how they change the settings."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from cbd_core.data.units.measurements import LAYOUTS, MEASUREMENTS, ROLES
from cbd_core.errors import InputError
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.settings import Match, Settings
from cbd_core.wording import listed

# Where each remaining option goes in the settings.
PATHS = {
    "likelihood": "likelihood",
    "label": "label",
    "frequency": "frequency",
    "where": "rows.where",
    "keep_totals": "rows.keep_totals",
    "drop_duplicates": "rows.drop_duplicates",
    "skip_hidden": "rows.skip_hidden",
    "group_by": "grouping.by",
    "success": "grouping.success",
    "min_rows": "grouping.min_rows",
    "known_errors": "noise.estimated_errors",
    "dispersion": "noise.dispersion",
    "prior": "prior.kind",
    "tau": "prior.tau",
    "covariate": "prior.covariates",
    "depends_on_noise": "prior.depends_on_noise",
    "methods": "methods",
    "match_moments": "general.moments",
    "match": "general.functions",
    "support": "general.support",
    "standardise": "standardise",
    "reference": "display.reference",
    "better": "display.better",
    "fdr": "display.false_discovery_rate",
    "show_as": "display.style",
    "title": "display.title",
    "unit_name": "display.unit_name",
    "follow_up_where": "later.where",
    **{
        name: f"reading.{name}"
        for name in ("encoding", "delimiter", "decimal", "sheet", "header_row")
    },
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See: cbd denoise --help")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _listed(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _line(text: str) -> float | None:
    """None stands for the average."""
    try:
        return None if text.strip().lower() == "average" else float(text)
    except ValueError:
        raise ArgumentTypeError(
            f"'{text}' is neither a number nor 'average'. Use the data's own units, as 0.17 for a "
            "proportion of 17%"
        ) from None


def parse_options(arguments: Sequence[str]) -> Namespace:
    parser = _Parser(
        prog="cbd denoise",
        usage="cbd denoise FILE [options]",
        description="Denoise one number per unit. What is not given is guessed from the table.",
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="a table, or a saved .cbd analysis")
    parser.add_argument(
        "--settings", metavar="FILE", help="settings as JSON; options override them"
    )
    parser.add_argument(
        "--apply", metavar="SAVED", help="FILE holds new units: use this saved analysis's fit"
    )

    add = parser.add_argument_group("columns").add_argument
    add("--measure", metavar="COL", help="the column of interest; its noise is then worked out")
    add("--likelihood", metavar="NAME", help=listed(list(MEASUREMENTS), "or"))
    for role in ROLES.values():
        if role.help:
            add(_flag(role.name), action="append", metavar="COL", help=role.help)
    for _, layout in LAYOUTS:
        if joint := layout.joint:
            add(_flag(joint.name), nargs=len(layout.roles), metavar=joint.metavar, help=joint.help)
    add("--label", metavar="COL", help="the unit's name")
    add("--frequency", metavar="COL", help="how many units had this row's data")

    add = parser.add_argument_group("rows").add_argument
    add("--where", action="append", metavar="COL=VALUE", help="rows to use; also != < >; repeats")
    add("--keep-totals", action="store_true", default=None, help="fit rows that sum the others")
    add("--drop-duplicates", action="store_true", default=None, help="set exact copies aside")
    add("--skip-hidden", action="store_true", default=None, help="and a sheet's hidden rows")

    add = parser.add_argument_group("one row per observation").add_argument
    add("--group-by", action="append", metavar="COL", help="what makes a unit; repeats")
    add("--arm", nargs=3, metavar=("COL", "TREATED", "CONTROL"), help="compare two arms")
    add("--success", metavar="LABEL", help="the outcome that counts, if it is not yes or 1")
    add("--min-rows", type=int, metavar="N", help="the fewest rows in a group, or in each arm")

    add = parser.add_argument_group("noise").add_argument
    add(
        "--known-errors",
        action="store_false",
        default=None,
        help="take standard deviations as exact, however small the samples",
    )
    add("--dispersion", type=float, metavar="NUMBER", help="multiplies the variance of counts")
    add(
        "--suppressed",
        action="append",
        nargs=2,
        metavar=("MARK", "RANGE"),
        help="the counts that a mark hides, as '*' 1-9; repeats",
    )

    add = parser.add_argument_group("method").add_argument
    add("--prior", choices=list(PRIOR_KINDS), help=f"default {Settings().prior.kind}")
    add(
        "--tau",
        action="append",
        type=float,
        metavar="NUMBER",
        help="smoothing; automatic by default",
    )
    add("--covariate", action="append", metavar="COL", help="the prior follows it; repeats")
    add("--prior-group", action="append", metavar="COL", help="a prior for each level; repeats")
    add("--depends-on-noise", action="store_true", default=None, help="the prior follows the noise")
    add(
        "--methods",
        type=_listed,
        metavar="LIST",
        help="of bayes,variance,distribution,general,conditional,conditional-distribution",
    )
    add("--match-moments", type=int, metavar="K", help="default 4 in one dimension, else 2")
    add(
        "--match",
        action="append",
        type=Match.from_text,
        metavar="EXPR",
        help="an average to match, as 'abs(x)' or 'x > 0 = 0.3'; repeats",
    )
    add("--support", action="append", metavar="EXPR", help="a condition, as '0 <= y <= x'; repeats")
    add(
        "--standardise",
        action="store_true",
        default=None,
        help="measure distance in standard deviations",
    )

    add = parser.add_argument_group("comparison").add_argument
    add(
        "--reference",
        action="append",
        type=_line,
        metavar="NUMBER",
        help="the line, or 'average'; by default no effect, as expected, or else the average",
    )
    add("--better", choices=["high", "low"], help="which is good; adds the column verdict")
    add("--fdr", type=float, metavar="RATE", help="of the calls above and below; default 0.05")

    add = parser.add_argument_group("testing the estimates").add_argument
    add("--validate", action="store_true", help="score them on hidden parts of the data")
    add("--follow-up", metavar="FILE", help="score them on a later table of the same units")
    add(
        "--follow-up-column",
        action="append",
        metavar="ROLE=COL",
        help="where its columns differ, as value=hits_2024; repeats",
    )
    add("--follow-up-where", action="append", metavar="COL=VALUE", help="its rows; repeats")

    add = parser.add_argument_group("reading (detected by default)").add_argument
    add("--encoding", metavar="NAME")
    add("--delimiter", metavar="CHARACTER")
    add("--decimal", choices=[".", ","], metavar="MARK")
    add("--sheet", metavar="NAME")
    add("--header-row", type=int, metavar="N", help="from 1; 0 for none")

    add = parser.add_argument_group("output (CSV on standard output by default)").add_argument
    add("--out", type=Path, metavar="FILE", help="estimates: .csv, .tsv, .xlsx or .parquet")
    add("--summary", type=Path, metavar="FILE", help="the prior, targets and warnings, as JSON")
    add("--report", type=Path, metavar="FILE", help="a report: .html, .pptx or .pdf")
    add("--title", metavar="TEXT", help="of the report; the finding by default")
    add("--unit-name", metavar="PLURAL", help="what the report calls the units")
    add("--show-as", metavar="STYLE", help="how it writes values, as plain, percent or 'per 1000'")
    add("--save", type=Path, metavar="FILE", help="the whole analysis, as .cbd")
    return parser.parse_args(arguments)


def apply_options(settings: Settings, options: Namespace) -> Settings:
    given = {name: value for name, value in vars(options).items() if value is not None}
    if "tau" in given and "tau" not in PRIOR_KINDS[given.get("prior", "smooth")].options:
        raise InputError(
            f"--tau smooths the smooth prior only. Drop it, or --prior {options.prior}."
        )
    if "measure" in given:
        settings = settings.changed(measure=options.measure)
    settings = _with_columns(settings, given)
    if "tau" in given and "tau" not in PRIOR_KINDS[settings.prior.kind].options:
        given.setdefault("prior", "smooth")
    if "prior_group" in given:
        first, *others = given["prior_group"]
        settings = settings.changed(prior={"group": first, "crossed_with": others})
    if "arm" in given:
        arm = dict(zip(("column", "treated", "control"), options.arm, strict=True))
        settings = settings.changed(grouping={"arm": arm})
    if None in given.get("reference", ()):
        settings = settings.with_value("display.against_average", True)
    if "suppressed" in given:
        marks = settings.noise.marks | dict(options.suppressed)
        settings = settings.changed(noise={"marks": marks})
    if "follow_up_column" in given:
        settings = settings.changed(later={"columns": _by_role(options.follow_up_column)})
    for name in PATHS.keys() & given.keys():
        try:
            settings = settings.with_value(PATHS[name], given[name])
        except InputError as error:
            raise InputError(f"{_flag(name)}: {error}") from None
    return settings


def _by_role(pairs: list[str]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        role, _, column = (part.strip() for part in pair.partition("="))
        if (role := role.replace("-", "_")) not in ROLES or not column:
            raise InputError(
                f"--follow-up-column '{pair}' is not ROLE=COL. A role is the name of a column's "
                "flag, as in value=score or se=score_se."
            )
        columns.setdefault(role, []).append(column)
    return columns


def _with_columns(settings: Settings, given: dict[str, Any]) -> Settings:
    """Columns in the settings stay only as far as they fit those in the options."""
    columns = {role: given[role] for role in ROLES if role in given}
    for _, layout in LAYOUTS:
        if layout.joint and layout.joint.name in given:
            columns |= zip([r.name for r in layout.roles], given[layout.joint.name], strict=True)
    name = given.get("likelihood", settings.likelihood)
    if settings.likelihood not in (None, name):
        return settings.changed(columns=columns)
    if not columns:
        return settings
    settings = settings.changed(confirmed=None)  # to name the same columns is to confirm them
    measurements = [MEASUREMENTS[name]] if name in MEASUREMENTS else MEASUREMENTS.values()
    layouts = [
        {role.name for role in each.roles}
        for measurement in measurements
        for each in measurement.layouts
    ]
    fitting = [roles for roles in layouts if roles >= columns.keys()]
    if not fitting and not settings.grouping.by:
        return settings.changed(likelihood=None, columns=columns)
    best = max(fitting, key=lambda roles: len(roles & settings.columns.keys()), default=set())
    kept = {
        role: entries
        for role, entries in settings.columns.items()
        if role in best or settings.grouping.by
    }
    return settings.changed(columns=kept | columns)
