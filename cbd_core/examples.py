"""The example data sets that ship with the app."""

import json
from dataclasses import dataclass
from pathlib import Path

from cbd_core.settings import Settings

_PACKAGE = Path(__file__).resolve().parent
# Testing for the wheel's folder first: an unrelated app.py may sit beside an installed package.
APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent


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


def examples() -> dict[str, Example]:
    """By key, in display order."""
    folder = APP_FOLDER / "assets" / "examples"
    found = {}
    for entry in json.loads((folder / "examples.json").read_text(encoding="utf-8")):
        path, settings = folder / entry.pop("file"), Settings().changed(**entry.pop("settings"))
        found[entry["key"]] = Example(**entry, path=path, settings=settings)
    return found
