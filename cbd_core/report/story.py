"""The result as a short story. The Present page and every document tell it from these parts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from cbd_core.analysis import METHODS, Result, Side
from cbd_core.analysis.funnel import funnel
from cbd_core.analysis.groups import groups_of
from cbd_core.analysis.reference_line import Kind
from cbd_core.report import answer, evidence, league, standouts, words
from cbd_core.report.answer import Figure
from cbd_core.report.charts.checks import evidence_chart
from cbd_core.report.charts.compare import one_histogram, presented_chart
from cbd_core.report.charts.description import Chart, stamped
from cbd_core.report.charts.standouts import funnel_chart, groups_chart, league_chart
from cbd_core.report.findings import RUNS_SHORT, comparison_table, runs_short, table_note
from cbd_core.report.listing import Listing, listing
from cbd_core.report.methods import methods_paragraph
from cbd_core.wording import counted, span

FEWEST_IN_LEAGUE, MOST_IN_LEAGUE = 5, 16


@dataclass(frozen=True, eq=False)
class Page:
    """All of it is plain text that may quote the user. Cautions go before the title."""

    title: str
    sentences: Sequence[str] = ()
    chart: Chart | None = None
    note: str = ""  # how to read the chart or the table
    table: pd.DataFrame | None = None
    figures: Sequence[Figure] = ()
    cautions: Sequence[str] = ()

    @property
    def description(self) -> str:
        """For those who cannot see the chart."""
        return " ".join([f"{self.title}.", *self.sentences, self.note])


def _finding(result: Result) -> Iterator[Page]:
    shown = next((k for k in ("distribution", "variance", "bayes") if k in result.estimates), None)
    cautions = [words.first_sentence(text) for text in result.leading_cautions]
    for j in range(result.dimension):
        edited = result.settings.display.title and not j
        measure, found = result.axis_label(j).replace("_", " "), answer.headline(result, j)
        found = found[0].lower() + found[1:].replace(": ", "; ", 1)
        found = f"{measure[:1].upper()}{measure[1:]}{result.units.scope}: {found}"
        yield Page(
            result.settings.display.title if edited else found,
            [*[f"{found}."] * bool(edited), answer.context(result, j)],
            one_histogram(result, shown, j, 230, plain=True) if shown and result.varies else None,
            words.histogram_key(result, j, is_raw=False) * bool(shown and result.varies),
            figures=answer.figures(result, j),
            cautions=cautions * (not j),
        )


def _why(result: Result) -> Iterator[Page]:
    for j in range(result.dimension):
        line, raw, true = result.line(j), result.ranked("raw", j), float(result.latent.sd[j])
        if not result.varies or not 0 < true < raw.sd / 1.02:
            title = "Here the raw values are about as spread out as the true ones"
            title = (
                title
                if result.varies
                else "The raw values differ by no more than chance would make them"
            )
        else:
            title = "Chance makes the raw values more spread out than the true ones"
        about, lower, upper = answer.counts_beyond(result, j)
        true_count = f"{lower} to {upper}" if result.whole_set(j).doubt else f"about {about}"
        evident = (
            f"By raw values, {line.count(raw):,.0f} {result.unit_name} are {line}; the true number "
            f"is {true_count}."
        )
        if line.kind is Kind.AVERAGE:  # about half lie on each side, however noisy the data
            evident = answer.spread_sentence(result, j)
        sentences = [
            f"Each raw value is a true value plus chance. {evident}",
            league.regression_sentence(result, j),
        ]
        key = words.histogram_key(result, j, is_raw=True)
        yield Page(
            answer.about_coordinate(result, j, title),
            sentences,
            one_histogram(result, "raw", j, 300),
            key,
        )


def _panels(result: Result) -> Iterator[Page]:
    chart = presented_chart(result)
    titles = {heading.title for heading in chart.headings} or {m.title for m in METHODS.values()}
    shown = [key for key in result.estimates if METHODS[key].title in titles]
    said = ["Raw values include the chance."] * ("raw" in shown)
    if "bayes" in shown:
        said.append("Bayes estimates are the closest for each one, but bunch together as a set.")
    if {*shown} - {"raw", "bayes"}:
        said.append("Constrained estimates restore the true spread, and so describe the whole set.")
    title = "The same data, estimated in several ways"
    if all(answer.noise_is_small(result, j) for j in range(result.dimension)):
        title, said = "Every way of estimating agrees, because the noise is small", []
    yield Page(title, [" ".join(said)] * bool(said), chart, words.figure_key(result))


def _who(result: Result) -> Iterator[Page]:
    for j in range(result.dimension):
        found = listing(result, j)
        for side in league.told_sides(result, j):
            yield from _called(found, side)


def _called(found: Listing, side: Side) -> Iterator[Page]:
    result, j = found.result, found.coordinate
    level = f"{100 * result.settings.display.interval_level:g}%"
    rows = league.leading_rows(found, side, FEWEST_IN_LEAGUE, MOST_IN_LEAGUE)
    is_cut = len(league.leading_rows(found, side)) > len(rows)
    note = (
        f"Each line is the {level} interval for the true value, with the estimate on it. Where the "
        "lines overlap, the order is uncertain."
    )
    yield Page(
        answer.about_coordinate(result, j, league.league_headline(result, j, side)),
        league.who_sentences(found, side),
        league_chart(found, rows) if len(rows) else None,
        f"The furthest {len(rows)} are shown. {note}" if is_cut else note,
    )
    if league.sentence_names(found, side) is None:
        title = f"The {result.unit_name} that are clearly {result.line(j).facing(side)}"
        yield Page(
            answer.about_coordinate(result, j, title),
            [league.roll_call(found, side)],
            note="The furthest from the line come first. Brackets give the estimates.",
        )


def funnel_page(result: Result, coordinate: int) -> Page:
    assert result.model is not None
    centre, level = result.line(coordinate).value, result.settings.display.interval_level
    limits = result.baseline.latest(funnel, result.model, coordinate, centre, level)
    chart = funnel_chart(listing(result, coordinate), limits)
    said = standouts.funnel_sentences(result, coordinate, limits)
    return Page(
        answer.about_coordinate(
            result, coordinate, "The less data, the further a raw value strays"
        ),
        [league.calls_sentence(result, coordinate)],
        chart,
        " ".join([*said, "Each thin line runs from a raw value to its estimate.", *chart.notes]),
    )


def _groups(result: Result) -> Iterator[Page]:
    groups = groups_of(result)
    for j in range(result.dimension):
        title = answer.about_coordinate(result, j, standouts.groups_headline(result, j, groups))
        yield Page(title, chart=groups_chart(result, j, groups))
        tables = {
            "Each group": standouts.groups_table(result, j, groups),
            "How the groups differ": standouts.differences_table(
                result, j, groups, standouts.largest(groups)
            ),
        }
        for name, table in tables.items():
            yield Page(
                answer.about_coordinate(result, j, name),
                table=table,
                note=standouts.groups_key(result),
            )


def _likely(result: Result, coordinate: int) -> str:
    line, ends = result.line(coordinate), answer.counts_beyond(result, coordinate)[1:]
    count = f"The true number {line} is likely {span(ends)}, of {result.n_used:,}."
    return f"{answer.spread_sentence(result, coordinate)} {count}" if line.name else count


def _sure(result: Result) -> Iterator[Page]:
    level = f"{100 * result.settings.display.interval_level:g}"
    ranges = [
        answer.about_coordinate(result, j, _likely(result, j))
        for j in range(result.dimension if result.model and result.varies else 0)
    ]
    meaning = f"A “likely” range is made to hold the truth {level} times in 100."
    ranges.append(RUNS_SHORT if runs_short(result) else meaning)
    doubts = [words.first_sentence(text) for text in result.warnings]
    assumed = (
        "The ranges allow for chance in the data. They do not allow for faults in how the data "
        "were collected, and do not say why a value is high or low, or that it will stay so."
    )
    checks = "The automatic checks raised no caution."
    if doubts:
        checks = f"The automatic checks raised {counted(len(doubts), 'caution')}:"
    yield Page("How sure is this?", [*[*ranges, assumed] * _has_model(result), checks, *doubts])
    for j in range(result.dimension if result.validation else 0):
        yield Page(
            answer.about_coordinate(result, j, evidence.evidence_title(result, j)),
            [evidence.evidence_sentence(result, j)],
            stamped(evidence_chart(result, j), result),
            "Lower marks are closer to the truth, one by one: the height is the square root of "
            "that error. Marks near the dashed line have the right spread as a set. Some overlap.",
        )


def _method(result: Result) -> Iterator[Page]:
    units = result.unit_name
    steps = [
        "A raw value is the true value plus chance. The less data, the more chance.",
        f"All {result.n_used:,} {units} together show how much true values really differ. Each raw "
        "value is then pulled towards the others: a little if it has much data, and far if it has "
        "little. That gives the estimate for each one (empirical Bayes).",
        "Those estimates are too bunched to describe the whole set, so they are spread out again "
        "to the spread that the data imply (constrained denoising).",
    ]
    own = ["Your own estimates were spread out to the spread that they imply."]
    yield Page("How it was worked out", steps if result.model else own)


def _details(result: Result) -> Iterator[Page]:
    for j in range(result.dimension):
        title = answer.about_coordinate(result, j, "Details: how the estimates compare")
        yield Page(title, table=comparison_table(result, j), note=table_note(result))
    meanings = [f"{METHODS[key].title}: {METHODS[key].meaning}" for key in result.methods]
    yield Page("Details: what the estimates are", [*meanings, *words.remarks(result)])
    if result.warnings:
        yield Page("Details: cautions", [*map(words.without_flags, result.warnings)])
    if aside := words.set_aside(result):
        rows = [f"{each.reason}. {counted(each.count, 'row')}: {each.examples}." for each in aside]
        yield Page("Details: rows set aside", rows)
    tested = [evidence.assumptions(result)] if result.validation else []
    yield Page("Details: methods", [methods_paragraph(result), *tested, words.CITATION])


class Part(NamedTuple):
    name: str
    pages: Callable[[Result], Iterator[Page]]
    applies: Callable[[Result], bool] = lambda result: True
    usual: bool = True


def _has_model(result: Result) -> bool:
    return result.model is not None


PARTS = {
    "finding": Part("Finding", _finding),
    "why": Part("Why raw misleads", _why, _has_model),
    "panels": Part("Estimates", _panels),
    "who": Part("Who stands out", _who, lambda result: _has_model(result) and result.varies),
    "funnel": Part(
        "Funnel", lambda r: (funnel_page(r, j) for j in range(r.dimension)), _has_model, False
    ),
    "groups": Part("Groups", _groups, lambda r: _has_model(r) and len(r.units.group_names) > 1),
    "sure": Part("How sure", _sure),
    "method": Part("Method", _method),
    "details": Part("Details", _details),
}


def offered_parts(result: Result) -> list[str]:
    return [key for key, part in PARTS.items() if part.applies(result)]


def chosen_parts(result: Result) -> list[str]:
    """The finding is always told, since it carries the cautions that bear on the rest."""
    chosen = result.settings.display.parts
    wanted = {"finding", *(chosen or (key for key, part in PARTS.items() if part.usual))}
    return [key for key in offered_parts(result) if key in wanted]


def story(result: Result) -> list[Page]:
    return [page for key in chosen_parts(result) for page in PARTS[key].pages(result)]
