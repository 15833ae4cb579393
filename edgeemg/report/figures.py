"""Matplotlib figures in the reports' style, as SVG that needs nothing from outside."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogFormatter, NullFormatter, StrMethodFormatter

from edgeemg.text import printable

BLUE, ORANGE, GREEN, RED, GREY = "#1f6fb2", "#e08214", "#2a9d6a", "#c8402f", "#8a929b"

_WIDTH_INCHES = 8.4
_LONGEST_LABEL = 22
_STYLE: Any = {
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "edgeemg",
    "text.parse_math": False,  # a label may hold dollar signs
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, "#7b5ea7", GREY]),
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}

Draw = Callable[[Figure], None]


def render(draw: Draw, height_inches: float) -> bytes:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(_WIDTH_INCHES, height_inches))
        draw(figure)
        _plain_log_labels(figure)
        stream = io.BytesIO()
        figure.savefig(stream, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return stream.getvalue()


def _plain_log_labels(figure: Figure) -> None:
    """The usual ones are math text, which is off."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatter):
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        if isinstance(axis.get_minor_formatter(), LogFormatter):
            axis.set_minor_formatter(NullFormatter())


def short(label: object) -> str:
    """A user's text, fit for an axis or a legend."""
    text = printable(str(label))
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
