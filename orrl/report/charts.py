"""The report's charts, apart from schedules."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from orrl.drawing.style import BLUE, GREY, INK, ORANGE, WIDTH, short, svg
from orrl.measures import Interval
from orrl.training.runs.record import RunRecord

_LINES = ((BLUE, "-", "o"), (ORANGE, "--", "s"), (INK, ":", "^"), (GREY, "-.", "D"))
_SPOKES = (
    "Electives",
    "Non-electives",
    "Few left",
    "Low\novertime",
    "Low\ndelay",
    "Revenue",
    "Reward",
)


@svg
def radars(scores: Mapping[str, pd.DataFrame], named: Sequence[str]) -> Figure:
    """One chart for each subset. Policies that are not `named` are drawn faintly."""
    figure = Figure((WIDTH, 3.3))
    angles = np.linspace(0, 2 * np.pi, len(_SPOKES) + 1)
    for place, (title, table) in enumerate(scores.items(), 1):
        axes: Any = figure.add_subplot(1, len(scores), place, projection="polar")
        axes.set(theta_offset=np.pi / 2, theta_direction=-1, ylim=(0, 1.05))
        axes.set_title(title, fontweight="bold")
        axes.set_xticks(angles[:-1], _SPOKES)
        axes.set_yticks([0.5, 1], ["", ""])
        axes.tick_params(pad=7, labelsize=8)
        axes.spines["polar"].set_visible(False)
        rings = {name: [*row.iloc[:-1], row.iloc[0]] for name, row in table.iterrows()}
        lines = [
            axes.plot(angles, rings.pop(name), color=colour, ls=dash, marker=marker, ms=3.5)[0]
            for name, (colour, dash, marker) in zip(named, cycle(_LINES))
        ]
        faint = [
            axes.plot(angles, ring, color=GREY, lw=0.5, alpha=0.6, zorder=1)[0]
            for ring in rings.values()
        ]
    labels = [*map(short, named), *["other rules"][: len(faint)]]
    figure.legend(lines + faint[:1], labels, loc="outside lower center", ncols=5)
    return figure


@svg
def intervals(
    panels: Mapping[str, Mapping[str, Interval]], stressed: Sequence[str], mark_zero: bool = False
) -> Figure:
    """A panel for each measure, with a dot and its interval for each policy."""
    names = list(next(iter(panels.values())))
    rows = -(-len(panels) // 3)
    figure = Figure((WIDTH, rows * (0.6 + 0.16 * len(names))))
    for place, (title, figures) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, 3, place + 1)
        for row, (name, (mean, low, high)) in enumerate(figures.items()):
            colour, marker = (BLUE, "D") if name in stressed else (GREY, "o")
            axes.plot([low, high], [row, row], color=colour)
            axes.plot(mean, row, marker, color=colour, ms=4)
        if mark_zero:
            axes.axvline(0, color=INK, lw=0.6)
        axes.set_yticks(range(len(names)), ["" if place % 3 else short(name) for name in names])
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.set_title(title, loc="left", size=8.5)
        axes.grid(axis="y", color="#eceff2")
    return figure


@svg
def learning_curve(record: RunRecord, slot_minutes: float) -> Figure:
    figure, points = Figure((WIDTH, 2.6)), pd.DataFrame(record.curve)
    rule, rule_reward = record.best_rule, record.best_rule_validation_reward
    waits = "emergency_wait" in points
    panels = figure.subplots(1, 1 + waits, squeeze=False)[0]
    panels[0].plot(points["seconds"], points["reward"], "o-", color=BLUE, ms=3, label="learned")
    panels[0].axhline(rule_reward, color=INK, ls="--", lw=1, label=f"best rule, {rule}")
    panels[0].set(xlabel="Seconds of training", ylabel="Reward a day")
    panels[0].legend(loc="lower right")
    if waits:
        minutes = points["emergency_wait"] * slot_minutes
        panels[1].plot(points["seconds"], minutes, "o-", color=BLUE, ms=3)
        panels[1].set(xlabel="Seconds of training", ylabel="Emergency wait (min)", ylim=(0, None))
    return figure
