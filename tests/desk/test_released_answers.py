"""The desk's answers for one made-up day are those of the release that wrote fixtures/v2."""

import hashlib
import json

import pytest

from orrl.desk.advice.look_ahead import Thinking
from tests.desk.conftest import DAY, NO_HURRY
from tests.support import FIXTURES

DIGESTS = FIXTURES / "v2" / "desk_digests.json"
DESKS = {
    "default": ("best", Thinking(decides=True, seconds=NO_HURRY, futures=48)),
    "coordinator": ("coordinator", Thinking(decides=False, seconds=NO_HURRY, futures=16)),
}
LIST = """Case,Theatre,Service,Surgeon,Booked start,Booked minutes
A1,General 1,general,G1,08:00,130
A2,General 1,general,G1,10:35,120
A3,General 1,general,G1,13:00,110
A4,General 1,day_case,G1,15:10,45
B1,General 2,general,G2,08:00,100
B2,General 2,day_case,G2,10:00,40
C1,Ortho 1,joint,O1,08:00,125
C2,Ortho 1,joint,O1,10:30,100
C3,Ortho 1,arthroscopy,O1,12:30,60
D1,Ortho 2,joint,O2,08:00,100
D2,Ortho 2,arthroscopy,O2,10:00,50
E1,Day unit,day_case,D1,08:30,55
E2,Day unit,arthroscopy,D1,09:45,50
E3,Day unit,day_case,D1,11:00,40
F1,Robot,robotic,G3,10:30,180
"""
# By moment: the room that a what-if asks about, and the entries that lead up to it.
MOMENTS = {
    "08:00": ("General 1", []),
    "10:00": (
        "General 2",
        [
            ("started", "08:00", {"case": "A1", "room": "General 1"}),
            ("started", "08:00", {"case": "B1", "room": "General 2"}),
            ("started", "08:05", {"case": "C1", "room": "Ortho 1"}),
            ("in_room", "08:10", {"case": "D1"}),
            ("started", "08:30", {"case": "E1", "room": "Day unit"}),
            ("held", "09:00", {"case": "E2", "until": "11:00"}),
            ("end_revised", "09:20", {"case": "A1", "expected_end": "11:30"}),
            ("finished", "09:30", {"case": "E1"}),
            ("arrived", "09:40", {"case": "U1", "type": "urgent_general"}),
            ("finished", "09:50", {"case": "D1"}),
            ("finished", "10:00", {"case": "B1"}),
        ],
    ),
    "11:40": (
        "Mixed",
        [
            ("started", "10:00", {"case": "U1", "room": "Acute"}),
            ("started", "10:05", {"case": "D2", "room": "Ortho 2"}),
            ("started", "10:10", {"case": "B2", "room": "General 2"}),
            ("finished", "10:20", {"case": "C1", "no_bed": True}),
            ("moved", "10:25", {"case": "C3", "room": "Ortho 2", "pin": True}),
            ("bed_found", "10:40", {"case": "C1"}),
            ("room_closed", "10:45", {"room": "Day unit"}),
            ("arrived", "10:50", {"case": "U2", "type": "fracture", "surgeon": "Locum"}),
            ("finished", "11:05", {"case": "B2"}),
            ("surgeon_away", "11:10", {"surgeon": "G3", "until": "12:30"}),
            ("finished", "11:15", {"case": "D2"}),
            ("finished", "11:40", {"case": "A1"}),
        ],
    ),
    "14:30": (
        "Ortho 1",
        [
            ("started", "11:45", {"case": "A2", "room": "General 1"}),
            ("started", "11:50", {"case": "C2", "room": "Ortho 1"}),
            ("finished", "11:55", {"case": "U1"}),
            ("started", "12:00", {"case": "U2", "room": "Acute"}),
            ("cancelled", "12:10", {"case": "E3"}),
            ("urgency_changed", "12:20", {"case": "E2", "urgency": "urgent"}),
            ("corrected", "09:35", {"entry": 9}),
            ("undone", "12:30", {"entry": 29}),
            ("finished", "13:45", {"case": "U2"}),
            ("finished", "14:10", {"case": "C2"}),
            ("arrived", "14:25", {"case": "X1", "type": "emergency"}),
            ("finished", "14:30", {"case": "A2"}),
        ],
    ),
}


def digest(answer):
    return hashlib.sha256(json.dumps(answer, sort_keys=True).encode()).hexdigest()[:16]


def answers_of(desk):
    assert desk.post(f"/api/v1/days/{DAY}/list", content=LIST).status_code == 201
    for moment, (room, entries) in MOMENTS.items():
        for kind, at, fields in entries:
            desk.do(kind, at, **fields)
        board, forecast = desk.read("board"), desk.read("forecast")
        found = {
            "recommendations": desk.read("recommendations"),
            "log lines": board.pop("log"),
            "board": board,
            "warnings": forecast.pop("warnings"),
            "forecast": forecast,
            "what-if": desk.read("what-if", room=room, futures=24),
            "summary": desk.read("summary"),
            "export": desk.get(f"/api/v1/days/{DAY}/cases.csv").text,
        }
        yield from ((f"{moment} {name}", answer) for name, answer in found.items())
    # These two depend on when, and in which zone, the test runs.
    yield "entries", [entry | {"recorded_at": "", "instant": ""} for entry in desk.read("events")]


def without_descriptions(part):
    if isinstance(part, dict):
        return {k: without_descriptions(v) for k, v in part.items() if k != "description"}
    return [without_descriptions(one) for one in part] if isinstance(part, list) else part


def api_of(desk):
    document = without_descriptions(desk.get("/openapi.json").json())
    return (document["paths"] | document["components"]["schemas"]).items()


@pytest.mark.parametrize("name", DESKS)
def test_the_answers_for_a_logged_day_are_as_released(open_desk, name, as_released):
    policy, thinking = DESKS[name]
    answers = answers_of(open_desk("hospital", policy, thinking=thinking))
    assert {key: digest(one) for key, one in answers} == json.loads(DIGESTS.read_text())[name]


def test_the_api_s_paths_and_schemas_are_as_released(open_desk):
    found = {key: digest(part) for key, part in api_of(open_desk("hospital", "coordinator"))}
    released = json.loads(DIGESTS.read_text())["openapi"]
    assert {key: found.get(key) for key in released} == released
