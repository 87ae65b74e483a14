"""What the command and `denoise` take in: a data frame, a file of data, or a saved analysis."""

import os
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from cbd_core.analysis import Result
from cbd_core.analysis.new_units import carry
from cbd_core.data.tables import Table, as_table, read_bytes, read_table
from cbd_core.data.units.second_table import read_like
from cbd_core.errors import InputError
from cbd_core.report.documents.saved import File, Saved, is_saved, load
from cbd_core.settings import Reading, Settings

Data: TypeAlias = pd.DataFrame | str | os.PathLike | File
NO_FIT = (
    "The saved analysis holds no fit, as it is in an earlier format or was edited, so its own data "
    "were fitted once more. Save it again to keep that fit."
)


class Source:
    def __init__(self, data: Data) -> None:
        self.frame, self.is_analysis, self.saved = None, False, Saved("", b"", Settings())
        if isinstance(data, pd.DataFrame):
            self.frame = data
            return
        name, content = (
            data if isinstance(data, File) else (os.path.basename(data), read_bytes(data))
        )
        self.is_analysis = is_saved(content, name)
        self.saved = load(content) if self.is_analysis else Saved(name, content, Settings())

    @property
    def settings(self) -> Settings:
        return self.saved.settings

    @property
    def later(self) -> "Source | None":
        return Source(self.saved.follow_up) if self.saved.follow_up else None

    def table(self, reading: Reading) -> Table:
        if self.frame is not None:
            return as_table(self.frame, reading)
        return read_table(self.saved.content, self.saved.name, reading)

    def table_like(self, fitted: Result) -> Table:
        if self.frame is not None or self.is_analysis:
            return self.table(self.settings.reading)
        return read_like(self.saved.content, self.saved.name, fitted.units)

    def saved_result(self) -> Result:
        if not self.is_analysis:
            raise InputError(
                f"'{self.saved.name}' is not a saved analysis. Give a .cbd file, as --save writes."
            )
        result = self.saved.analyser().run(self.table(self.settings.reading), self.settings)
        if self.saved.fit is not None:
            return result
        return replace(result, general_cautions=(NO_FIT, *result.general_cautions))

    def carried(self, fitted: Result, settings: Settings) -> Result:
        """These units under that fit."""
        as_fitted = settings.reading == fitted.settings.reading
        table = self.table_like(fitted) if as_fitted else self.table(settings.reading)
        return carry(fitted, table, settings)
