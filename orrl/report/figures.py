"""How figures and their headings are written, in reports and at the terminal."""

import math
from collections.abc import Mapping

from orrl.measures import MEASURES

# What patients pay, which stands beside every reward: each mean's heading, and its decimal places.
PATIENTS_COSTS = {
    "emergency_wait_minutes": ("Emergency wait (min)", 1),
    "emergencies_unserved": ("Emergencies unserved", 3),
    "electives_put_off": ("Electives put off", 2),
}


def number(value: float | None, places: int | None = None) -> str:
    if value is None or math.isnan(value):
        return "–"
    if places is None:
        places = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:z,.{places}f}"


def metric_heading(key: str) -> str:
    return MEASURES[key].label + (" (min)" if MEASURES[key].is_time else "")


def for_json(values: Mapping[str, float]) -> dict[str, float | None]:
    return {
        key: None if math.isnan(v) else int(v) if float(v).is_integer() else round(float(v), 4)
        for key, v in values.items()
    }
