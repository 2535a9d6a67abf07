"""The look that all figures share: greys, with colour for what is abnormal, and dashes as a second cue."""

import html
from collections.abc import Sequence
from typing import Any

Figure = dict[str, Any]

INK, GREY, BLUE, AMBER, RED = "#23292f", "#737c85", "#2f5d8a", "#a35b00", "#b3261e"
_STYLES = ((INK, "solid"), (BLUE, "dash"), (GREY, "dot"), (BLUE, "dashdot"), (INK, "longdash"), (GREY, "solid"))


def plain(text: str) -> str:
    """Plotly reads its own subset of HTML in labels."""
    return html.escape(text, quote=False)


def line(name: str, x: Sequence[Any], y: Sequence[Any], style: int = 0, **more: Any) -> Figure:
    colour, dash = _STYLES[style % len(_STYLES)]
    drawn = {"color": colour, "dash": dash, "width": 1.6}
    return {"name": plain(name), "x": list(x), "y": list(y), "mode": "lines", "line": drawn} | more


def marks(
    name: str, x: Sequence[Any], y: Sequence[Any], symbol: str = "circle", colour: str = INK, size: int = 9
) -> Figure:
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {"name": plain(name), "x": list(x), "y": list(y), "mode": "markers", "marker": marker}


def figure(traces: Sequence[Figure], across: str, up: str, **more: Any) -> Figure:
    axis = {"gridcolor": "#e6e9ec", "zeroline": False, "automargin": True}
    layout = {
        "xaxis": axis | {"title": {"text": plain(across)}} | more.pop("xaxis", {}),
        "yaxis": axis | {"title": {"text": plain(up)}} | more.pop("yaxis", {}),
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "margin": {"t": 30, "r": 12, "b": 40, "l": 50},
        "font": {"family": "system-ui, sans-serif", "color": INK},
        "showlegend": True,
    }
    return {"data": list(traces), "layout": layout | more}
