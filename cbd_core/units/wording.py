"""Phrases shared by messages."""

from collections.abc import Iterable


def quoted(names: Iterable[object], joiner: str = "and", most: int = 6) -> str:
    """'a', 'b' and 'c'."""
    items = [f"'{name}'" for name in names]
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1:,} more"]
    return f"{', '.join(items[:-1])} {joiner} {items[-1]}" if len(items) > 1 else "".join(items)


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
