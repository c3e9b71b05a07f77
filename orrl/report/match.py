"""Real days beside simulated ones, as tables and for JSON."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from orrl.calibration.replay.match import BY_ROOM, SUITE, YARDSTICKS, Match, means
from orrl.report.figures import for_json
from orrl.report.page import Table
from orrl.scenario.fields import room_title


def _sides(match: Match) -> dict[str, pd.DataFrame]:
    """By their keys in JSON. The working days stand apart only if there were others."""
    working = match.working if len(match.working) < len(match.real) else None
    sides = dict(zip(_HEADINGS, (match.real, match.replayed, working, match.made_up), strict=True))
    rooms = means(match.real).index
    return {key: means(days).reindex(rooms) for key, days in sides.items() if days is not None}


_HEADINGS = {
    "real": "What happened",
    "replayed": "Those days replayed",
    "real_on_working_days": "What happened on working days",
    "drawn": "The scenario's made-up days",
}


def suite_table(match: Match, caption: str) -> Table:
    sides = _sides(match)
    rows = [
        [one.label, *(one.text(side.loc[SUITE, key]) for side in sides.values())]
        for key, one in YARDSTICKS.items()
        if key not in ("standby", "wait") or sides["real"].loc[SUITE, key] >= 1
    ]
    return Table(caption, ["Measure", *map(_HEADINGS.__getitem__, sides)], rows)


def room_table(match: Match) -> Table:
    sides = {key: side for key, side in _sides(match).items() if key != "real_on_working_days"}
    used = match.real.groupby("room").size().drop(SUITE)
    rows = [
        [
            room_title(room),
            f"{days:,}",
            *(
                " / ".join(YARDSTICKS[key].text(side.loc[room, key]) for side in sides.values())
                for key in BY_ROOM
            ),
        ]
        for room, days in used.items()
    ]
    order = "real / replayed / made up" if "replayed" in sides else "real / made up"
    headings = ["Room", "Days", "Overtime (min)", "Utilisation", "First start", "Finish"]
    return Table(f"Each room, on the days that it was used: {order}", headings, rows)


def match_json(match: Match | None) -> dict[str, Mapping[str, object]]:
    """`match` for the suite, by each measure's label, and `rooms` for each room."""
    unknown = pd.DataFrame(np.nan, [SUITE], list(YARDSTICKS))
    sides = _sides(match) if match else dict.fromkeys(("real", "replayed", "drawn"), unknown)

    def values(room: str, key: str) -> dict[str, float | None]:
        return for_json({name: side.loc[room, key] for name, side in sides.items()})

    rooms = sides["real"].index.drop(SUITE)
    return {
        "match": {one.label: values(SUITE, key) for key, one in YARDSTICKS.items()},
        "rooms": {room: {key: values(room, key) for key in BY_ROOM} for room in rooms},
    }
