"""Every cell of a sheet or a text file, titles and footnotes included."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from cbd_core.cached import cached_property
from cbd_core.data.tables.spelling import Cells
from cbd_core.stats.arrays import Array, Index, Mask


@dataclass
class Grid:
    columns: list[Cells]  # trimmed text with no nulls
    stored: list[Array] | None = None  # a sheet's numeric cells
    # For text files only:
    widths: np.ndarray | None = None  # how many fields each line has
    delimiter: str = ""
    has_quotes: bool = False
    ends_abruptly: bool = False  # with no line end

    @property
    def noun(self) -> str:
        return "sheet row" if self.widths is None else "line"

    def filled(self, column: int) -> Mask:
        return pc.binary_length(self.columns[column]).to_numpy() > 0

    @cached_property
    def filled_width(self) -> np.ndarray:
        """The last filled column of each row, counted from 1; 0 for a blank row."""
        filled_width = np.zeros(len(self.columns[0]), dtype=np.int32)
        for column in range(len(self.columns)):
            filled_width[self.filled(column)] = column + 1
        return filled_width

    def rows(self, positions: Index | list[int]) -> list[list[str]]:
        """The rows at a few increasing positions."""
        if not len(positions):
            return []
        start, offsets = positions[0], np.asarray(positions) - positions[0]
        spans = (cells.slice(start, offsets[-1] + 1) for cells in self.columns)
        taken = (span.take(offsets).to_pylist() for span in spans)
        return [list(row) for row in zip(*taken, strict=True)]

    def line(self, position: int) -> str:
        """One row, for a message."""
        return (self.delimiter or " ").join(self.rows([position])[0][: self.filled_width[position]])
