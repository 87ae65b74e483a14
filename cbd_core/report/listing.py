"""Every unit by name: searched, sorted and paged here, so that only a page leaves the server."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cbd_core.analysis import METHODS, Result, Side
from cbd_core.analysis.outputs import added_columns, as_shown, column_name
from cbd_core.cached import cached_property
from cbd_core.data.tables.table import TEXT, as_text
from cbd_core.data.units import Units
from cbd_core.stats.arrays import Array, Index

NAME, ROW = "name", "row"  # what can be sorted by, besides the columns of numbers
CHANCE = "chance_above_reference"
CODE_COLUMNS = 4  # from the left, searched when no name matches


def _folded(texts: pd.Series) -> pd.Series:
    """Without case or accents."""
    return texts.str.normalize("NFKD").str.replace("[\u0300-\u036f]", "", regex=True).str.lower()


class Names:
    """Of every row of the units' frame."""

    def __init__(self, units: Units) -> None:
        self.frame = units.frame
        self.shown = pd.Series(units.labels(np.arange(len(units.frame))), dtype=TEXT)

    @cached_property
    def folded(self) -> pd.Series:
        return _folded(self.shown)

    @cached_property
    def order(self) -> Array:
        """Each row's place in alphabetical order, or in numerical order if names are numbers."""
        numeric = self.shown.str.fullmatch(r"-?[0-9]+(\.[0-9]+)?").all()
        return (self.shown.astype(float) if numeric else self.folded).rank().to_numpy()

    def matches(self, query: str) -> Index:
        """Per row: 0 unless it has every word; more for whole words, most for the whole name."""
        words = _folded(pd.Series([query], dtype=TEXT)).iloc[0].split()
        found = np.ones(len(self.shown), dtype=bool)
        for word in words:
            found &= self.folded.str.contains(word, regex=False).to_numpy(bool)
        if not found.any():
            return self._in_other_columns(query.strip())
        phrase, hits, match = " ".join(words), self.folded[found], found.astype(np.intp)
        match[found] += (" " + hits + " ").str.contains(f" {phrase} ", regex=False).to_numpy(bool)
        match[found] += (hits == phrase).to_numpy(bool)
        return match

    def _in_other_columns(self, query: str) -> Index:
        """A code is often beside the name: rows of the first column in which it is a whole cell."""
        for _, column in self.frame.iloc[:, :CODE_COLUMNS].items():
            if (
                column.dtype.kind != "f"
                and (found := as_text(column).str.lower() == query.lower()).any()
            ):
                return found.to_numpy(np.intp)
        return np.zeros(len(self.shown), dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Listing:
    """One coordinate. Arrays have an entry for every row of the units' frame."""

    result: Result
    coordinate: int
    names: Names
    columns: dict[str, Array]  # by their names in a one-dimensional download

    @property
    def titles(self) -> dict[str, str]:
        level = f"{100 * self.result.settings.display.interval_level:g}%"
        style, line = self.result.style(self.coordinate), self.result.line(self.coordinate)
        titles = {name.column: name.title for name in METHODS.values()} | {
            "posterior_sd": "Posterior SD" + f" ({style.name})" * bool(style.shown_as),
            "interval_lower": f"{level} from",
            "interval_upper": f"{level} to",
            CHANCE: f"Chance above {line.title}",
            "expected_rank": "Expected rank",
            "rank_lower": "Rank from",
            "rank_upper": "Rank to",
            "call": "Call",
            "verdict": "Verdict",
        }
        return {stem: titles[stem] for stem in self.columns}

    def rows(self, query: str = "", by: str = ROW, descending: bool = False) -> Index:
        """Rows that match, in order. Closer matches come first, and missing values last."""
        everyone = np.arange(len(self.names.shown))
        match = self.names.matches(query) if query.strip() else np.ones_like(everyone)
        rows = everyone[match > 0]
        named = by == NAME and (self.result.settings.label or self.result.settings.grouping.by)
        values = (self.names.order if named else self.columns.get(by, everyone))[rows]
        rows = rows[np.argsort(-values if descending else values, kind="stable")]
        return rows[np.argsort(-match[rows], kind="stable")]

    def league_order(self, side: Side) -> Index:
        """The used rows by their Bayes estimates, starting from one side."""
        result, kept = self.result, self._league_orders
        if side not in kept:
            bayes = result.baseline.bayes[result.place, self.coordinate]
            kept[side] = result.units.used[np.lexsort([result.place, -side.sign * bayes])]
        return kept[side]

    @cached_property
    def _league_orders(self) -> dict[Side, Index]:
        return {}

    def page(self, rows: Index) -> pd.DataFrame:
        units = self.result.units
        table = pd.DataFrame({NAME: self.names.shown.iloc[rows].to_numpy()})
        if self.result.settings.frequency:
            counts = np.full(len(units.frame), np.nan)
            counts[units.used] = units.weights
            table["count"] = counts[rows]
        # A verdict says all that the call does. Either comes first, where it is in view.
        said = [stem for stem in ("verdict", "call") if stem in self.columns]
        stems = [*said[:1], *(stem for stem in self.columns if stem not in said)]
        page = {stem: self.columns[stem][rows] for stem in stems}
        table = table.assign(**as_shown(self.result.style(self.coordinate), page))
        if CHANCE in table:
            # Shown to a tenth of a per cent, a noisy unit's chance must not read as certain.
            chance = table[CHANCE].round(3)
            table[CHANCE] = chance.where(np.isin(rows, units.exact_rows), chance.clip(0.001, 0.999))
        if self.result.n_set_aside:
            table["note"] = units.notes.iloc[rows].astype(str).to_numpy()
        return table

    def used_position(self, row: int) -> int | None:
        used = self.result.units.used
        position = int(np.searchsorted(used, row))
        return position if position < len(used) and used[position] == row else None


def listing(result: Result, coordinate: int = 0) -> Listing:
    added, suffix = added_columns(result), column_name(result, "", coordinate)
    # Columns run through the coordinates for each stem in turn.
    wanted = list(added)[coordinate :: result.dimension]
    columns = {name.removesuffix(suffix): added[name] for name in wanted}
    return Listing(result, coordinate, result.baseline.latest(Names, result.units), columns)
