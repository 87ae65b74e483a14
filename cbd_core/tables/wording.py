"""Pieces of the sentences that readers write."""

from collections.abc import Sequence

from cbd_core.arrays import Index
from cbd_core.errors import InputError


def quoted(text: str, most: int = 60) -> str:
    text = " ".join(text.split())
    return f"'{text}'" if len(text) <= most else f"'{text[: most - 1]}…'"


def listed(names: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def places(noun: str, positions: Index, most: int = 5) -> str:
    """Such as 'lines 3, 8', from positions counted from 0."""
    rest = f" and {len(positions) - most:,} more" if len(positions) > most else ""
    shown = ", ".join(str(position + 1) for position in positions[:most])
    return f"{noun}{'' if len(positions) == 1 else 's'} {shown}{rest}"


def remedy(setting: str, option: str) -> str:
    return f"set the {setting} on the Data page, or with --{option}"


def no_data() -> InputError:
    return InputError("The table has no rows of data. Choose a file with one row for each unit.")
