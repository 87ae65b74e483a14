"""Cells of mixed types as text and numbers, in buffers that Arrow can take as they are."""

import json
from array import array
from collections.abc import Sequence
from datetime import datetime, time
from decimal import Decimal
from itertools import accumulate
from math import nan
from numbers import Real
from typing import Any


def packed(values: Sequence[Any]) -> list[bytes]:
    """The text of all cells, the offset of each in it, and the numbers, with NaN for the rest."""
    texts = [_as_text(value).encode() for value in values]
    offsets = array("q", accumulate(map(len, texts), initial=0))
    numbers = (float(v) if type(v) is float or _is_number(v) else nan for v in values)
    return [b"".join(texts), offsets.tobytes(), array("d", numbers).tobytes()]


def _is_number(value: Any) -> bool:
    if isinstance(value, int):
        return value.bit_length() < 1000  # within the range of a float
    return not isinstance(value, str) and isinstance(value, Real | Decimal)


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
