"""Lists of columns for pickers."""

from collections.abc import Sequence

import pandas as pd

from cbd_core.stats.constraints.general.formulas import variable_names
from pages.parts.shared.workspace import workspace

SAMPLED_ROWS = 2000


def numeric_columns() -> list[str]:
    own = workspace()
    key = ("numeric", own.settings.reading)
    if own.kept.get("columns", (None,))[0] != key:
        own.kept["columns"] = (
            key,
            [name for name in own.table.columns if own.table.is_numeric(name)],
        )
    return own.kept["columns"][1]


def few_level_columns(frame: pd.DataFrame, most: int) -> list[str]:
    """Judged on a sample of rows, to stay quick on large tables."""
    levels = frame.iloc[:: len(frame) // SAMPLED_ROWS + 1, :200].nunique()
    return [name for name, count in levels.items() if 1 < count <= min(most, len(frame) // 3)]


def variable_key(names: Sequence[str]) -> str:
    pairs = zip(variable_names(len(names)), names, strict=True)
    return "; ".join(f"{variable} is the estimate for {name}" for variable, name in pairs) + "."
