"""The look that all pictures share, and their encoding."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib import font_manager, style
from matplotlib.figure import Figure

from fstsp_planner.formats.parsing.text import printable
from fstsp_planner.model.plan import Plan

INK = "#222222"
ALERT = "#c0392b"
_DOTS_AN_INCH = 110
_WIDE_SCRIPT_FONTS = ("Noto Sans CJK JP", "Droid Sans Fallback", "Arial Unicode MS")
_TRIP_COLOURS = ("#1f5fa8", "#d95f02", "#b0246f", "#5b3a1e", "#008b8b", "#6a3d9a", "#66690f")
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # A dollar sign in an id is no formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "fstsp_planner",  # The same plan gives the same file.
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ebebeb",
    "legend.frameon": False,
}


def encoded(draw: Callable[[Figure], None], size_in: tuple[float, float], kind: str) -> bytes:
    """Draw on a new figure, whatever the user's matplotlib settings. `kind` is png or svg."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(font for font in _WIDE_SCRIPT_FONTS if font in installed)]
    settings: Any = _STYLE | {"font.family": [*fonts, "sans-serif"]}
    with style.context("default"), matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size_in, dpi=_DOTS_AN_INCH, layout="constrained")
        draw(figure)
        content = io.BytesIO()
        figure.savefig(content, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()


def trip_colour(index: int) -> str:
    return _TRIP_COLOURS[index % len(_TRIP_COLOURS)]


def trip_colours(plan: Plan) -> list[str]:
    """A colour for each trip: its drone's, where there are several."""
    if len(plan.drones) < 2:
        return [trip_colour(index) for index in range(len(plan.trips))]
    names = [drone.name for drone in plan.drones]
    return [trip_colour(names.index(trip.drone)) for trip in plan.trips]


def caption(text: str, most_characters: int = 24) -> str:
    text = printable(text)
    return text if len(text) <= most_characters else f"{text[: most_characters - 1]}…"
