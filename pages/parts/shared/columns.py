"""Lists of columns for pickers."""

import pandas as pd

from cbd_core.data.tables import Table
from cbd_core.data.units.profiles import profiles_of
from pages.parts.shared.workspace import workspace

SAMPLED_ROWS = 2000


def _numeric(table: Table) -> list[str]:
    columns = profiles_of(table).items()
    return [name for name, column in columns if table.is_numeric(name) or column.suppressed]


def numeric_columns() -> list[str]:
    return workspace().latest(_numeric, workspace().table)


def few_level_columns(frame: pd.DataFrame, most: int) -> list[str]:
    """Judged on a sample of rows, to stay quick on large tables."""
    levels = frame.iloc[:: len(frame) // SAMPLED_ROWS + 1, :200].nunique()
    return [name for name, count in levels.items() if 1 < count <= min(most, len(frame) // 3)]
