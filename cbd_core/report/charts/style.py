"""One look for every chart."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

# From the Okabe-Ito palette, darkened where needed for 3:1 contrast on light and on dark pages.
COLOURS = {
    "raw": "#7C8591",
    "bayes": "#1F7FC1",
    "variance": "#C98400",
    "distribution": "#009E73",
    "general": "#C46A9E",
    "conditional": "#D55E00",
}
# So that overlaid lines differ by more than colour.
DASHES = {
    "raw": "dot",
    "bayes": "solid",
    "variance": "dash",
    "distribution": "dashdot",
    "general": "longdash",
    "conditional": "longdashdot",
}
GRID = "rgba(128,136,148,0.2)"
FONT = '"Source Sans", "Source Sans Pro", "Segoe UI", Helvetica, Arial, sans-serif'
CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
    "toImageButtonOptions": {"format": "png", "scale": 2},
}


@dataclass(frozen=True)
class Look:
    dark: bool = False
    font_size: int = 13
    width: int = 1000  # of the page, in pixels

    @property
    def ink(self) -> str:
        """For text, and for the true or estimated latent distribution."""
        return "#E8ECF1" if self.dark else "#1B2430"

    @property
    def muted(self) -> str:
        return "#A9B2BE" if self.dark else "#566070"


def safe(text: str, width: int | None = None) -> str:
    """Text that Plotly shows as typed, wrapped at `width` characters if given."""
    lines = textwrap.wrap(text, width) if width else [text]
    # Plotly also reads %{...} in hover text, and text between dollar signs as TeX.
    escaped = (html.escape(line, quote=False) for line in lines)
    return "<br>".join(escaped).replace("%{", "&#37;{").replace("$", "&#36;")


def axis(look: Look, title: str = "", **options: Any) -> dict[str, Any]:
    font = {"size": look.font_size, "color": look.muted}
    return {
        "title": {"text": safe(title), "font": font, "standoff": 8},
        "tickfont": {**font, "size": look.font_size - 1},
        "gridcolor": GRID,
        "linecolor": GRID,
        "zeroline": False,
        "automargin": True,
        **options,
    }


def figure(traces: list[dict[str, Any]], look: Look, height: int, **layout: Any) -> go.Figure:
    """Traces and layout are plain dicts, which Plotly need not check at every redraw."""
    legend = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"}
    base = {
        "template": {},
        "height": height,
        "font": {"family": FONT, "size": look.font_size, "color": look.ink},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 50, "r": 10, "t": 40, "b": 45},
        "legend": legend,
        "hovermode": "closest",
        "modebar": {"orientation": "v", "bgcolor": "rgba(0,0,0,0)", "color": look.muted},
    }
    return go.Figure({"data": traces, "layout": base | layout}, _validate=False)
