import pytest

from orrl import ScheduleError, check_schedule
from tests.support import fixed, hourly

SCENARIO = hourly(
    {
        "a": fixed("elective", 2, cases_a_day=2, wait_cost_per_hour_squared=1),
        "e": fixed(
            "emergency", 3, 50, arrivals_per_hour=0.1, setup_minutes=60, force_after_minutes=0
        ),
    },
    hours=7,
    costs={"overtime_per_hour": 2},
)


def schedule(changed=0, **changes):
    keys = ("type", "arrival", "reference", "duration", "room", "start", "setup")
    values = [("a", 0, 0, 2, 0, 0, 0), ("e", 1, 1, 3, 0, 2, 1), ("a", 0, 2, 2, 0, 6, 0)]
    rows = [dict(zip(keys, row, strict=True)) for row in values]
    rows[changed] |= changes
    return rows


def test_a_schedule_scored_by_hand():
    score = check_schedule(SCENARIO, schedule())
    assert score["reward"] == 10 + 50 + (10 - 16) - 2
    assert (score["overtime"], score["emergency_wait"], score["delay"]) == (
        1,
        1,
        pytest.approx(5 / 3),
    )


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        (2, {"start": 5}, "overlaps"),
        (2, {"start": 7}, "after the day"),
        (1, {"arrival": 3}, "before it arrives"),
        (1, {"setup": 0}, "wrong setup"),
        (0, {"setup": 1}, "no setup"),
        (0, {"room": 1}, "does not exist"),
        (0, {"reference": 3}, "jumps the queue"),
        (0, {"duration": 1}, "was forced by slot 1"),
    ],
)
def test_each_broken_rule_is_named(case, changes, message):
    with pytest.raises(ScheduleError, match=message):
        check_schedule(SCENARIO, schedule(case, **changes))
