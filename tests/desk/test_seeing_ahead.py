"""Look-ahead, forecasts and warnings, on days that can be worked by hand."""

from dataclasses import replace

import pytest

from orrl.desk.advice.look_ahead import Thinking
from tests.desk.conftest import DAY, NO_HURRY
from tests.support import ROOT, fixed, hourly

AT_LEISURE = Thinking(decides=True, seconds=NO_HURRY, futures=32)


def two_rooms(**more):
    types = {"hip": fixed("elective", 1, cases_a_day=1, unserved_cost=10, **more)}
    costs = {"overtime_per_hour": 6, "moved_case": 0.5}
    return hourly(types, {"3": {}, "5": {}}, hours=3, day={"slot_minutes": 10}, costs=costs)


def test_a_room_that_will_run_over_is_told_in_time_with_the_move_that_avoids_it(open_desk):
    desk = open_desk(two_rooms(), "coordinator")
    desk.load(("P", "hip", "3", "08:00"), ("Q", "hip", "3", "09:00"), ("R", "hip", "3", "10:00"))
    desk.do("described", case="Q", expected_minutes=110)
    found = desk.read("forecast")
    last = found["cases"][2]
    assert (last["in_room"], last["send_at"]) == ({"expected": 650, "low": 650, "high": 650}, 630)
    assert (found["rooms"][0]["finish"]["expected"], found["rooms"][0]["chance_overtime"]) == (
        710,
        1,
    )
    (warning,) = found["warnings"]
    assert warning["text"] == (
        "Room 3 will probably run 50 minutes over; moving its last case, R, to Room 5 avoids it."
    )
    assert "saves 50 min of overtime" in warning["effect"]
    desk.do(**warning["event"])
    found = desk.read("forecast")
    assert (found["warnings"], found["rooms"][0]["chance_overtime"]) == ([], 0)


def test_no_move_is_offered_that_only_shifts_the_trouble(open_desk):
    desk = open_desk(two_rooms(), "coordinator")
    desk.load(*((f"{room}.{n}", "hip", room, f"{8 + n}:00") for room in "35" for n in range(4)))
    warnings = desk.read("forecast")["warnings"]
    assert [w["text"] for w in warnings] == [
        f"Room {r} will probably not reach {r}.3 today." for r in "35"
    ]
    assert warnings[0]["event"] == {"kind": "room_extended", "room": "3", "until": "12:00"}


def test_a_reason_says_what_the_choice_saves_against_the_next_best(open_desk):
    desk = open_desk(two_rooms(), "general", thinking=AT_LEISURE)
    desk.load(("P", "hip", "3", "08:00"), ("Q", "hip", "3", "09:00"), ("R", "hip", "3", "10:00"))
    desk.do("room_closed", "08:00", room="5")
    (made,) = desk.read("recommendations")
    assert (made["case"], made["next_best"], made["basis"]) == ("P", None, "policy")
    assert made["reason"].endswith("it saves 10 min of overtime and 30 min of delay to electives.")
    assert (made["saves"]["overtime_minutes"], made["saves"]["emergency_wait_minutes"]) == (10, 0)


@pytest.mark.parametrize(("minutes", "advised"), [(60, None), (170, "Q")])
def test_a_case_is_moved_only_for_a_clear_gain(open_desk, minutes, advised):
    answers = []
    for thinking in (None, AT_LEISURE):
        desk = open_desk(two_rooms(), "spt-u", thinking=thinking)
        desk.load(("P", "hip", "3", "08:00"), ("Q", "hip", "3", "09:00"))
        desk.do("described", case="P", expected_minutes=minutes)
        desk.do("started", "08:00", case="P", room="3")
        desk.do("ticked", "08:50")
        answers.append(desk.advised()["5"])
    assert answers == ["Q", advised]


def test_out_of_time_it_says_so_and_advises_no_move(open_desk):
    desk = open_desk(two_rooms(), "spt-u", thinking=Thinking(decides=True, seconds=0))
    desk.load(("P", "hip", "3", "08:00"), ("Q", "hip", "3", "09:00"))
    assert desk.advised() == {"3": "P", "5": None}
    assert all("no time to look ahead" in made["reason"] for made in desk.read("recommendations"))


@pytest.mark.parametrize("scenario", ["hospital", "paper"])
def test_the_usual_desk_never_falls_back_in_hours(open_desk, scenario):
    desk = open_desk(scenario, "best", thinking=replace(AT_LEISURE, futures=8))
    board = desk.read("board")
    kind, room = next(iter(board["types"])), board["rooms"][0]["room"]
    desk.load(*((f"C{n}", kind, room, "08:00") for n in range(120)))
    desk.do("room_closed", "08:00", room=room)
    desk.do("urgency_changed", case="C7", urgency="urgent")
    made = desk.read("recommendations")
    assert desk.read("board")["fallback"] is None
    assert "C7" in [one["case"] for one in made] and "fallback" not in [
        one["basis"] for one in made
    ]


def test_advice_stays_as_time_passes_and_as_it_is_taken(open_desk):
    desk = open_desk("hospital", "best", thinking=AT_LEISURE, now="2026-03-02T09:00")
    desk.post(
        f"/api/v1/days/{DAY}/list", content=(ROOT / "examples" / "theatre-list.csv").read_bytes()
    )
    first = desk.read("recommendations")
    starts = {made["room"]: made["case"] for made in first if made["case"]}
    desk.set_clock("2026-03-02T09:03")
    assert len(starts) > 4 and desk.read("recommendations") == first
    for minute, (room, case) in zip(range(10, 60, 7), list(starts.items()), strict=False):
        desk.set_clock(f"2026-03-02T09:{minute}")
        assert starts.items() <= desk.advised().items()
        assert desk.do("started", case=starts.pop(room), room=room)["followed"], case
