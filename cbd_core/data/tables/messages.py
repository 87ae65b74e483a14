"""Pieces of the sentences that readers write."""

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Index


def places(noun: str, positions: Index, most: int = 5) -> str:
    """Such as 'lines 3, 8', from positions counted from 0."""
    rest = f" and {len(positions) - most:,} more" if len(positions) > most else ""
    shown = ", ".join(str(position + 1) for position in positions[:most])
    return f"{noun}{'' if len(positions) == 1 else 's'} {shown}{rest}"


def remedy(setting: str, option: str) -> str:
    return f"set the {setting} on the Data page, or with --{option}"


def no_data() -> InputError:
    return InputError("The table has no rows of data. Choose a file with one row for each unit.")
