"""One day's schedule, room by room."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from orrl.drawing.style import INK, ORANGE, WIDTH, pixels, svg
from orrl.scenario import Scenario, room_calendar
from orrl.scenario.fields import room_title

# Light, middle and dark, so that they differ in grey too. Then the colour of their text.
FILLS = {"elective": ("#dce9f5", INK), "urgent": (ORANGE, INK), "emergency": ("#7a1f3d", "white")}
ARRIVALS: dict[str, dict] = {
    urgency: {"marker": marker, "color": FILLS[urgency][0], "mec": INK, "mew": 0.4, "ms": 8}
    for urgency, marker in (("urgent", "v"), ("emergency", "*"))
}
TYPE_NUMBER: dict = {"size": 7, "ha": "center", "va": "center_baseline", "in_layout": False}
OUTLINE: dict = {"edgecolor": INK, "linewidth": 0.4}
SETUP: dict = OUTLINE | {"facecolor": "white", "hatch": "//////"}
BLOCKED: dict = SETUP | {"hatch": "....."}
OVERTIME, BREAK = "#e4e6e9", "#b9cfb4"


def type_key(scenario: Scenario) -> str:
    return "Types: " + "; ".join(f"{n} {name}" for n, name in enumerate(scenario.types, 1)) + "."


def _figure(
    scenario: Scenario, schedules: dict[str, pd.DataFrame], only_as_used: bool = False
) -> Figure:
    """One panel for each title, from rows as in cases.parquet.

    `only_as_used` leaves out the rooms that have no case, and the hours after the last.
    """
    every_case = pd.concat(schedules.values())
    served, slots = every_case.dropna(subset="start"), scenario.slots
    if only_as_used:
        used = {int(room): place for place, room in enumerate(sorted(served["room"].unique()))}
        rooms = [pair for room, pair in enumerate(scenario.room_table.items()) if room in used]
        scenario = scenario.model_copy(update={"rooms": dict(rooms)})
        schedules = {
            t: cases.assign(room=cases["room"].map(used)) for t, cases in schedules.items()
        }
        slots = min(closes for _, closes in scenario.room_hours)
    height = 0.75 + scenario.room_count * (0.25 if scenario.room_count < 20 else 0.14)
    figure = Figure((WIDTH, 0.4 + height * len(schedules)))
    finishes = served["start"] + served["setup"] + served["duration"] + served.get("blocked", 0)
    end = max([slots * 1.03, *(finishes + 1)])
    panels = figure.subplots(len(schedules), squeeze=False)[:, 0]
    for axes, (title, cases) in zip(panels, schedules.items(), strict=True):
        _frame(axes, scenario, end)
        axes.set_title(title, loc="left", fontweight="bold")
        _cases(axes, scenario, cases.dropna(subset="start"), end)
        for urgency, style in ARRIVALS.items():
            slots = cases.loc[cases["urgency"] == urgency, "arrival"].to_numpy(float)
            axes.plot(slots, np.full(len(slots), -1), ls="", **style)
    present = [u for u in FILLS if (every_case["urgency"] == u).any()]
    key: list[Artist] = [Patch(facecolor=FILLS[u][0], label=u, **OUTLINE) for u in present]
    key.append(Patch(label="setup", **SETUP))
    if scenario.recovery_beds and "blocked" in served:
        key.append(Patch(label="no bed", **BLOCKED))
    key.append(Patch(facecolor=OVERTIME, label="overtime"))
    if any(room.breaks for room in scenario.room_table.values()):
        key.append(Patch(facecolor=BREAK, label="break"))
    arriving = [u for u in present if u in ARRIVALS]
    key += [Line2D([], [], ls="", label=f"{u} arrives", **ARRIVALS[u]) for u in arriving]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return figure


gantt, gantt_pixels = svg(_figure), pixels(_figure)


def _frame(axes: Axes, scenario: Scenario, end: float) -> None:
    hours = np.arange(0, end, max(1, round(end * scenario.slot_hours / 14)) / scenario.slot_hours)
    axes.set_xticks(hours, [scenario.clock(slot) for slot in hours])
    names = [room_title(name)[:24] for name in scenario.room_names]
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, end), ylim=(len(names) - 0.5, -1.5))
    axes.tick_params(axis="y", length=0)
    calendar = room_calendar(scenario)
    rooms, opens, closes = np.arange(len(names)), calendar.opens, calendar.closes
    axes.barh(rooms, end - closes, 1, closes, color=OVERTIME, lw=0, zorder=0)
    axes.barh(rooms, opens, 1, color=OVERTIME, lw=0, zorder=0)
    for room in range(len(names)):
        spans = [(begins, ends - begins) for begins, ends in calendar.breaks(room)]
        axes.broken_barh(spans, (room - 0.5, 1), facecolor=BREAK, zorder=0)
    axes.vlines(closes, rooms - 0.5, rooms + 0.5, color=INK, ls="--", lw=0.8)


def _cases(axes: Axes, scenario: Scenario, served: pd.DataFrame, end: float) -> None:
    numbers = {name: str(n) for n, name in enumerate(scenario.types, 1)}
    for (room, urgency), cases in served.groupby(["room", "urgency"]):
        start, setup, length = cases[["start", "setup", "duration"]].to_numpy(float).T
        band, (fill, ink) = (room - 0.4, 0.8), FILLS[urgency]
        surgery = list(zip(start + setup, length, strict=True))
        axes.broken_barh(surgery, band, facecolor=fill, **OUTLINE)
        axes.broken_barh(list(zip(start[setup > 0], setup[setup > 0], strict=True)), band, **SETUP)
        if "blocked" in cases:
            held = zip(start + setup + length, cases["blocked"], strict=True)
            axes.broken_barh([span for span in held if span[1]], band, **BLOCKED)
        middles = start + setup + length / 2
        for kind, middle, slots in zip(cases["type"], middles, length, strict=True):
            if slots / end > 0.009 * len(numbers[kind]):
                axes.text(middle, room, numbers[kind], color=ink, **TYPE_NUMBER)
