"""What a suite usually does: its delays, room by room, and its days' lists without their dates."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from orrl.calibration.fit.durations import slice_means
from orrl.calibration.fit.patterns import weekday_of
from orrl.calibration.fit.rooms import STEP
from orrl.measures.day import LONGEST_TURNOVER
from orrl.scenario.fields import clock_text
from orrl.scenario.sections import WEEKDAYS
from orrl.sim import ELECTIVE

FEWEST_DELAYS, DELAYS_KEPT = 10, 10
SHORTEST_PAUSE = 20  # minutes beyond the usual gap
MOST_DAYS, FEWEST_DAYS, MOST_CASES = 250, 20, 6000  # that a scenario's file holds


def with_pauses(sequence: pd.DataFrame) -> pd.DataFrame:
    """A room that `was_free` before a case did not spend that time on its turnover.

    An urgent case's gap then counts from its request. An elective's is unknown: it waited for its
    booked time, or began another surgeon's or service's session.
    """
    asked, starts, due, gaps = (sequence[key] for key in ("requested", "start", "due", "gap"))
    is_elective, follows = sequence["urgency"] == ELECTIVE, ~sequence["is_first"]
    was_asked = ~is_elective & (due < asked) & (asked <= starts)
    pause, whose = gaps[follows].median() + SHORTEST_PAUSE, sequence[["surgeon", "group"]]
    is_new = (whose != whose.shift()).any(axis=1) & (sequence["urgency"].shift() == ELECTIVE)
    is_awaited = (sequence["booked_start"] - due > pause) | (
        is_new & sequence["booked_start"].isna()
    )
    had_paused = is_elective & follows & is_awaited & (gaps > pause)
    gaps = gaps.mask(was_asked, starts - asked).mask(had_paused)
    return sequence.assign(was_free=was_asked | had_paused, gap=gaps)


def room_delays(sequence: pd.DataFrame) -> dict[str, dict[str, list[float]]]:
    """`sequence` has each case's usual `setup`. A room with few cases has no delays of its own."""
    usual = sequence[sequence["gap"].abs() <= LONGEST_TURNOVER]
    usual = usual[~usual["is_first"] | (usual["urgency"] == ELECTIVE)]
    delays: dict[str, dict[str, list[float]]] = {}
    for (room, is_first), own in usual.groupby(["room", "is_first"]):
        if len(own) >= FEWEST_DELAYS:
            minutes = slice_means((own["gap"] - own["setup"]).to_numpy(), DELAYS_KEPT).round()
            delays.setdefault(room, {})["first" if is_first else "later"] = (minutes + 0).tolist()
    return delays


def sample_days(cases: pd.DataFrame) -> np.ndarray:
    """As many as a file can hold, evenly spread over the weekdays and from quiet to busy."""
    work = cases.groupby("day")["duration"].sum()
    count = min(len(work), np.clip(MOST_CASES * len(work) // len(cases), FEWEST_DAYS, MOST_DAYS))
    in_order = work.index[np.lexsort((work, weekday_of(work.index)))].to_numpy()
    return in_order[((np.arange(count) + 0.5) * len(work) / count).astype(int)]


def _sessions(cases: pd.DataFrame, surgeons: Collection[str]) -> list[dict[str, Any]]:
    """Of one day. A surgeon who worked in two rooms is named in the first of them alone."""
    listed = cases[cases["urgency"] == ELECTIVE].sort_values("start")
    first_room = dict(zip(listed["pseudonym"][::-1], listed["room"][::-1], strict=True))
    sessions: list[dict[str, Any]] = []
    for case in cases.itertuples():
        is_named = case.pseudonym in surgeons and first_room.get(case.pseudonym) == case.room
        surgeon = case.pseudonym if is_named and case.urgency == ELECTIVE else None
        if case.begins_a_run or (case.urgency == ELECTIVE and surgeon != sessions[-1]["surgeon"]):
            is_late = case.begins_a_run and case.begins > case.opens
            sessions.append(
                {
                    "room": case.room,
                    "surgeon": surgeon,
                    "starts": is_late and clock_text(case.begins),
                }
                | {"cases": [], "scales": [], "waits": [], "pace": case.pace}
            )
        for key, value in (("cases", case.type_name), ("scales", case.scale), ("waits", case.wait)):
            sessions[-1][key].append(value)
    for session in sessions:
        session["scales"] *= {*session["scales"]} != {1}
        session["waits"] *= any(session["waits"])
    return [{key: value for key, value in session.items() if value} for session in sessions]


def logged_lists(sequence: pd.DataFrame, surgeons: Collection[str]) -> list[dict[str, Any]]:
    """`sequence` also has each case's `type_name`, its type's `mean` length, and its `scale`."""
    cases, is_urgent = sequence, sequence["urgency"] != ELECTIVE
    is_apart = ~(cases["gap"] <= LONGEST_TURNOVER) | (cases["is_first"] & is_urgent)
    is_apart |= cases["was_free"]
    begins_a_run = is_apart | cases["is_first"]
    begins = (cases["start"] - cases["setup"]).where(is_apart, cases["due"])
    wait = (begins - cases["requested"]).where(is_urgent).fillna(0).clip(0, 1440)
    begins = begins.mask(begins_a_run, (begins / STEP).round().mul(STEP).clip(cases["opens"]))
    minutes = {
        "took": cases["vacated"] - begins - cases["setup"],
        "due": cases["scale"] * cases["mean"],
    }
    totals = pd.DataFrame(minutes).groupby(begins_a_run.cumsum()).transform("sum")
    cases = cases.assign(
        begins=begins,
        begins_a_run=begins_a_run,
        wait=(wait / 5).round() * 5,
        pace=(totals["took"] / totals["due"]).clip(0.05, 50).round(2),
    )
    days = [(weekday_of([day])[0], _sessions(own, surgeons)) for day, own in cases.groupby("day")]
    # In no order of time, so that no list can be traced to its date.
    days.sort(key=lambda day: (day[0], str(day[1])))
    return [{"weekday": WEEKDAYS[weekday], "sessions": sessions} for weekday, sessions in days]
