"""What the main figure holds, whichever program draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cbd_core.analysis import METHODS, Result
from cbd_core.report.charts.binning import Bars, HistogramRow, histogram_rows
from cbd_core.report.charts.clouds import CONTOUR_SHARES, CloudRow, result_clouds
from cbd_core.report.charts.style import COLOURS
from cbd_core.stats.arrays import Array
from cbd_core.wording import number, percent

_SHARES = " and ".join(f"{share:.0%}" for share in CONTOUR_SHARES)
CONTOUR_TITLE = f"Contours holding {_SHARES} of true values"


@dataclass(frozen=True)
class Column:
    key: str  # into each row's bars or clouds
    title: str
    colour: str
    failure: str | None = None
    marked: tuple[float, ...] | None = None  # one unit's value in each coordinate


def result_columns(
    result: Result, only: Sequence[str] = (), marked: int | None = None
) -> list[Column]:
    """`marked` is a position among the used rows."""
    chosen = [key for key in result.methods if key in only] or list(result.methods)
    return [
        Column(
            key,
            METHODS[key].title,
            COLOURS[key],
            result.methods[key].failure,
            tuple(result.estimates[key][marked])
            if marked is not None and key in result.estimates
            else None,
        )
        for key in chosen
    ]


def result_rows(result: Result) -> list[CloudRow | HistogramRow]:
    return [*([result_clouds(result)] if result.dimension > 1 else []), *histogram_rows(result)]


def shared_tops(rows: Sequence[HistogramRow], columns: Sequence[Column]) -> Mapping[int, float]:
    """The top of the vertical axis for each coordinate."""
    tops: dict[int, float] = {}
    for row in rows:
        bars = [row.bars[column.key].shares.max() for column in columns if column.key in row.bars]
        tops[row.coordinate] = max(
            tops.get(row.coordinate, 1.0), 1.12 * max([row.curve.max(), *bars])
        )
    return tops


@dataclass(frozen=True, eq=False)
class Scene:
    view: str
    rows: Sequence[CloudRow | HistogramRow]
    columns: list[Column]
    tops: Mapping[int, float]  # of the vertical axis, by coordinate

    @classmethod
    def of(cls, result: Result) -> "Scene":
        display = result.settings.display
        columns = result_columns(result, display.panels)
        rows: Sequence[CloudRow | HistogramRow]
        rows = result_rows(result) if display.view == "panels" else histogram_rows(result)
        tops = shared_tops([row for row in rows if isinstance(row, HistogramRow)], columns)
        if display.view == "cumulative":
            tops = dict.fromkeys(tops, 102.0)
        return cls(display.view, rows, columns, tops)

    def pages(self, most_rows: int) -> list["Scene"]:
        starts = range(0, len(self.rows), most_rows)
        return [replace(self, rows=self.rows[start : start + most_rows]) for start in starts]


def row_label(row: HistogramRow) -> str:
    return " · ".join(filter(None, [row.axis_label, row.name]))


def reference_title(row: HistogramRow) -> str:
    return f"Reference line at {row.reference:,.6g}"


def bars_note(row: HistogramRow, bars: Bars, separator: str = " · ") -> str:
    share = "" if row.reference is None else f"{separator}{percent(bars.beyond)} {row.side}"
    return f"SD {number(bars.sd)}{share}"


def outside_note(count: float) -> str:
    return f"{count:,.0f} outside view" if count > 0.5 else ""


def overlay_name(column: Column, bars: Bars) -> str:
    outside = outside_note(bars.outside)
    return f"{column.title} ({outside})" if outside else column.title


def overlay_line(row: HistogramRow, bars: Bars, cumulative: bool) -> tuple[Array, Array]:
    if cumulative:
        return row.curve_x, bars.cumulative
    return (row.edges[1:] + row.edges[:-1]) / 2, bars.shares
