"""What the presented figure holds, whichever program draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cbd_core.analysis import Result
from cbd_core.arrays import Array
from cbd_core.figures.binning import Bars, HistogramRow, histogram_rows
from cbd_core.figures.clouds import CONTOUR_SHARES, CloudRow
from cbd_core.figures.panels import Column, result_columns, result_rows, shared_tops
from cbd_core.wording import number, percent

_SHARES = " and ".join(f"{share:.0%}" for share in CONTOUR_SHARES)
CONTOUR_TITLE = f"Contours holding {_SHARES} of true values"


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


def bars_note(row: HistogramRow, bars: Bars) -> str:
    return f"SD {number(bars.sd)} · {percent(bars.beyond)} {row.side}"


def outside_note(count: float) -> str:
    return f"{count:,.0f} outside view" if count > 0.5 else ""


def overlay_name(column: Column, bars: Bars) -> str:
    outside = outside_note(bars.outside)
    return f"{column.title} ({outside})" if outside else column.title


def overlay_line(row: HistogramRow, bars: Bars, cumulative: bool) -> tuple[Array, Array]:
    if cumulative:
        return row.curve_x, bars.cumulative
    return (row.edges[1:] + row.edges[:-1]) / 2, bars.shares
