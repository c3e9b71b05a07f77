"""How figures and their headings are written, in reports and at the terminal."""

import math

from orrl.measures import MEASURES


def number(value: float, places: int | None = None) -> str:
    if math.isnan(value):
        return "–"
    if places is None:
        places = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:z,.{places}f}"


def metric_heading(key: str) -> str:
    return MEASURES[key].label + (" (min)" if MEASURES[key].is_time else "")
