"""A made-up case log: a scenario's days under as-booked, as a theatre system would export them."""

import numpy as np
import pandas as pd

from orrl.planning.booked_times import booked_wheels_in
from orrl.policies import load_policy, play
from orrl.scenario import URGENCIES
from orrl.sim import ELECTIVE, DaySource

FIRST_DAY = "2025-01-06"


def simulated_log(source: DaySource, days: int, seed: int = 0) -> pd.DataFrame:
    """A row for each case that was done, on consecutive weekdays."""
    scenario, kinds = source.scenario, list(source.scenario.types.values())
    played = play(load_policy("as-booked", source), source.suite, source.draw(seed, range(days)))
    rows, places = np.nonzero(played.state.outcomes["start"] >= 0)
    cases, outcomes = played.days.cases[rows, places], played.state.outcomes[rows, places]
    dawn = pd.bdate_range(FIRST_DAY, periods=days, unit="s")[rows]
    dawn += pd.Timedelta(f"{scenario.day.start}:00")

    def moments(slots: np.ndarray) -> pd.Series:
        times = dawn + (slots * scenario.day.slot_minutes * 60).astype("m8[s]")
        return pd.Series(np.datetime_as_string(times.to_numpy(), "m")).str.replace("T", " ")

    urgency = source.suite.types["urgency"][cases["type"]]
    listed, begins = urgency == ELECTIVE, outcomes["start"] + outcomes["setup"]
    booked = np.array([kind.usual_booking for kind in kinds])[cases["type"]] * cases["scale"]
    due_in_room = np.array([booked_wheels_in(source.suite, day) for day in played.days.cases])
    log = pd.DataFrame(
        {
            "Theatre": np.take(scenario.room_names, outcomes["room"]),
            "Service": np.take(list(scenario.types), cases["type"]),
            "Surgeon": np.take([*scenario.surgeons, ""], cases["surgeon"]),
            "Priority": np.take(URGENCIES, urgency),
            "Requested": moments(cases["arrival"]).where(~listed),
            "Booked start": moments(due_in_room[rows, places]).where(listed),
            "Booked minutes": pd.Series(booked.round(), dtype="Int64").where(listed),
            "In room": moments(begins),
            "Out of room": moments(begins + cases["duration"]),
        }
    ).sort_values(["In room", "Theatre"], ignore_index=True)
    log.insert(0, "Case", "C" + (log.index + 100_001).astype(str))
    return log
