import pytest
from hypothesis import given
from hypothesis import strategies as st

from orrl import InputError, ScheduleError, check_schedule
from orrl.evaluation.metrics import day_table
from orrl.planning import day_source
from orrl.policies import play
from orrl.scenario import room_calendar
from tests.reference import Reference, cases_of
from tests.support import RandomPolicy, fixed, hospitals, hourly, play_one, rows_of, untuned_rules

TYPES = {"a": fixed("elective", 2, cases_a_day=2)}
LUNCH = {"breaks": [["09:00", "12:00"]]}


def two_cases(whose):
    """The first is running when the break begins, and ends during it."""
    room, surgeon = (LUNCH, {}) if whose == "room" else ({}, LUNCH)
    plan = [{"room": 1, "start_minutes": at, "type": "a", "surgeon": "S"} for at in (0, 240)]
    return hourly(TYPES, rooms={"A": room}, surgeons={"S": surgeon}, plan=plan)


@pytest.mark.parametrize(
    ("whose", "message"), [("room", "in its room's break"), ("surgeon", "surgeon is off duty")]
)
def test_a_running_case_goes_on_and_the_next_waits_for_the_break_to_end(whose, message):
    scenario = two_cases(whose)
    rows = rows_of(scenario, play_one(scenario, "spt-u"))
    assert [(row["start"], row["duration"]) for row in rows] == [(0, 2), (4, 2)]
    assert check_schedule(scenario, rows)["reward"] == 20
    rows[1]["start"] = 3
    with pytest.raises(ScheduleError, match=message):
        check_schedule(scenario, rows)


@pytest.mark.parametrize(("whose", "share"), [("room", 3 / 5), ("surgeon", 4 / 8)])
def test_a_room_s_break_is_not_open_time(whose, share):
    scenario = two_cases(whose)
    assert day_table(scenario, play_one(scenario))["utilisation"][0] == pytest.approx(share)


@given(hospitals(), st.integers(0, 99))
def test_no_policy_starts_a_case_in_a_break(scenario, seed):
    source, reference = day_source(scenario), Reference(scenario)
    days = source.draw(seed, range(4))
    for policy in [RandomPolicy(seed), *untuned_rules(source)]:
        outcomes = play(policy, source.suite, days).state.outcomes
        for day in range(4):
            for case, outcome in zip(cases_of(scenario, days, day), outcomes[day], strict=False):
                start, room = outcome["start"], outcome["room"]
                assert start < 0 or not reference.in_break(case, start, room)


def test_the_calendar_merges_breaks_and_says_until_when_and_how_long():
    breaks = [["12:00", "13:00"], ["10:00", "11:30"], ["11:00", "12:00"], ["14:00", "15:00"]]
    calendar = room_calendar(hourly(TYPES, rooms={"A": {"opens": "09:00", "breaks": breaks}}))
    assert calendar.breaks(0) == [(2, 5), (6, 7)]
    assert calendar.next_open[0].tolist() == [1, 1, 5, 5, 5, 5, 7, 7, 8]
    assert calendar.open_until[0].tolist() == [0, 2, 2, 3, 4, 6, 6, 8, 8]
    assert calendar.time_left[0].tolist() == [3, 3, 2, 2, 2, 2, 1, 1, 0]
    assert calendar.shut([0]).open_time.tolist() == [0]
    assert calendar.open_time.tolist() == [3]


def test_a_break_may_cross_midnight_in_a_day_that_does():
    rooms = {"A": {"breaks": [["23:00", "01:00"]]}}
    assert room_calendar(hourly(TYPES, rooms=rooms, day={"start": "20:00"})).breaks(0) == [(3, 5)]


@pytest.mark.parametrize("table", ["rooms", "surgeons"])
@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ([["13:00", "12:00"]], "13:00 to 12:00 does not end after it starts"),
        ([["12:00", "12:00"]], "12:00 to 12:00 does not end after it starts"),
        ([["07:00", "09:00"]], "07:00 to 09:00 does not lie within"),
        ([["15:00", "17:00"]], "15:00 to 17:00 does not lie within"),
        ([["08:00", "12:00"], ["11:00", "16:00"]], "no open time .* 08:00 to 12:00, 11:00 to 16"),
        (["12:00", "12:30"], "'12:00' is not a start and an end"),
        ([["noon", "13:00"]], "'noon' is not a clock time"),
    ],
)
def test_a_bad_break_is_refused_with_its_owner_and_times(table, breaks, message):
    with pytest.raises(InputError, match=f"{table}.North.breaks.*{message}"):
        hourly(TYPES, **{table: {"North": {"breaks": breaks}}})


@pytest.mark.parametrize("whose", ["room", "surgeon"])
def test_a_given_plan_may_not_start_a_case_in_a_break(whose):
    data = two_cases(whose).model_dump(exclude_defaults=True)
    data["plan"][1]["start_minutes"] = 180
    with pytest.raises(InputError, match="has a break"):
        day_source(hourly(TYPES, **{key: data[key] for key in ("rooms", "surgeons", "plan")}))
