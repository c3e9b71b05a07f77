"""One real day in the kernel's terms: when each case took its room, and for how long."""

import numpy as np
import pandas as pd

from orrl.measures.day import LONGEST_TURNOVER
from orrl.sim import ELECTIVE, Suite

# In slots. `begins` is when its setup did. No patient of its run was there before `run_begins`.
AS_RUN = np.dtype([(key, "i4") for key in ("room", "begins", "duration", "delay", "run_begins")])


def as_run(suite: Suite, cases: pd.DataFrame) -> np.ndarray:
    """`cases` have `used` as their room, and `wheels_in`, `wheels_out`, `asked` and `due` in slots.

    A case takes its room as soon as the one before it has left, and the whole gap is its delay.
    Only after a long gap, or if it is urgent and was asked for later, does it begin later.
    """
    ran, longest = np.zeros(len(cases), AS_RUN), LONGEST_TURNOVER / suite.slot_minutes
    cases = cases.reset_index(drop=True).sort_values(["used", "wheels_in"], kind="stable")
    # Stays that clash are slips in the log. The earlier is cut short, and the room ends as it did.
    rooms = cases.groupby("used")
    is_nested = rooms["wheels_out"].shift(-1) <= cases["wheels_out"]
    ends = cases["wheels_out"].mask(is_nested, rooms["wheels_in"].shift(-1))
    ends = ends.where(cases["used"].duplicated(keep="last"), rooms["wheels_out"].transform("max"))
    room = -1
    for case in cases.assign(ends=ends).itertuples():
        if case.used != room:
            room, before, run_begins = case.used, -1, 0
            free_at = int(suite.room_calendar.opens[room])
        setup, is_urgent = (
            suite.setup[before, case.type],
            suite.types["urgency"][case.type] != ELECTIVE,
        )
        if np.isnan(case.wheels_in):
            begins = int(np.fmax(free_at, case.asked))
            duration = case.slots
        else:
            latest = max(free_at, case.wheels_in - setup)
            begins = np.fmax(max(free_at, min(case.due, latest)), case.asked)
            is_called = is_urgent and before < 0 and np.isnan(case.asked)
            if case.wheels_in - begins > longest or is_called:
                run_begins = latest = max(latest, begins)
                begins = begins if case.is_first else latest
            begins = int(min(begins, suite.slots - 1))
            duration = int(case.ends) - begins - setup
            # One that ended in the night holds its room for less than no time, and keeps its times.
            duration = (
                duration if case.ends <= suite.room_calendar.opens[room] else max(1, duration)
            )
        ran[case.Index] = room, begins, duration, duration - case.slots, min(run_begins, begins)
        before, free_at = case.type, begins + max(1, setup + duration)
    return ran
