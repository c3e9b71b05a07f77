"""A visit has one record across days, whoever speaks of it."""

from zoneinfo import ZoneInfo

import pytest

from orrl.caselog.stored.suite_files import SuiteFiles
from tests.desk.conftest import DAY
from tests.desk.messages import siu

BOOKING = {"trigger": "S12", "start": "1100", "room": "General 1", "service": "general"}
TOMORROW, LATER = "2026-03-03", "202603031100"


@pytest.fixture
def desk(open_desk):
    client = open_desk(policy="as-booked", now="2026-03-02T10:00")
    client.hear(siu("B", "0700", **BOOKING, surgeon="G1", procedure="Hernia", minutes=60))
    return client


def fields(desk, name, *keys):
    return [desk.cases()[name][key] for key in keys]


def unplaced(desk):
    return desk.get("/api/v1/feed").json()["unplaced"]


def resolve(desk, **body):
    return desk.post(f"/api/v1/feed/unplaced/{unplaced(desk)[0]['id']}", json=body)


def exported(desk):
    return desk.get("/api/v1/cases.csv").text.splitlines()[1:]


def test_a_wheels_in_without_a_room_is_where_the_case_was_started(desk):
    desk.do("moved", case="B", room="General 2")
    desk.do("started", "09:50", case="B", room="General 2")
    desk.hear(siu("B", "0959", came="0958"))
    assert [room["case"] for room in desk.read("board")["rooms"][:2]] == [None, "B"]


def test_the_latest_word_on_each_fact_stands_wherever_it_was_said(desk):
    desk.do("held", case="B")
    desk.do("described", case="B", surgeon="G4")
    desk.do("cancelled", case="B")
    desk.hear(siu("B", "0950", "S13", start=LATER, room="General 1", surgeon="G1"))
    assert desk.cases() == {}
    desk.day = TOMORROW
    assert fields(desk, "B", "status", "is_held", "surgeon") == ["waiting", True, "G4"]
    desk.do("released", case="B")
    desk.do("moved", case="B", room="Mixed", pin=True)
    desk.hear(siu("B", "0955", "S13", start="1400"))
    desk.day = "today"
    assert fields(desk, "B", "status", "is_held", "planned_room", "is_pinned") == [
        "waiting",
        False,
        "Mixed",
        True,
    ]
    facts = {
        one["fact"]: (one["value"], one["source"])
        for one in desk.read("history", case="B")["facts"]
    }
    assert (facts["booked time"], facts["room"]) == (("14:00", "feed"), ("Mixed", "hand"))


def test_what_the_feed_takes_from_a_hand_is_shown_and_can_be_taken_back(desk):
    desk.do("moved", case="B", room="Mixed", by="Desk 1")
    desk.hear(siu("B", "0950", "S13", room="General 2"))
    (notice,) = desk.read("board")["overruled"]
    assert (
        notice["text"] == "B: the feed changes the room that Desk 1 entered (Mixed) to General 2."
    )
    undoing = desk.do("undone", entry=notice["entry"])
    desk.hear(siu("B", "0955", room="General 2", procedure="Hernia repair"))
    assert fields(desk, "B", "planned_room", "procedure") == ["Mixed", "Hernia repair"]
    desk.do("undone", entry=undoing["number"])
    desk.do("noted", case="B")
    assert (fields(desk, "B", "planned_room"), desk.read("board")["overruled"]) == (
        ["General 2"],
        [],
    )


def test_a_number_that_is_used_again_is_another_visit(desk):
    desk.hear(siu("B", "0901", came="0900"), siu("B", "0921", left="0920"), siu("B", "0925", "S15"))
    desk.hear(siu("B", "0930", **BOOKING | {"start": LATER}))
    desk.set_clock("2026-03-03T13:00")
    assert fields(desk, "B", "status", "procedure") == ["waiting", "47562"]
    desk.hear(
        siu("B", "202603031106", came="202603031105"), siu("B", "202603031201", left="202603031200")
    )
    desk.hear(siu("B", "202603031241", came="202603031240"))  # back to theatre
    assert [row[-33:] for row in exported(desk)] == [
        "2026-03-02 09:00,2026-03-02 09:20",
        "2026-03-03 11:05,2026-03-03 12:00",
    ]
    assert fields(desk, "B (2)", "status", "room") == ["running", "General 1"]


@pytest.mark.parametrize(
    "messages",
    [
        [("S15", {"room": "Annex"})],
        [("S13", {"room": "Annex"}), ("S15", {})],
        [("S13", {"service": "podiatry"}), ("S15", {"start": "soon", "minutes": "long"})],
    ],
)
def test_nothing_stops_a_cancellation(desk, messages):
    sent = (siu("B", f"095{n}", trigger, **said) for n, (trigger, said) in enumerate(messages))
    assert set(desk.hear(*sent)) == {"AA"}
    assert (fields(desk, "B", "status"), set(desk.advised().values())) == (["cancelled"], {None})


@pytest.mark.parametrize(
    ("said", "status"), [({"came": "0958"}, "running"), ({"trigger": "S15"}, "cancelled")]
)
def test_a_dismissed_booking_that_was_added_by_hand_takes_later_messages(desk, said, status):
    desk.hear(siu("N", "0900", **BOOKING | {"room": "Annex"}, procedure="Mole"))
    assert [unplaced(desk)[0][key] for key in ("day", "time", "procedure")] == [
        str(DAY),
        "11:00",
        "Mole",
    ]
    resolve(desk)
    desk.do("arrived", "09:30", case="N", type="day_case", room="Mixed")
    desk.hear(siu("N", "0959", **said))
    assert fields(desk, "N", "status", "planned_room") == [status, "Mixed"]


def test_a_control_id_that_starts_again_is_no_repeat(desk):
    cancellation = siu("B", "0900", "S15")
    desk.hear(cancellation, siu("B", "0910", "S13", start="1300"), cancellation)
    assert fields(desk, "B", "status") == ["waiting"]
    desk.hear(cancellation.replace(b"202603020900", b"202603020930"))
    assert fields(desk, "B", "status") == ["cancelled"]


def test_a_raised_urgency_and_its_wait_last_until_it_is_done(desk):
    desk.do("urgency_changed", case="B", urgency="urgent")
    for day in (3, 4, 5):
        desk.set_clock(f"2026-03-0{day}T10:00")
    assert desk.read("summary")["waits"]["urgent"]["longest_minutes"] == 3 * 1440
    desk.hear(siu("B", "202603051000", came="202603050900", left="202603051000", priority="R"))
    assert exported(desk) == [
        "B,General 1,general,G1,urgent,2026-03-02 10:00,,60.0,2026-03-05 09:00,2026-03-05 10:00"
    ]


def test_times_sent_live_without_offsets_across_the_end_of_summer_time(open_desk):
    desk = open_desk(policy="as-booked", zone=ZoneInfo("Europe/Oslo"), now="2026-10-25T02:11+02:00")
    came = {"came": "202610250210", "room": "Acute", "service": "emergency"}
    desk.hear(siu("X", "202610250211", **came))
    desk.set_clock("2026-10-25T02:51+01:00")
    desk.hear(siu("X", "202610250251", **came, left="202610250250"))
    in_room, end = fields(desk, "X", "in_room", "end")
    assert end - in_room == 100


def test_a_start_cannot_be_undone_from_under_its_wheels_in(desk):
    start = desk.do("started", "09:00", case="B", room="Mixed")
    went_in = desk.do("in_room", "09:20", case="B")
    assert "B in the room. Undo that one first" in desk.refusal("undone", entry=start["number"])
    for entry in (went_in, start):
        desk.do("undone", entry=entry["number"])
    assert fields(desk, "B", "status") == ["waiting"]


def test_a_case_that_was_another_is_mended_and_unmended_in_one_step(desk):
    desk.load(("C", "general", "General 2", "09:00"), ("D", "general", "General 1", "12:00"))
    start = desk.do("in_room", "08:00", case="B")
    desk.do("finished", "09:00", case="B")
    desk.do("started", "09:10", case="D", room="General 1")
    swap = desk.do("swapped", case="B", really="C")
    desk.do("corrected", "08:05", entry=start["number"])
    assert fields(desk, "C", "status", "room", "in_room", "end") == ["done", "General 1", 485, 540]
    assert (fields(desk, "B", "status"), [row[0] for row in exported(desk)]) == (["waiting"], ["C"])
    desk.do("undone", entry=swap["number"])
    assert [fields(desk, name, "status")[0] for name in "BCD"] == ["done", "waiting", "running"]


def test_a_wheels_in_before_the_start_moves_the_start_back(desk):
    desk.do("started", "09:15", case="B", room="General 1")
    desk.do("in_room", "08:40", case="B")
    assert fields(desk, "B", "start", "in_room") == [520, 520]


def test_two_screens_may_change_different_details_and_clear_one(desk):
    desk.do("described", case="B", surgeon="g 2", seen=1)
    desk.do("described", case="B", expected_minutes=95, cleared=["procedure"], seen=1)
    assert fields(desk, "B", "surgeon", "expected_minutes", "procedure") == ["G2", 95, None]
    assert "just entered" in desk.refusal("described", case="B", cleared=["surgeon"], seen=1)


def test_a_mapping_asks_about_a_running_case_and_can_be_taken_back(desk):
    desk.hear(
        siu("B", "0901", came="0900", room="Annex"), siu("N", "0902", **BOOKING | {"room": "Annex"})
    )
    refused = resolve(desk, means="").json()
    assert (refused["can_override"], "B went into a room here" in refused["detail"]) == (True, True)
    assert resolve(desk, means="", anyway=True).json()["unplaced"] == []
    assert {name: case["status"] for name, case in desk.cases().items()} == {"B": "running"}
    for means in ("Robot", "Mixed"):
        forgotten = desk.delete("/api/v1/feed/mappings", params={"role": "room", "value": "Annex"})
        assert (forgotten.json()["mappings"], list(desk.cases())) == ([], ["B"])
        assert resolve(desk, means=means).json()["mappings"][0]["means"] == means
        assert (fields(desk, "N", "planned_room"), fields(desk, "B", "room")) == ([means], [means])


def test_a_time_a_little_ahead_does_not_move_the_clock(desk):
    start = desk.do("started", "09:00", case="B", room="General 1")
    desk.do("corrected", "10:03", entry=start["number"])
    assert (desk.read("board")["now"], desk.do("room_closed", room="Robot")["minute"]) == (600, 600)
    assert desk.do("finished", case="B")["minute"] == 603


def test_screens_have_no_field_s_path_and_no_pseudonym(open_desk):
    desk = open_desk(policy="as-booked", suite_files=SuiteFiles(key={"Surgeon One": "G1"}))
    desk.load(("A", "general", "General 1", "08:00", "G1"))
    desk.do("surgeon_away", surgeon="surgeon one")
    board = desk.read("board")
    assert board["log"][-1]["text"] == "Surgeon One away"
    assert "Surgeon One is away" in board["rooms"][0]["recommendation"]["reason"]
    assert "Surgeon One is away" in desk.refusal("started", case="A", room="General 1")
    refused = desk.refusal("arrived", case="X", type="general", expected_minutes=9000)
    assert refused == "Expected minutes: should be less than or equal to 1440"


def test_the_feed_cannot_lower_a_hand_s_urgency_by_raising_it_first_nor_cancel_it_unseen(desk):
    desk.do("urgency_changed", case="B", urgency="urgent", by="Desk 1")
    desk.hear(siu("B", "0950", priority="S"), siu("B", "0951", "S13", priority="R", start=LATER))
    assert fields(desk, "B", "urgency", "due") == ["urgent", 590]
    desk.hear(siu("B", "0952", "S15"))
    assert [one["text"] for one in desk.read("board")["overruled"]] == [
        "B: the feed has it as elective, but the urgency that Desk 1 entered (urgent) stands.",
        "B: the feed cancels it, in spite of the urgency that Desk 1 entered (urgent).",
    ]
    assert "Its urgency: emergency" in desk.read("history", case="B")["entries"][2]["text"]


def test_a_booking_for_a_later_day_leaves_the_figures_of_a_case_that_has_started(desk):
    desk.do("in_room", "09:30", case="B")
    desk.hear(siu("B", "0950", "S13", start=LATER))
    desk.do("finished", case="B")
    assert (desk.read("summary")["mean_minutes_late"], "03-03" in exported(desk)[0]) == (-90, False)


def test_after_a_new_calibration_the_feed_s_bookings_are_in_its_terms(desk, open_desk):
    store, renamed = desk.app.state.desk.store, SuiteFiles(key={"G1": "G2"})
    scenario = desk.app.state.desk.scenario.model_copy(update={"name": "later"})
    desk = open_desk(
        scenario, "as-booked", store=store, suite_files=renamed, now="2026-03-02T10:05"
    )
    desk.app.state.intake.try_again()
    assert fields(desk, "B", "surgeon") == ["G2"]
