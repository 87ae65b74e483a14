"""Excel and OpenDocument workbooks."""

import numpy as np

from cbd_core.data.tables.columns import Draft, unpacked_columns
from cbd_core.data.tables.contained import read_contained
from cbd_core.data.tables.grid import Grid
from cbd_core.data.tables.layout import lay_out
from cbd_core.errors import InputError
from cbd_core.settings import Reading
from cbd_core.wording import counted


def read_workbook(content: bytes, reading: Reading, draft: Draft) -> None:
    about, buffers = read_contained(content, draft.format, reading.sheet)
    draft.format, draft.sheets = about["format"], tuple(about["sheets"])
    draft.detected = draft.detected.changed(sheet=about["sheet"])
    draft.notes += about["notes"]
    if count := about["unstored"]:
        draft.gaps = (
            f"The sheet has {counted(count, 'formula')} with no stored value, read as empty, first "
            f"at {about['first_unstored'] or 'an unnamed cell'}. Open the file in a spreadsheet "
            "program and save it, which works them out."
        )
        draft.warnings.append(draft.gaps)
    columns = unpacked_columns(buffers)
    grid = Grid([cells for cells, _ in columns], [stored for _, stored in columns])
    try:
        body = lay_out(grid, reading, draft)
    except InputError as error:
        raise InputError(f"{draft.gaps} {error}".strip()) from None
    hidden = np.flatnonzero(np.isin(body, about["hidden"]))
    draft.hidden = np.array([hidden, body[hidden]])
    if merged := [top for top in about["merged"] if top >= (draft.detected.header_row or 0)]:
        draft.warnings.append(
            f"Cells are merged over several rows, first at sheet row {min(merged) + 1}. Only the "
            "top row of each holds the value: unmerge and fill them if you need that column."
        )
