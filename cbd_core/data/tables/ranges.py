"""The ways people write a count that is known only as a range."""

import re
import unicodedata

_COUNT = r"(\d{1,3}(?:[,.' ]\d{3})+|\d{1,14})"
# Each wording, and the range that its number stands for.
_LIMITS = (
    (f"(?:<|under|below|less than|fewer than) ?{_COUNT}", lambda n: (0, n - 1)),
    (f"(?:<=|=<|≤|up to) ?{_COUNT}|{_COUNT} or (?:less|fewer)", lambda n: (0, n)),
    (f"(?:>|over|above|more than) ?{_COUNT}", lambda n: (n + 1, float("inf"))),
    (rf"(?:>=|≥) ?{_COUNT}|{_COUNT} ?(?:\+|or more)", lambda n: (n, float("inf"))),
    (f"{_COUNT} ?(?:[-–—−‒‐]|to) ?{_COUNT}", lambda low, top: (low, top)),
)
_MARK = re.compile(r"[^\w\s]{1,3}|[\[(]?[a-z][\])]?|suppress.*|unreliable|withheld", re.IGNORECASE)


def count_range(cell: str) -> tuple[float, float] | None:
    """The least and the most that it can be, where the cell says so."""
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().split())
    for pattern, ends in _LIMITS:
        if found := re.fullmatch(pattern, text):
            low, top = ends(*(float(re.sub(r"\D", "", n)) for n in found.groups() if n))
            return (low, top) if low <= top and low < 1e14 else None
    return None


def is_mark(cell: str) -> bool:
    """Such as * or [c], which tables print in place of a count that they hide."""
    return bool(_MARK.fullmatch(cell.strip()))
