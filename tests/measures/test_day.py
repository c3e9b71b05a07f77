from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orrl.measures.day import MEASURES, measure, measure_in_minutes
from orrl.measures.played import Played
from orrl.planning import day_source
from orrl.policies import play
from tests.support import ROOT, RandomPolicy, fixed, hospitals, hourly, play_one, rows_of


def test_the_three_meanings_of_an_emergency_s_wait():
    """Three come at dawn to one room. They start at hours 0 and 2, and never, in a day of 4."""
    three = fixed("emergency", 2, batch={"size": 3, "chance_a_day": 1})
    played = play_one(hourly({"a": three}, hours=4))
    names = "emergency_wait", "emergency_wait_of_all", "emergency_waiting", "emergencies_unserved"
    found = measure_in_minutes(Played(played), names)
    assert [days[0] for days in found.values()] == [60, 120, 360, 1]
    but_the_first = Played(played, among=np.array([[False, True, True]]))
    assert [days[0] for days in measure(but_the_first, names).values()] == [2, 3, 6, 1]


@given(hospitals(), st.integers(0, 99))
def test_the_tally_agrees_with_a_count_of_the_schedule_s_rows(scenario, seed):
    source = day_source(scenario)
    played = play(RandomPolicy(seed), source.suite, source.draw(seed, range(1)))
    booked = rows_of(scenario, played)
    rows = [row for row in booked if not row["cancelled"]]
    electives = [row for row in rows if row["urgency"] == "elective"]
    done = [row for row in electives if row["start"] is not None]
    late = [max(0, row["start"] - row["reference"]) for row in done]
    waits = [
        (scenario.slots if row["start"] is None else row["start"]) - row["arrival"]
        for row in rows
        if row["urgency"] == "urgent"
    ]
    delay = scenario.setup_slots(None, "t0")
    on_time = [
        row["start"] is not None and row["start"] + delay <= row["reference"]
        for row in electives
        if not any(
            other["planned_room"] == row["planned_room"] and other["reference"] < row["reference"]
            for other in booked
        )
    ]
    expected = {
        "electives_put_off": len(electives) - len(done),
        "moved": sum(row["room"] != row["planned_room"] for row in done),
        "elective_lateness": sum(late),
        "longest_lateness": max(late, default=0),
        "urgent_waiting": sum(waits),
        "urgent_wait_of_all": fmean(waits) if waits else np.nan,
        "late_first_cases": on_time.count(False),
        "first_cases_on_time": fmean(on_time) if on_time else np.nan,
    }
    found = {name: days[0] for name, days in measure(Played(played), expected).items()}
    assert found == pytest.approx(expected, nan_ok=True)


def test_the_manual_defines_every_measure():
    manual = (ROOT / "docs" / "measures.md").read_text()
    assert [name for name in MEASURES if f"`{name}`" not in manual] == []
