"""Lists of columns for pickers."""

import pandas as pd

from cbd_core.data.tables import Table
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.profiles import profiles_of
from pages.parts.shared.workspace import workspace

SAMPLED_ROWS, MOST_LEVELS, MOST_COLUMNS = 2000, 100, 15


def _numeric(table: Table) -> list[str]:
    columns = profiles_of(table).items()
    return [name for name, column in columns if table.is_numeric(name) or column.suppressed]


def numeric_columns() -> list[str]:
    return workspace().latest(_numeric, workspace().table)


def few_level_columns(frame: pd.DataFrame, most: int) -> list[str]:
    """Judged on a sample of rows, to stay quick on large tables."""
    levels = frame.iloc[:: len(frame) // SAMPLED_ROWS + 1, :200].nunique()
    return [name for name, count in levels.items() if 1 < count <= min(most, len(frame) // 3)]


def conditions_for(table: Table) -> list[str]:
    """Such as "year=2024", for the columns with few values."""
    columns = few_level_columns(table.frame, MOST_LEVELS)[:MOST_COLUMNS]
    levels = {name: levels_of(table.frame[name])[1][:MOST_LEVELS] for name in columns}
    fewest = sorted(levels.items(), key=lambda each: len(each[1]))
    return [f"{name}={level}" for name, own in fewest for level in own]
