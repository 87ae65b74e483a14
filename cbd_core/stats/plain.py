"""Fitted objects as dictionaries that JSON can hold, and back.

Saved analyses hold these, so the names of the classes and their fields are part of that format.
"""

from dataclasses import dataclass, field, fields
from enum import Enum
from math import prod
from types import UnionType
from typing import Any, ClassVar, Self, Union, get_args, get_origin, get_type_hints

import numpy as np

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array


@dataclass
class Numbers:
    """Arrays kept beside a dictionary as bytes, which are smaller and quicker than text."""

    content: bytearray = field(default_factory=bytearray)
    _written: dict[int, tuple[Array, int]] = field(default_factory=dict)

    def put(self, array: Array) -> dict[str, Any]:
        """An array that several objects share is written once."""
        if id(array) not in self._written:
            self._written[id(array)] = array, len(self.content)
            self.content += np.asarray(array, dtype="<f8").tobytes()
        return {"at": self._written[id(array)][1], "shape": array.shape}

    def get(self, at: int, shape: list[int]) -> Array:
        return np.frombuffer(self.content, "<f8", prod(shape), at).reshape(shape)


class PlainData:
    """For frozen dataclasses of numbers, text, arrays, enums, tuples and other such classes."""

    _classes: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        PlainData._classes[cls.__name__] = cls

    def to_dict(self: Any, numbers: Numbers | None = None) -> dict[str, Any]:
        values = {part.name: _written(getattr(self, part.name), numbers) for part in fields(self)}
        return {"class": type(self).__name__, **values}

    @classmethod
    def from_dict(cls, values: dict[str, Any], numbers: Numbers | None = None) -> Self:
        try:
            found = _read(values, cls, numbers or Numbers())
            if isinstance(found, cls):
                return found
        except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
            pass
        raise InputError(f"'values' is not a whole {cls.__name__}. Give what `to_dict` returned.")


def _written(value: Any, numbers: Numbers | None) -> Any:
    if isinstance(value, PlainData):
        return value.to_dict(numbers)
    if isinstance(value, np.ndarray):
        if numbers is not None:
            return numbers.put(value)
        # JSON has no infinity, and NumPy reads it back from text.
        return {
            "array": np.where(np.isfinite(value), value.astype(object), value.astype(str)).tolist()
        }
    if isinstance(value, tuple):
        return [_written(item, numbers) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return value.value if isinstance(value, Enum) else value


def _read(value: Any, kind: Any, numbers: Numbers) -> Any:
    """Raises TypeError or ValueError where the value is not of the kind that its field declares."""
    kinds = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    if isinstance(value, list):
        inner = [get_args(each)[0] for each in kinds if get_origin(each) is tuple] or [Any]
        found: Any = tuple(_read(item, inner[0], numbers) for item in value)
    elif not isinstance(value, dict):
        found = kind(value) if isinstance(kind, type) and issubclass(kind, Enum) else value
    elif "class" not in value:
        found = np.array(value["array"], dtype=float) if "array" in value else numbers.get(**value)
    else:
        named = PlainData._classes[value["class"]]
        hints = get_type_hints(named)
        found = named(
            **{f.name: _read(value[f.name], hints[f.name], numbers) for f in fields(named)}
        )
    classes = [get_origin(each) or each for each in kinds]
    classes += [int] * (float in classes)
    is_checkable = Any not in classes and all(isinstance(each, type) for each in classes)
    if is_checkable and not isinstance(found, tuple(classes)):
        raise TypeError(kind)
    return found
