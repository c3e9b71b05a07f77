"""What really happens: holds, moves, late surgeons, longer hours and revised lists."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import orrl
from orrl.desk.advice.look_ahead import Thinking
from tests.desk.conftest import DAY, NO_HURRY
from tests.support import fixed, hourly

SUITE = hourly(
    {
        "hip": fixed("elective", 1, cases_a_day=1, turnover_minutes=20, unserved_cost=10),
        "eye": fixed("elective", 1, cases_a_day=1, turnover_minutes=20, unserved_cost=10),
        "bleed": fixed("emergency", 1, arrivals_per_hour=1e-9, force_after_minutes=0),
    },
    rooms={"A": {}, "B": {}, "C": {"types": ["eye"]}},
    hours=4,
    day={"slot_minutes": 10},
    surgeons={"S": {}, "T": {}},
)
LIST = [
    ("P", "hip", "A", "08:00", "S"),
    ("Q", "hip", "A", "09:00", "T"),
    ("R", "hip", "A", "10:20"),
]


@pytest.fixture
def desk(open_desk):
    client = open_desk(SUITE, "coordinator")
    client.load(*LIST)
    return client


def order(desk, room):
    mine = [case for case in desk.cases().values() if case["planned_room"] == room]
    return "".join(case["case"] for case in sorted(mine, key=lambda case: case["due"]))


@pytest.mark.parametrize(
    ("event", "room", "advised"),
    [
        ({"kind": "held", "case": "P"}, "A", "Q"),
        ({"kind": "held", "case": "P", "until": "08:05"}, "A", "Q"),
        ({"kind": "surgeon_away", "surgeon": "S", "until": "09:30"}, "A", "Q"),
        ({"kind": "moved", "case": "R", "room": "A", "before": "P"}, "A", "R"),
        ({"kind": "moved", "case": "R", "room": "B", "pin": True}, "B", "R"),
        ({"kind": "urgency_changed", "case": "R", "urgency": "emergency"}, "A", "R"),
        (
            {"kind": "arrived", "case": "N", "type": "eye", "room": "C", "surgeon": "Locum"},
            "C",
            "N",
        ),
        ({"kind": "arrived", "case": "N", "type": "hip", "urgency": "emergency"}, "A", "N"),
        ({"kind": "described", "case": "P", "surgeon": "T", "expected_minutes": 90}, "A", "P"),
        ({"kind": "room_extended", "room": "A", "until": "14:00"}, "A", "P"),
        ({"kind": "pinned", "case": "P"}, "A", "P"),
    ],
)
def test_each_event_changes_the_advice_names_its_author_and_is_undone(desk, event, room, advised):
    before = desk.read("board")
    number = desk.do(**event, by="Desk 1")["number"]
    board = desk.read("board")
    assert (desk.advised()[room], board["log"][-1]["by"]) == (advised, "Desk 1")
    assert any(board[key] != before[key] for key in ("cases", "rooms"))
    listed = {"kind": "list_loaded", "cases": desk.read("events")[0]["event"]["cases"]}
    in_python = orrl.recommend(SUITE, "coordinator", [listed, event], at="08:00")
    assert {made.room: made.case for made in in_python} == desk.advised()
    desk.do("undone", entry=number)
    after = desk.read("board")
    assert all(after[key] == before[key] for key in ("cases", "rooms", "surgeons"))


def test_a_hold_and_an_absence_end_at_their_times_and_question_a_start(desk):
    desk.do("held", "08:00", case="P", until="08:25")
    desk.do("surgeon_away", "08:00", surgeon="T")
    desk.do("cancelled", case="R")
    assert "P, but it is on hold until 08:25" in desk.read("recommendations")[0]["reason"]
    assert "on hold until 08:25" in desk.refusal("started", case="P", room="A")
    assert "T is away" in desk.refusal("started", case="Q", room="A")
    assert [desk.read("recommendations", at=t)[0]["case"] for t in ("08:24", "08:25")] == [
        None,
        "P",
    ]
    desk.do("surgeon_back", "08:10", surgeon="T")
    assert desk.advised()["A"] == "Q"


def test_an_emergency_on_hold_does_not_hold_up_the_next(desk):
    for name in "XY":
        desk.do("arrived", "08:00", case=name, type="bleed")
    desk.do("held", case="X", until="09:00")
    assert desk.advised()["A"] == "Y"
    assert (
        next(c for c in desk.read("forecast")["cases"] if c["case"] == "X")["in_room"]["low"] >= 540
    )


def test_wheels_in_ends_the_setup_whether_or_not_a_start_was_entered(desk):
    desk.do("in_room", "08:00", case="P")
    desk.do("finished", "09:00", case="P")
    direct = desk.do("in_room", "09:30", case="Q")
    assert desk.cases()["Q"]["end"] == 630
    desk.do("undone", entry=direct["number"])
    desk.do("started", "09:00", case="Q", room="A")
    assert desk.cases()["Q"]["end"] == 620
    desk.do("in_room", "09:40", case="Q")
    assert (desk.cases()["Q"]["in_room"], desk.cases()["Q"]["end"]) == (580, 640)
    desk.do("finished", "10:30", case="Q")
    assert f"{DAY} 09:40,{DAY} 10:30" in desk.get(f"/api/v1/days/{DAY}/cases.csv").text


def test_moves_reorder_a_list_and_a_pin_holds_the_room_and_the_place(open_desk):
    desk = open_desk(SUITE, "spt-u")
    desk.load(*LIST, ("E", "eye", "A", "11:00"))
    desk.do("moved", case="E", room="A", before="P", pin=True)
    desk.do("moved", case="P", room="A")
    assert (order(desk, "A"), desk.advised()["A"]) == ("EQRP", "E")
    assert "pinned in A" in desk.refusal("moved", case="E", room="C")
    assert "does not take hip" in desk.refusal("moved", case="Q", room="C")
    desk.do("moved", case="Q", room="C", anyway=True, pin=True)
    assert desk.advised()["C"] == "Q"


def test_longer_hours_reach_a_case_past_the_scenario_s_day(desk):
    desk.do("cancelled", case="Q")
    desk.do("cancelled", case="R")
    desk.do("room_extended", "11:50", room="A", until="14:00")
    (made,) = desk.read("recommendations", at="13:00")
    assert (made["case"], made["basis"]) == ("P", "policy")
    assert "open until 14:00 already" in desk.refusal("room_extended", room="A", until="13:00")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"kind": "moved", "room": "B"}, {"kind": "moved", "room": "A"}),
        ({"kind": "held"}, {"kind": "cancelled"}),
        ({"kind": "urgency_changed", "urgency": "urgent"}, {"kind": "described", "surgeon": "T"}),
    ],
)
def test_of_two_screens_that_act_on_one_case_the_second_is_told(desk, first, second):
    desk.do(**first, case="P", seen=1, by="Desk 1")
    assert "Desk 1 has just entered: P" in desk.refusal(**second, case="P", seen=1)
    desk.do("held", case="Q", seen=1)
    desk.do(**second, case="P", seen=2)


def test_a_revised_list_shows_its_differences_and_merges_around_what_has_happened(open_desk):
    desk, path = open_desk(SUITE, "coordinator"), f"/api/v1/days/{DAY}/list"
    head = "Case,Theatre,Service,Procedure,Booked start,Booked minutes\n"
    same = "M,B,hip,Hip,08:00,60\n"
    old = f"P,A,hip,Hip,08:00,60\nQ,A,hip,=Hip,09:20,60\nR,A,hip,Hip,10:40,60\n{same}"
    new = f"P,B,hip,Hip,10:40,60\nQ,A,hip,=Hip,09:20,90\nN,C,eye,Cataract,09:00,30\n{same}"
    assert desk.post(path, content=head + old).status_code == 201
    desk.do("started", "08:00", case="P", room="A")
    desk.do("moved", case="Q", room="B")
    found = desk.post(f"{path}/differences", content=head + new).json()
    changes = {one["case"]: (one["change"], one["text"]) for one in found["differences"]}
    assert {name: change for name, (change, _) in changes.items()} == {
        "P": "kept",
        "Q": "changed",
        "N": "added",
        "R": "dropped",
    }
    assert (changes["Q"][1], len(desk.read("events"))) == ("booked minutes from 60 to 90", 3)
    statuses = [
        desk.post(path + q, content=head + new).status_code for q in ("", *["?merge=1"] * 2)
    ]
    assert statuses == [409, 201, 200]
    cases = desk.cases()
    assert [cases["Q"][key] for key in ("planned_room", "expected_minutes")] == ["B", 90]
    assert (cases["P"]["room"], cases["R"]["status"]) == ("A", "cancelled")
    assert cases["N"]["procedure"] == "Cataract"
    assert desk.post(f"{path}/differences", content=head + new).json()["event"] is None
    desk.post(f"{path}?merge=1", content=head + old)
    assert [desk.cases()[name]["status"] for name in "RN"] == ["waiting", "cancelled"]


def test_a_revised_list_without_rooms_or_times_plans_only_what_is_new(open_desk):
    desk, path = open_desk(SUITE, "coordinator"), f"/api/v1/days/{DAY}/list"
    rows = "case,type\n" + "".join(f"C{n},{kind}\n" for n, kind in enumerate(["hip", "eye"] * 3))
    desk.post(path, content=rows)
    found = desk.post(f"{path}/differences", content=f"{rows}N,eye\n").json()
    assert [(one["case"], one["change"]) for one in found["differences"]] == [("N", "added")]


def test_the_summary_worked_by_hand(desk):
    desk.advised()
    desk.do("started", "08:10", case="P", room="A")
    desk.read("recommendations", at="09:00")
    desk.do("started", "09:00", case="Q", room="B")
    desk.do("arrived", "09:05", case="X", type="bleed")
    desk.do("finished", "09:30", case="P")
    desk.read("board", shows_advice=False)
    desk.do("started", "09:30", case="X", room="A")  # so no one saw that it was advised
    desk.do("list_revised", dropped=["R"])
    desk.do("finished", "12:25", case="Q")  # and X is still running
    found = desk.read("summary")
    keys = "planned", "planned_and_done", "cancelled", "added", "moved", "overtime_minutes"
    assert [found[key] for key in keys] == [3, 2, 1, 1, 1, 25 + 25]
    assert (found["followed"], found["advised"]) == (1, 2)
    assert found["waits"]["emergency"]["longest_minutes"] == 25
    assert found["mean_minutes_late"] == (10 - 20) / 2


CASE, ROOM = st.sampled_from("PQRXY"), st.sampled_from("ABC")
LATER, URGENCY = st.sampled_from([None, "13:00"]), st.sampled_from(orrl.scenario.URGENCIES)
FIELDS = {
    "arrived": {
        "case": CASE,
        "type": st.sampled_from(["eye", "bleed", "urgent"]),
        "room": st.none() | ROOM,
    },
    "started": {"case": CASE, "room": ROOM, "anyway": st.booleans()},
    "in_room": {"case": CASE},
    "finished": {"case": CASE, "no_bed": st.booleans()},
    "held": {"case": CASE, "until": LATER},
    "moved": {
        "case": CASE,
        "room": ROOM,
        "before": st.none() | CASE,
        "pin": st.booleans(),
        "anyway": st.booleans(),
    },
    "urgency_changed": {"case": CASE, "urgency": URGENCY},
    "described": {"case": CASE, "surgeon": st.sampled_from("STV")},
    "surgeon_away": {"surgeon": st.sampled_from("ST"), "until": LATER},
    "room_closed": {"room": ROOM},
    "room_extended": {"room": ROOM, "until": st.just("15:00")},
    "undone": {"entry": st.integers(2, 6)},
}
EVENT = st.one_of(
    [st.fixed_dictionaries({"kind": st.just(k)} | more) for k, more in FIELDS.items()]
)


@pytest.mark.slow
@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(EVENT, st.integers(0, 40)), min_size=8, max_size=14))
def test_after_any_entries_the_advice_can_be_followed(open_desk, steps):
    desk, minute = open_desk(SUITE, "general", thinking=Thinking(True, NO_HURRY, futures=8)), 450
    desk.load(*LIST)
    for event, later in steps:
        minute += later
        assert desk.tell(**event, at=f"{minute // 60:02}:{minute % 60:02}").status_code < 500
    board = desk.read("board")
    assert board["fallback"] is None or board["now"] >= 720
    for warning in desk.read("forecast")["warnings"]:
        if warning["event"]:
            desk.do("undone", entry=desk.do(**warning["event"])["number"])
    for room, case in desk.advised().items():
        if case:
            desk.do("started", case=case, room=room)
