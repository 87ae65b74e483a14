"""Where `app.py`, the pages and the assets are, in a clone or in a wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# Testing for the wheel's folder first: an unrelated app.py may sit beside an installed package.
APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
ASSETS = APP_FOLDER / "assets"
