"""Matplotlib figures as inline SVG, in one style that needs no colour vision."""

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from matplotlib import rc_context
from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")
WIDTH = 10.0  # inches
INK, GREY, BLUE, ORANGE = "#1b1f24", "#7b848e", "#0072b2", "#e69f00"
_STYLE: dict = {
    "svg.fonttype": "none",
    "svg.hashsalt": "orrl",
    "text.parse_math": False,  # a name with two dollar signs is not a formula
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "hatch.linewidth": 0.5,
    "figure.constrained_layout.use": True,
}


def svg(draw: Callable[Arguments, Figure]) -> Callable[Arguments, str]:
    @wraps(draw)
    def drawn(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> str:
        text = io.StringIO()
        with rc_context(_STYLE), warnings.catch_warnings():
            # The browser sets the text, so a glyph that Matplotlib's font lacks does no harm.
            warnings.filterwarnings("ignore", "Glyph|constrained_layout")
            bare = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            draw(*arguments, **keywords).savefig(text, format="svg", metadata=bare)
        return "<svg" + text.getvalue().split("<svg", 1)[1]

    return drawn


def short(name: str, most: int = 28) -> str:
    return name if len(name) <= most else "…" + name[1 - most :]
