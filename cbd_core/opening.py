"""The examples, analysed once for all users. They are public, so nothing of anyone's is shared."""

from typing import NamedTuple

from cbd_core.analysis import Analyser, Latest
from cbd_core.data.tables import Table, read_file
from cbd_core.data.units import guess
from cbd_core.examples import examples
from cbd_core.settings import Settings

_KEPT = {key: Latest() for key in examples()}


class Opened(NamedTuple):
    table: Table
    settings: Settings
    analyser: Analyser


def _analysed(key: str) -> Opened:
    example, analyser = examples()[key], Analyser()
    table = read_file(example.path)
    settings = guess(table, example.settings)
    analyser.run(table, settings)
    return Opened(table, settings, analyser)


def opened_example(key: str | None = None) -> Opened:
    """By default, the one on which the app opens."""
    key = key or next(iter(_KEPT))
    found = _KEPT[key](_analysed, key)
    return found._replace(analyser=found.analyser.copy())
