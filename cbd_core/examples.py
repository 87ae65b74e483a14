"""The example data sets that ship with the app."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from cbd_core.folders import ASSETS
from cbd_core.settings import Settings


@dataclass(frozen=True)
class Example:
    key: str
    title: str
    story: str
    source: str
    terms: str
    simulated: bool
    path: Path
    settings: Settings


@cache
def examples() -> dict[str, Example]:
    """By key, in display order."""
    folder = ASSETS / "examples"
    found = {}
    for entry in json.loads((folder / "examples.json").read_text(encoding="utf-8")):
        path, settings = folder / entry.pop("file"), Settings().changed(**entry.pop("settings"))
        found[entry["key"]] = Example(**entry, path=path, settings=settings)
    return found
