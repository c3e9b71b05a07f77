import json
import logging
import re
from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from orrl.desk.feed.framing import MAX_MESSAGE_BYTES, BadFrame, Frames, framed
from orrl.desk.feed.intake import Intake
from orrl.desk.feed.message import Message
from orrl.desk.feed.site_map import SiteMap
from orrl.desk.log.store import Store
from tests.desk.conftest import DAY
from tests.desk.messages import a_day, outcome, siu
from tests.support import ROOT

MESSAGES, ENDS_AS = a_day()
BOOKING = {"trigger": "S12", "start": "0800", "room": "General 1", "service": "general"}
with_fixtures = settings(max_examples=15, suppress_health_check=list(HealthCheck))


@pytest.fixture
def desk(open_desk):
    return open_desk(policy="as-booked")


def unplaced(desk):
    return desk.get("/api/v1/feed").json()["unplaced"]


@pytest.mark.slow
@with_fixtures
@given(st.permutations([*MESSAGES, *MESSAGES[::2]]))
def test_any_order_and_any_repeats_end_in_the_same_state(open_desk, shuffled):
    ordered, mixed = (open_desk(policy="as-booked") for _ in range(2))
    assert set(ordered.hear(*MESSAGES) + mixed.hear(*shuffled)) == {"AA"}
    board = mixed.read("board")
    assert (outcome(board), unplaced(mixed)) == (ENDS_AS, [])
    assert (mixed.cases(), board["alerts"]) == (ordered.cases(), ordered.read("board")["alerts"])
    mixed.hear(*shuffled)
    assert mixed.read("board")["entries"] == board["entries"]
    assert {line["by"] for line in board["log"]} == {"feed"}
    mixed.day = "2026-03-09"
    assert list(mixed.cases()) == ["E"]


def test_nothing_about_the_patient_is_stored_logged_or_answered(open_desk, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    faulty = [
        siu("F", "0700", **BOOKING | {"start": "Zzyzx"}),
        siu("G", "0700", **BOOKING, more="OBX|1|TX|Zzyzx\\Q\\note||Zzyzx\rZPD|Zzyzx"),
        MESSAGES[0].replace(b"SIU^S12", b"ADT^A01"),
        b"PID|1||Zzyzx",
    ]
    with closing(Store(tmp_path / "desk.db")) as store:
        intake = open_desk(policy="as-booked", store=store).app.state.intake
        answers = b"".join(intake.receive(message).answer for message in (*MESSAGES, *faulty))
        kept = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"Ortho 1" in kept and "was not taken" in caplog.text
    for secret in (b"Zzyzx", b"MRN4471", b"19440304"):
        assert secret not in kept + answers + caplog.text.encode()


def test_an_unknown_name_is_listed_and_resolving_it_places_every_case_that_has_it(desk):
    for case, room in (("A", "TH9"), ("B", "th 9"), ("C", "Endoscopy")):
        assert desk.hear(siu(case, "0700", **BOOKING | {"room": room}, came="0805")) == ["AA"]
    desk.hear(siu("X", "0900", "S12", room="TH9", service="trauma", priority="STAT"))
    assert {name: case["urgency"] for name, case in desk.cases().items()} == {"X": "emergency"}
    items = {one["case"]: one for one in unplaced(desk)}
    assert items["A"]["problem"] == "The desk does not know the room 'TH9'."

    def resolve(case, **body):
        return desk.post(f"/api/v1/feed/unplaced/{items[case]['id']}", json=body).status_code

    assert [resolve("A", means="Nowhere"), resolve("A", means="Mixed")] == [422, 200]
    assert [resolve("C", means=""), resolve("C"), resolve("X")] == [200, 409, 200]
    desk.hear(siu("D", "0700", **BOOKING | {"room": "Endoscopy"}))
    assert {n: c["planned_room"] for n, c in desk.cases().items()} == dict.fromkeys("XAB", "Mixed")
    assert unplaced(desk) == []
    Intake(desk.app.state.desk, SiteMap(rooms={"Endoscopy": "Robot"})).try_again()
    assert [desk.cases()[name]["planned_room"] for name in "CD"] == ["Robot"] * 2


def test_a_booking_with_a_date_alone_is_on_that_day(desk):
    for case, start in (("A", "20260302"), ("B", "0000")):
        desk.hear(siu(case, "202603011500", **BOOKING | {"start": start}))
    assert [case["due_in_room"] for case in desk.cases().values()] == [480, 480]


@pytest.mark.parametrize(
    ("message", "code", "problem"),
    [
        (b"hello", "AR", "does not begin with an MSH"),
        (MESSAGES[0].replace(b"SIU^S12", b"ORU^R01"), "AR", "does not take ORU^R01"),
        (MESSAGES[0] + b"\r" + MESSAGES[1], "AR", "several messages"),
        (MESSAGES[0] + b"\rOBX|1" * 500, "AR", "over 500"),
        (siu("", "0700", **BOOKING), "AE", "names no case"),
        (siu("A", "0700", **BOOKING, came="20260231080000"), "AE", "in room is not a date"),
        (siu("A", "0700", **BOOKING, minutes=5400), "AE", "over 24 hours"),
        (siu("A", "0700", "S15"), "AA", "no booked time"),
        (siu("A", "0700", **BOOKING, left="0900"), "AA", "without an in-room time"),
        (siu("A", "0700", **BOOKING, came="0900", left="0800"), "AA", "before its in-room"),
        (siu("A", "0700", **BOOKING, came="20990101080000"), "AA", "still to come"),
        (siu("A", "0700", **BOOKING, priority="Z9"), "AA", "the priority 'Z9'"),
    ],
)
def test_what_cannot_be_placed_is_answered_and_listed(desk, message, code, problem):
    assert desk.hear(message) == [code]
    assert problem in unplaced(desk)[0]["problem"]


def test_a_message_that_was_not_saved_is_not_accepted_and_counts_when_sent_again(desk):
    database = desk.app.state.desk.store.db
    database.execute(
        "CREATE TRIGGER full BEFORE INSERT ON entries BEGIN SELECT RAISE(FAIL, 'x'); END"
    )
    assert (desk.hear(MESSAGES[0]), desk.cases()) == (["AR"], {})
    database.execute("DROP TRIGGER full")
    assert (desk.hear(MESSAGES[0]), list(desk.cases())) == (["AA"], ["A"])


def test_the_usual_variations_read_alike():
    def facts(raw):
        found, _ = Message(raw, SiteMap()).read()
        return found.model_dump(exclude={"control_id"})

    usual = siu("C\\T\\7", "0700", **BOOKING, minutes=90, surgeon="Sjø", came="0812")
    text = usual.decode()
    assert (facts(usual)["case"], facts(usual)["in_room"]) == ("C&7", "2026-03-02T08:12:00")
    for variant in (
        text.replace("\r", "\n").encode(),
        text.replace("|2.3", "|2.3||||||8859/1").encode("latin-1"),
        text.replace("90|M|", "5400|S|").encode(),
        text.replace("SCH||C\\T\\7|", "SCH|C\\T\\7||").encode(),
        text.replace("90|M|^^^202603020800", "||")
        .replace("general", "general|20260302080000|||1.5|h")
        .encode(),
        text.replace("^General 1", "General 1").replace("In Room", "IR^IN ROOM").encode(),
        text.replace("AIP|1||Sjø", "AIP|1||N1|ANES\rAIP|2||Sjø^Kim|^Primary surgeon").encode(),
        text.replace("RGS|1", "RGS|1\rAIG|1\rZXX|1\rRGS|2").encode(),
        text.translate(str.maketrans("|^", "#$")).encode(),
    ):
        assert facts(variant) == facts(usual), variant


def test_an_answer_repeats_the_id_in_the_sender_s_mode(desk):
    message = siu("A", "0700", **BOOKING).replace(b"|P|2.3", b" |P|2.5|||AL|NE")
    header, answer, _ = desk.app.state.intake.receive(message).answer.decode().split("\r")
    assert header.split("|")[2:6] == ["ORRL", "DESK", "THEATRES", "GENERAL"]
    assert answer == f"MSA|CA|{message.decode().split('|')[9].strip()}"


def test_the_feed_and_the_coordinator_share_a_day(desk):
    desk.load(("A", "general", "General 1", "08:00", "G1"), ("B", "general", "General 1", "10:00"))
    desk.do("started", "08:00", case="A", room="General 2")
    desk.do("arrived", "08:01", case="X", type="emergency")
    desk.do("arrived", "08:01", case="Y", type="fracture", surgeon="O1")
    desk.do("moved", case="B", room="Mixed")
    desk.hear(siu("Y", "0821", came="0820", room="Acute"))
    desk.hear(siu("A", "0811", came="0810", room="Robot"), siu("B", "0812", procedure="Hernia"))
    desk.hear(siu("X", "0815", "S12", service="general", start="0900"))
    cases = desk.cases()
    assert [cases["A"][key] for key in ("room", "in_room", "surgeon")] == ["Robot", 490, "G1"]
    assert (cases["B"]["planned_room"], cases["B"]["procedure"]) == ("Mixed", "Hernia")
    assert (cases["X"]["urgency"], cases["X"]["due"]) == ("emergency", 481)
    assert [cases["Y"][key] for key in ("type", "surgeon", "due")] == ["fracture", "O1", 481]
    assert (cases["A"]["planned_room"], desk.read("summary")["moved"]) == ("General 1", 1)
    desk.do("finished", "09:30", case="A")
    desk.hear(siu("B", "0900", "S13", room="General 2"), siu("A", "0935", left="0925"))
    cases = desk.cases()
    assert (cases["B"]["planned_room"], cases["A"]["end"]) == ("General 2", 565)
    desk.hear(siu("B", "0940", "S15"))
    desk.do("undone", entry=len(desk.read("events")))
    desk.hear(siu("B", "0945", procedure="Hernia repair"))
    assert (desk.cases()["B"]["status"], desk.read("board")["alerts"]) == ("waiting", [])


def test_a_case_that_is_rebooked_leaves_its_day_and_keeps_what_was_entered(open_desk):
    desk = open_desk(policy="as-booked", now="2026-03-02T10:00")
    desk.load(("L", "general", "General 1", "11:00"), ("M", "general", "General 1", "13:00"))
    desk.hear(*(siu(case, "0700", **BOOKING | {"start": "1400"}) for case in "ACSU"))
    desk.do("described", case="A", surgeon="G4", expected_minutes=200)
    desk.do("held", case="A")
    for case in "CM":
        desk.do("cancelled", case=case)
    start = desk.do("in_room", case="S", room="General 1")
    desk.do("urgency_changed", case="U", urgency="emergency")
    desk.hear(*(siu(case, "1000", "S13", start="202603030900") for case in "ALSU"))
    desk.hear(siu("C", "1000", "S13", start="1500"), siu("M", "1000", "S14", start="1320"))

    def statuses():
        return {name: case["status"][:4] for name, case in desk.cases().items()}

    assert statuses() == {"L": "canc", "M": "canc", "C": "wait", "S": "runn", "U": "wait"}
    assert {one["case"]: one["problem"][:21] for one in unplaced(desk)} == {
        "S": "It was started by han",
        "U": "It is waiting as emer",
    }
    desk.do("undone", entry=start["number"])
    desk.app.state.intake.try_again(lambda one: one.may_pass)
    desk.hear(siu("L", "1001", "S13", start="1130"))
    assert statuses() == {"L": "wait", "M": "canc", "C": "wait", "U": "wait"}
    desk.day = "2026-03-03"
    moved = desk.cases()["A"]
    assert [moved[key] for key in ("surgeon", "expected_minutes", "is_held")] == ["G4", 200, True]
    assert set(desk.cases()) == {"A", "S"}

    desk.set_clock("2026-03-03T07:00")
    desk.hear(siu("U", "202603030700", "S13", start="202603031000"))
    assert [desk.cases()["U"][key] for key in ("urgency", "due")] == ["emergency", 600 - 1440]


def test_an_emergency_goes_to_its_booked_room_if_that_is_free(desk):
    desk.hear(siu("X", "1030", "S12", service="emergency", room="Acute", start="1030"))
    desk.do("ticked", "10:30")
    assert [room for room, case in desk.advised().items() if case] == ["Acute"]
    desk.do("room_closed", room="Acute")
    assert "X" in desk.advised().values()


def test_a_fed_case_is_followed_over_the_handover(open_desk):
    desk = open_desk(policy="as-booked", now="2026-03-03T05:50")
    urgent = {"trigger": "S12", "service": "emergency", "room": "Acute"}
    desk.hear(siu("X", "202603030400", **urgent, came="202603030410"))
    desk.hear(siu("Y", "202603030545", **urgent, start="202603030630"))
    for now in ("05:51", "06:20"):
        desk.set_clock(f"2026-03-03T{now}")
        assert {n: c["status"] for n, c in desk.cases().items()} == {"X": "running", "Y": "waiting"}
    desk.hear(
        siu("X", "202603030611", left="202603030610"), siu("Y", "202603030620", came="202603030619")
    )
    assert {n: c["status"] for n, c in desk.cases().items()} == {"Y": "running"}
    assert desk.read("board")["alerts"] == []
    assert "2026-03-03 04:10,2026-03-03 06:10" in desk.get("/api/v1/cases.csv").text


def test_times_with_and_without_offsets_across_the_end_of_summer_time(open_desk):
    desk = open_desk(policy="as-booked", zone=ZoneInfo("Europe/Oslo"))
    times = {"A": ("202510260240", "202510260220"), "B": ("202510260040+0000", "202510260220+0100")}
    for case, (came, left) in times.items():
        desk.hear(siu(case, left, room="Acute", service="emergency", came=came, left=left))
    desk.day = "2025-10-25"
    assert [(case["in_room"], case["end"]) for case in desk.cases().values()] == [(1600, 1640)] * 2


def test_feed_check_says_what_is_unmapped_and_a_map_mends_it(orrl, tmp_path):
    example, site = ROOT / "examples" / "feed.hl7", ROOT / "examples" / "feed-map.toml"
    status, text = orrl("feed", "check", example, "--strict")
    assert (status, "room: 'TH1'" in text, "milestone: 'Wheels In'" in text) == (1, True, True)
    Path("saved.hl7").write_text(example.read_text(), encoding="utf-16", newline="\r\n")
    reports = [
        orrl("feed", "check", f, "--hl7-map", site, "--json") for f in (example, "saved.hl7")
    ]
    found = json.loads(reports[0][1])
    assert (reports[0], found["unplaced"], found["unmapped"]) == (reports[1], [], {})
    assert found["messages"][2]["does"] == ["2025-03-03: C1007 in the room at 08:12"]
    assert [path.name for path in tmp_path.iterdir()] == ["saved.hl7"]
    for wrong, message in (
        ('fields.case = "PID-3"', "may describe the patient"),
        ('fields.room = "room"', "not a place in a message"),
        ('rooms.TH1 = "Genral 1"', "Did you mean 'General 1'"),
        ("format_version = 2", "newer orrl"),
    ):
        Path("map.toml").write_text(wrong)
        status, text = orrl("feed", "check", example, "--hl7-map", "map.toml")
        assert (status, message in text) == (2, True), text


PAYLOAD = st.binary(max_size=30).map(
    lambda data: data.replace(b"\x0b", b"").replace(b"\x1c\r", b"x")
)


@given(
    st.lists(PAYLOAD, max_size=5), st.sampled_from([b"", b"\r\n"]), st.binary(max_size=9), st.data()
)
def test_frames_are_found_however_the_bytes_are_split_and_whatever_follows(sent, gap, junk, data):
    stream, frames, found = b"".join(framed(one) + gap for one in sent) + junk, Frames(), []
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    try:
        for begin, end in zip([0, *cuts], [*cuts, None], strict=True):
            found.extend(frames.feed(stream[begin:end]))
    except BadFrame:
        assert junk
    assert found[: len(sent)] == sent


def test_the_limit_of_size_is_exact():
    assert len(next(Frames().feed(framed(b"x" * MAX_MESSAGE_BYTES)))) == MAX_MESSAGE_BYTES
    with pytest.raises(BadFrame, match="over the limit"):
        list(Frames().feed(b"\x0b" + b"x" * (MAX_MESSAGE_BYTES + 2)))


ODD = [
    "",
    '""',
    "|",
    "^",
    "~",
    "&",
    "\\",
    "\r",
    "\\.sp99999999999\\",
    "\\X00\\",
    "-1",
    "0",
    "1e9",
    "S",
]
ODD += ["20000101000000+9999", "20991231235959-1200", "202603020800+1400", "x" * 300, "\udcff"]
EDIT = st.tuples(st.integers(0, 200), st.sampled_from(ODD) | st.text(max_size=4))


@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.tuples(st.sampled_from(MESSAGES), st.lists(EDIT, max_size=4)), min_size=4, max_size=8
    )
)
def test_any_damage_gets_an_answer_and_no_message_vanishes(desk, damaged):
    for message, edits in damaged:
        parts = re.split(r"([|^\r])", message.decode())
        for place, text in edits:
            parts[place % len(parts)] = text
        taken = desk.app.state.intake.receive("".join(parts).encode(errors="surrogateescape"))
        assert (b"\rMSA|AA" in taken.answer or b"\rMSA|CA" in taken.answer) == bool(taken.facts)
        if taken.problem:
            assert "The desk failed" not in taken.problem
            assert taken.problem in [one["problem"] for one in unplaced(desk)]
        elif not taken.is_repeat:
            visit = desk.app.state.desk.records.visit(taken.visit)
            assert desk.app.state.desk.log(visit.days[0]).name_of(visit.id)
    desk.day = DAY
    desk.read("forecast")
