"""What each answer does: it leads to the next question, or confirms the reading."""

from cbd_core.data.units.readings.guessing import open_slices, readings
from cbd_core.data.units.readings.ranking import stands_alone
from cbd_core.data.units.readings.search import Candidate
from cbd_core.data.units.rows import wanted_part
from cbd_core.settings import QUESTION, Settings
from pages.parts.shared.workspace import Asking, workspace


def reopen() -> None:
    workspace().ask_anew()


def say(said: Settings, individuals: bool = False, is_curious: bool = False) -> None:
    """One reading that stands alone is taken, unless the user has asked to see the others."""
    work = workspace()
    assert work.asking is not None
    found = readings(work.table, said)
    if stands_alone(found) and not (individuals or is_curious) and said != work.asking.start:
        choose(found[0], said)
    else:
        work.asking = work.asking._replace(said=said, individuals=individuals, chosen=None)


def choose(found: Candidate, said: Settings) -> None:
    work = workspace()
    table = work.table.on_sheet(found.sheet)
    chosen = found.adopted(said).changed(confirmed=True)
    if len(table.sheets) > 1:
        chosen = chosen.changed(reading={"sheet": table.detected.sheet})
    if open_slices(table, chosen):
        work.asking = (work.asking or Asking(said, said))._replace(said=said, chosen=chosen)
    else:
        confirm(chosen)


def confirm(chosen: Settings) -> None:
    """The user's model, line and direction stay if the columns do."""
    work = workspace()
    table, before = work.table.on_sheet(chosen.reading.sheet), work.settings
    same = all(getattr(chosen, name) == getattr(before, name) for name in (*QUESTION, "grouping"))
    if same and work.asking and work.asking.can_keep and chosen is not before:
        is_elsewhere = table is not work.table or chosen.rows != before.rows
        groups = (
            {"group", "crossed_with"} if chosen.rows != before.rows or chosen.prior.group else set()
        )
        chosen = before.changed(
            reading=chosen.reading,
            rows=chosen.rows,
            prior=chosen.prior.model_dump(include=groups),
            display={"title": "", "subject": ""} if is_elsewhere else {},
        )
    if table is not work.table:
        chosen = chosen.changed(left_out=())
    work.table, work.settings, work.last_units = table, chosen.changed(confirmed=True), None
    work.guess()


def keep_only(where: list[str]) -> None:
    """The rows are narrowed, and the question stays where it was."""
    work = workspace()
    asking = work.asking
    assert asking is not None
    start, said = (each.with_value("rows.where", where) for each in (asking.start, asking.said))
    wanted_part(work.table, said)  # which refuses conditions that no row meets
    chosen = asking.chosen and asking.chosen.with_value("rows.where", where)
    work.asking = asking._replace(start=start, said=said, chosen=chosen)
    if chosen and not open_slices(work.table.on_sheet(chosen.reading.sheet), chosen):
        confirm(chosen)
