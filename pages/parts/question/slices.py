"""Asking which rows are meant, where units repeat by year, sex, measure or the like."""

from functools import partial

import streamlit as st

from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.readings.guessing import can_be_apart, open_slices
from cbd_core.data.units.readings.search import Candidate
from cbd_core.data.units.readings.stacks import Stack
from cbd_core.data.units.rows import wanted_part
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.wording import listed
from pages.parts.question import answers, cards
from pages.parts.shared import show
from pages.parts.shared.widgets import pick_column
from pages.parts.shared.workspace import attempt, workspace


def ask(chosen: Settings) -> None:
    work = workspace()
    table = work.table.on_sheet(chosen.reading.sheet)
    stack = open_slices(table, chosen)
    assert stack is not None
    show.title("Which rows do you want to compare?", f"{stack} Like is best compared with like.")
    picked = work.choices.setdefault(f"slice of {stack} {chosen.rows.where}", dict(stack.usual))
    with st.container(horizontal=True):
        for column in stack.splits:
            levels = levels_of(wanted_part(table, chosen)[0].frame[column])[1]
            with st.container(width=220, gap=None):
                show.quiet(column)  # a label would be read as Markdown
                save = partial(picked.__setitem__, column)
                options = {"blank": "all", "label_visibility": "collapsed"}
                pick_column("Slice", f"asked {column}", picked.get(column), levels, save, **options)
    where = [f"{column}={level}" for column, level in picked.items() if level is not None]
    offers = _with_all_rows(chosen, stack, can_be_apart(table, chosen, stack))
    if where:
        title = "Only " + listed([text.replace("=", " ", 1) for text in where])
        offers = {title: chosen.with_value("rows.where", [*chosen.rows.where, *where])} | offers
    columns = st.columns(max(len(offers), 3))
    for place, (title, settings) in enumerate(offers.items()):
        with columns[place]:
            try:
                card = cards.card_for(table, settings, Candidate.of(settings))
            except InputError as error:
                show.notice("problem", f"{title}: {error}")
                continue
            confirm = partial(attempt, partial(answers.confirm, settings))
            cards.draw(card._replace(title=title), f"rows {place}", "Compare these rows", confirm)


def _with_all_rows(chosen: Settings, stack: Stack, apart: bool) -> dict[str, Settings]:
    offers = {}
    if stack.unit and "value" in chosen.columns and chosen.columns.keys() & {"trials", "exposure"}:
        summed = chosen.changed(grouping={"by": stack.unit}, label=None)
        offers[f"All rows, added up for each {stack.unit}"] = summed
    if apart:
        groups = {"group": stack.splits[0], "crossed_with": stack.splits[1:]}
        offers[f"All rows, each judged within its {listed(stack.splits)}"] = chosen.changed(
            prior=groups
        )
    return offers | {"All rows, each as a unit of its own": chosen}
