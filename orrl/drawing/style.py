"""Matplotlib figures as inline SVG or as pixels, in one style that needs no colour vision."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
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


@contextmanager
def _styled() -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings():
        # The browser sets an SVG's text, so a glyph that Matplotlib's font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        yield


def svg(draw: Callable[Arguments, Figure]) -> Callable[Arguments, str]:
    @wraps(draw)
    def drawn(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> str:
        text = io.StringIO()
        with _styled():
            bare = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            draw(*arguments, **keywords).savefig(text, format="svg", metadata=bare)
        return "<svg" + text.getvalue().split("<svg", 1)[1]

    return drawn


def pixels(draw: Callable[Arguments, Figure]) -> Callable[Arguments, np.ndarray]:
    """Red, green and blue [height, width, 3]."""

    @wraps(draw)
    def drawn(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> np.ndarray:
        with _styled():
            canvas = FigureCanvasAgg(draw(*arguments, **keywords))
            canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3]

    return drawn


def short(name: str, most: int = 28) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
