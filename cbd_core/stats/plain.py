"""Fitted objects as dictionaries that JSON can hold, and back."""

from dataclasses import fields
from enum import Enum
from typing import Any, ClassVar, Self, get_type_hints

import numpy as np

from cbd_core.errors import InputError


class PlainData:
    """For frozen dataclasses of numbers, text, arrays, enums, tuples and other such classes."""

    _classes: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        PlainData._classes[cls.__name__] = cls

    def to_dict(self: Any) -> dict[str, Any]:
        values = {field.name: _written(getattr(self, field.name)) for field in fields(self)}
        return {"class": type(self).__name__, **values}

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Self:
        try:
            found = _read(values, cls)
            if isinstance(found, cls):
                return found
        except (KeyError, TypeError, ValueError):
            pass
        raise InputError(f"'values' is not a whole {cls.__name__}. Give what `to_dict` returned.")


def _written(value: Any) -> Any:
    if isinstance(value, PlainData):
        return value.to_dict()
    if isinstance(value, np.ndarray):
        # JSON has no infinity, and NumPy reads it back from text.
        return {
            "array": np.where(np.isfinite(value), value.astype(object), value.astype(str)).tolist()
        }
    if isinstance(value, tuple):
        return [_written(item) for item in value]
    return value.value if isinstance(value, Enum) else value


def _read(value: Any, kind: Any) -> Any:
    if isinstance(value, list):
        return tuple(_read(item, None) for item in value)
    if not isinstance(value, dict):
        return kind(value) if isinstance(kind, type) and issubclass(kind, Enum) else value
    if "array" in value:
        return np.array(value["array"], dtype=float)
    named = PlainData._classes[value["class"]]
    kinds = get_type_hints(named)
    return named(**{f.name: _read(value[f.name], kinds[f.name]) for f in fields(named)})
