"""Look-ahead, forecasts and warnings, on days that can be worked by hand."""

from dataclasses import replace

import pytest

from orrl.desk.advice.look_ahead import Thinking
from orrl.desk.log.store import Store
from orrl.desk.web.demo import Demo
from tests.desk.agreement import agreed_board
from tests.desk.conftest import DAY, NO_HURRY
from tests.desk.messages import siu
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


def test_the_picture_is_of_the_policy_that_gives_the_advice(open_desk):
    types = {
        name: fixed("elective", hours, cases_a_day=1) for name, hours in (("long", 2), ("short", 1))
    }
    desk = open_desk(hourly(types, hours=6), "spt-u")
    desk.load(
        ("L", "long", "1", "08:00"),
        ("M", "long", "1", "10:00"),
        ("S", "short", "1", "12:00"),
        ("T", "short", "1", "13:00"),
    )
    foreseen = agreed_board(desk.app.state.screens, DAY)
    assert foreseen["rooms"][0]["coming"] == list("STLM")
    for name in "STLM":
        case = next(one for one in foreseen["cases"] if one["case"] == name)
        assert (desk.advised()["1"], desk.read("board")["now"]) == (name, case["in_room"])
        desk.do("started", case=name, room="1")
        desk.do("finished", f"{case['end'] // 60:02.0f}:00", case=name)


@pytest.mark.parametrize("policy", ["coordinator", "as-booked", "general"])
def test_an_elective_on_no_list_puts_no_other_in_doubt(open_desk, policy):
    desk = open_desk(two_rooms(), policy)
    desk.load(("P", "hip", "3", "08:00"), ("Q", "hip", "3", "09:00"), ("R", "hip", "5", "09:00"))
    desk.do("arrived", "08:00", case="N", type="hip")
    found = [one for one in desk.read("forecast")["cases"] if one["case"] != "N"]
    assert [(one["chance_put_off"], one["send_at"] is None) for one in found] == [(0, False)] * 3


@pytest.mark.parametrize("policy", ["atcs", "projected", "general", "rolling", "look:atcs"])
def test_no_elective_from_any_list_passes_a_pin_unless_it_is_held(open_desk, policy):
    desk = open_desk(two_rooms(), policy)
    listed = [
        {"case": "P", "room": "3", "start": "08:00"},
        {"case": "F", "room": "5", "start": "08:30", "start_is_fixed": True},
    ]
    desk.do("list_loaded", cases=[one | {"type": "hip"} for one in listed])
    desk.do("pinned", case="F")
    desk.do("room_closed", "08:00", room="3")
    board = agreed_board(desk.app.state.screens, DAY)
    assert (desk.advised(), board["rooms"][1]["coming"][0]) == ({"5": None}, "F")
    desk.do("held", case="F", until="09:45")
    agreed_board(desk.app.state.screens, DAY)
    assert desk.advised() == {"5": "P"}


def test_no_one_is_sent_for_on_a_later_day_or_before_their_hold_ends(open_desk):
    desk = open_desk(two_rooms(), "coordinator", now="2026-03-01T15:00")
    desk.day = DAY
    desk.load(("P", "hip", "3", "08:00"), ("Q", "hip", "5", "08:00"))
    desk.do("held", case="Q", until="08:15")
    assert [(c["send_now"], c["forecast"]["send_at"]) for c in desk.cases().values()] == [
        (False, 460),
        (False, 495),
    ]
    desk.set_clock("2026-03-02T08:00")
    assert [case["send_now"] for case in desk.cases().values()] == [True, False]


def test_a_room_that_the_suite_no_longer_has_is_offered_nothing(open_desk):
    store, types = Store(None), {"hip": fixed("elective", 1, cases_a_day=1, unserved_cost=10)}
    desk = open_desk(hourly(types, {"Old": {}}), "general", store=store, now="2026-03-01T15:00")
    desk.hear(siu("P", "202603011400", "S12", start="0800", room="Old", service="hip"))
    desk = open_desk(
        hourly(types, {"New": {}}),
        "general",
        store=store,
        thinking=AT_LEISURE,
        now="2026-03-02T08:00",
    )
    assert desk.advised() == {"New": "P"}


@pytest.mark.parametrize(
    ("surgeon", "third_room", "obstacle", "action"),
    [
        ("S", ["bleed"], "S is operating in room A until about 11:00", "Plan for another surgeon"),
        (
            None,
            ["hip"],
            "No room that takes it is free, and it should get A at about 11:00",
            "Send X to C",
        ),
    ],
)
def test_an_emergency_that_will_be_late_leads_with_its_obstacle_and_what_helps(
    open_desk, surgeon, third_room, obstacle, action
):
    types = {
        "hip": fixed("elective", 3, cases_a_day=1),
        "bleed": fixed("emergency", 1, arrivals_per_hour=1e-9),
    }
    targets = {"emergency": {"minutes": 45, "force_after_minutes": 0}}
    rooms = {"A": {}, "C": {"types": third_room}}
    desk = open_desk(hourly(types, rooms, 6, surgeons={"S": {}}, targets=targets), "coordinator")
    desk.load(("P", "hip", "A", "08:00", "S"))
    desk.do("started", "08:00", case="P", room="A")
    desk.do("arrived", "08:00", case="X", type="bleed", surgeon=surgeon)
    (late,) = desk.read("board")["emergencies"]
    against = "against a target of 45 minutes"
    assert (
        late["text"]
        == f"Emergency X is expected to wait 180 minutes for a room, {against}. {obstacle}."
    )
    assert (late["action"], desk.read("forecast")["warnings"][0]) == (action, late)
    desk.do(**late["event"])
    assert (desk.advised(), desk.read("board")["emergencies"]) == ({"C": "X"}, [])


@pytest.mark.slow
def test_all_through_a_demo_that_ends_each_reason_argues_for_its_advice(open_desk):
    desk = open_desk("hospital", "best", thinking=AT_LEISURE)
    state = desk.app.state
    state.desk.wall_clock, desk.day, reasons = None, "today", []
    demo = Demo(state.intake, seed=3)
    for _ in range(400):
        board = agreed_board(state.screens, state.desk.today())
        for made in filter(None, (room["recommendation"] for room in board["rooms"])):
            reasons.append(made["reason"])
            if made["case"]:
                desk.do("started", case=made["case"], room=made["room"])
        if demo.is_over():
            break
        demo.advance()
    assert demo.is_over() and board["now"] < 30 * 60
    assert sum("saves" in reason for reason in reasons) > 5
    assert [reason for reason in reasons if "costs" in reason and "saves" not in reason] == []


def test_no_one_is_sent_for_while_their_surgeon_is_away(open_desk):
    desk = open_desk("hospital", "coordinator")
    desk.load(("P", "general", "General 1", "08:00", "G1"))
    desk.do("surgeon_away", "08:00", surgeon="G1", until="08:10")
    assert (desk.cases()["P"]["send_now"], desk.cases()["P"]["forecast"]["send_at"]) == (False, 490)
