"""The ways in: bytes, a path or a data frame."""

import io
from pathlib import Path

import pandas as pd

from cbd_core.errors import InputError
from cbd_core.settings import Reading
from cbd_core.tables.table import Table

EXTENSIONS = ("csv",)
DETECT = Reading()


def read_table(content: bytes, name: str = "", reading: Reading = DETECT) -> Table:
    return Table(pd.read_csv(io.BytesIO(content), float_precision="round_trip"), "text")


def read_file(path: str | Path, reading: Reading = DETECT) -> Table:
    path = Path(path)
    if not path.is_file():
        raise InputError(f"There is no file '{path}'. Check the name and the folder.")
    return read_table(path.read_bytes(), path.name, reading)


def as_table(frame: pd.DataFrame) -> Table:
    return Table(frame.rename(columns=str).reset_index(drop=True))
