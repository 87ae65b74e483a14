"""Lists of names that read as part of a sentence."""

from collections.abc import Iterable

from cbd_core.tables.wording import quoted


def joined(names: Iterable[object], joiner: str = "and", most: int = 6) -> str:
    """'a', 'b' and 'c'."""
    items = [quoted(str(name)) for name in names]
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1:,} more"]
    return f"{', '.join(items[:-1])} {joiner} {items[-1]}" if len(items) > 1 else "".join(items)
