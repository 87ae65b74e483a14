"""A table as it was read, before any column has a meaning."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cbd_core.arrays import Array
from cbd_core.errors import InputError
from cbd_core.settings import Reading


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame  # unique text column names, a RangeIndex, labels as typed
    format: str = "frame"
    detected: Reading = Reading()  # what was used, whether detected or overruled
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what the reader skipped or changed, as sentences
    warnings: tuple[str, ...] = ()  # guesses that could change the result
    totals_rows: tuple[int, ...] = ()  # likely totals, counted from 1

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def numbers(self, column: str) -> Array:
        """The column as floats, NaN where a cell is missing or unreadable."""
        return np.asarray(pd.to_numeric(self.frame[column], errors="coerce"), dtype=float)

    def text(self, column: str) -> pd.Series:
        """The column as typed, with empty text for empty cells."""
        return self.frame[column].astype("str").fillna("")

    def find(self, name: str) -> str:
        if name in self.columns:
            return name
        raise InputError(f"There is no column '{name}'. Choose from {self.columns}.")

    def is_percent(self, column: str) -> bool:
        return bool(self.text(column).str.contains("%").any())

    def unreadable(self, column: str) -> np.ndarray:
        return np.isnan(self.numbers(column)) & self.frame[column].notna().to_numpy()

    def is_numeric(self, column: str) -> bool:
        return bool(pd.api.types.is_numeric_dtype(self.frame[column]))
