"""Cells that hold an estimate and its uncertainty together, as journals print them."""

import re
from collections.abc import Iterator

import pyarrow.compute as pc

from cbd_core.data.tables.columns import Column, Draft, text_column
from cbd_core.data.tables.spelling import is_missing, sample
from cbd_core.data.tables.table import as_cells
from cbd_core.wording import joined, quoted

_NUMBER = r"[-−–+]?[0-9]+(?:[.,][0-9]+)*"
_ENDS = rf"(?P<lower>{_NUMBER}) ?(?:to|[-–—;,]) ?(?P<upper>{_NUMBER})"
_VALUE = rf"^(?P<value>{_NUMBER})[%*]* ?"
# What the cells look like, and what the column's name must then say.
FORMS = (
    (rf"{_VALUE}[(\[]{_ENDS}[)\]]\**$", ""),
    (rf"{_VALUE}(?:±|\+/-) ?(?P<noise>{_NUMBER})%?$", ""),
    (rf"{_VALUE}\((?P<noise>{_NUMBER})\)\**$", r"\b(s\.?[de]\.?|sem)\b"),
    (rf"^[(\[]?{_ENDS}[)\]]?$", r"\b(ci|ki|ic)\b|confiden|konfidenz"),
)
NOT_INTERVALS = re.compile(r"iqr|range|min.*max|q1|quartile", re.IGNORECASE)


def split_compound_cells(draft: Draft) -> None:
    """Each such column stays, and is followed by one for each of its numbers."""
    columns = []
    for column in draft.columns:
        parts = list(_parts(column)) if column.series.dtype.kind == "O" else []
        columns += [column, *parts]
        if parts:
            names = joined(part.name for part in parts)
            draft.notes.append(f"Column {quoted(column.name)} is split into {names}.")
    draft.columns = columns


def _parts(column: Column) -> Iterator[Column]:
    cells, name = as_cells(column.series), column.title or column.name
    seen = [cell for cell in sample(cells) if not is_missing(cell)]
    for form, needed in () if NOT_INTERVALS.search(name) else FORMS:
        alike = sum(re.match(form, cell) is not None for cell in seen)
        if alike > max(len(seen) / 2, 2) and re.search(needed, name, re.IGNORECASE):
            # As in "OR (95% CI)" and "Mean ± SD".
            stem, rest = (re.split(r"[(\[±]|\+/-", name, maxsplit=1) + [""])[:2]
            stem, rest = stem.strip(" ,"), rest.strip(" )]")
            found = pc.extract_regex(cells, form)
            for part in re.compile(form).groupindex:
                title = {"value": stem, "noise": f"{stem} {rest or '±'}"}.get(part)
                title = title or f"{stem} {part} {rest}".strip()
                numbers = pc.struct_field(found, part).fill_null("")
                made = text_column(f"{title} value" if title == column.name else title, numbers)
                made.title, made.is_part = title, True
                yield made
            return
