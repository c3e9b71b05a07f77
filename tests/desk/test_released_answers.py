"""The desk's answers for one made-up day, and its API, hold all that those of fixtures/v2 did.

Forecasts and reasons are left out, since they were of three different futures.
"""

import json

from tests.desk.conftest import DAY
from tests.support import FIXTURES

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
# By moment: a free room, and the entries that lead up to it.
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


def holds(new, old, is_ordered=True):
    """Whether it has all that the old had. It may have more keys, or if not ordered more items."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], old[key], is_ordered) for key in old)
    if isinstance(old, list) and not is_ordered:
        return all(any(holds(one, item, False) for one in new) for item in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return type(new) is type(old) and new == old


def answers_of(desk):
    assert desk.post(f"/api/v1/days/{DAY}/list", content=LIST).status_code == 201
    for moment, (room, entries) in MOMENTS.items():
        for kind, at, fields in entries:
            desk.do(kind, at, **fields)
        board = desk.read("board")
        assert desk.read("what-if", room=room, futures=24)["outlooks"][0]["recommended"]
        found = {
            "recommendations": desk.read("recommendations"),
            "log lines": board.pop("log"),
            "board": board,
            "summary": desk.read("summary"),
            "export": desk.get(f"/api/v1/days/{DAY}/cases.csv").text,
        }
        yield from ((f"{moment} {name}", answer) for name, answer in found.items())
    yield "entries", desk.read("events")


def released(name):
    return json.loads((FIXTURES / "v2" / f"desk_{name}.json").read_text())


def test_the_answers_for_a_logged_day_are_as_released(open_desk):
    found = dict(answers_of(open_desk("hospital", "coordinator")))
    assert [key for key, old in released("answers").items() if not holds(found[key], old)] == []


def test_the_api_has_every_released_path_and_field_and_requires_no_more(open_desk):
    document = open_desk("hospital", "coordinator").get("/openapi.json").json()
    found = document["paths"] | document["components"]["schemas"]
    for key, old in released("api").items():
        assert holds(found[key], old, is_ordered=False), key
        assert found[key].get("required") == old.get("required"), key
