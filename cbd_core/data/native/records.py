"""JSON, as records or as columns."""

import json
from typing import Any

from cbd_core.data import limits
from cbd_core.data.native.cells import packed
from cbd_core.errors import InputError
from cbd_core.wording import quoted


def read(content: bytes, request: dict[str, Any]) -> tuple[dict[str, Any], list[bytes]]:
    notes: list[str] = []
    records = _records(_documents(content.decode()), notes)
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.check_shape(len(records), len(names), objects=True)
    "".join(names).encode()  # half of a surrogate pair is no character
    buffers = [part for name in names for part in packed([each.get(name) for each in records])]
    return {"names": names, "notes": notes}, buffers


def _documents(text: str) -> Any:
    """One JSON value, or a list of those written one to a line."""
    skipped = 0
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        documents = []
        for line in text.split("\n"):
            if line.strip():
                documents.append(json.loads(line))
            skipped += 1
        return documents
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is cut off or broken at line {skipped + error.lineno}, character "
            f"{error.colno} ({error.msg}). Correct it, or export it again."
        ) from None


def _records(data: Any, notes: list[str]) -> list[dict[str, Any]]:
    if isinstance(data, dict):
        data = _unwrapped(data, notes)
    if isinstance(data, list):
        limits.check_shape(len(data), 1)
        if all(isinstance(record, dict) for record in data):
            return [_flat(record) for record in data]
        if not any(isinstance(value, dict | list) for value in data):
            return [{"value": value} for value in data]
    raise InputError(
        'The JSON is not a table. Give a list of records, such as [{"name": "A", "value": 1.5}].'
    )


def _unwrapped(data: dict[str, Any], notes: list[str]) -> Any:
    """Records out of an object that wraps them, or that holds the table column by column."""
    lists = {key: value for key, value in data.items() if isinstance(value, list) and value}
    tables = [key for key, value in lists.items() if isinstance(value[0], dict)]
    if tables:
        key = max(tables, key=lambda key: len(lists[key]))
        notes.append(f"Read the records under {quoted(key)}.")
        return data[key]
    if data and all(isinstance(value, dict) for value in data.values()):
        return _keyed(data, notes)
    lengths = [len(value) for value in lists.values() if not isinstance(value[0], list)]
    if len(lengths) == len(data) and len(set(lengths)) == 1:
        limits.check_shape(lengths[0], len(lengths), objects=True)
        return [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]
    return None


def _keyed(data: dict[str, dict[str, Any]], notes: list[str]) -> list[dict[str, Any]]:
    """Objects within an object. Whichever level has more keys names the rows."""
    inner = dict.fromkeys(key for value in data.values() for key in value)
    limits.check_shape(max(len(data), len(inner)), min(len(data), len(inner)), objects=True)
    if len(inner) > len(data):
        data = {row: {name: cells.get(row) for name, cells in data.items()} for row in inner}
    notes.append(f"Read one row for each key such as {quoted(next(iter(data)))}.")
    return [{"row key": key} | record for key, record in data.items()]


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update(_flat(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat
