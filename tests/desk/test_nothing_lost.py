"""Across a change of scenario, a handover, a change of clocks and a failing disk."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from orrl.desk.history.events import Entry
from orrl.desk.log.store import Store
from orrl.errors import InputError
from orrl.files import exclusive_use
from tests.desk.conftest import DAY
from tests.desk.messages import siu
from tests.support import FIXTURES, fixed, hourly

OSLO = ZoneInfo("Europe/Oslo")


def suite(room="A", surgeon="S", urgent="bleed", start="08:00"):
    types = {
        "hip": fixed("elective", 1, cases_a_day=1),
        urgent: fixed("emergency", 2, arrivals_per_hour=1e-9, force_after_minutes=0),
    }
    rooms, day = {room: {}, "B": {}, "C": {}}, {"start": start, "slot_minutes": 5}
    return hourly(types, rooms, day=day, surgeons={surgeon: {}}, recovery_beds=1)


def busy_night(open_desk, store):
    desk = open_desk(suite(), "as-booked", store=store, now="2026-03-02T23:30")
    desk.load(("H", "hip", "B", "08:00", "S"))
    desk.do("started", "15:00", case="H", room="B")
    desk.do("finished", "16:00", case="H", no_bed=True)
    desk.do("room_closed", "17:00", room="C")
    desk.do("arrived", "22:00", case="X", type="bleed", surgeon="S", procedure="Laparotomy")
    desk.do("started", "22:10", case="X", room="A")
    desk.do("end_revised", case="X", expected_end="2026-03-03T09:15")
    desk.do("arrived", "23:00", case="Y", type="bleed")
    return desk


def test_the_handover_keeps_everything_and_counts_once(open_desk):
    store = Store(None)
    busy_night(open_desk, store)
    logs = []
    for _ in range(2):
        desk = open_desk(suite(), "as-booked", store=store, now="2026-03-03T06:02")
        cases, board = desk.cases(), desk.read("board")
        logs.append(board["log"])
    assert logs[0] == logs[1]
    assert [cases[name]["status"] for name in "HXY"] == ["blocked", "running", "waiting"]
    assert [cases["X"][key] for key in ("surgeon", "procedure", "end")] == ["S", "Laparotomy", 555]
    assert [room["status"] for room in board["rooms"]] == ["running", "blocked", "closed"]
    assert desk.do("finished", "05:55", case="X")["minute"] == 355
    assert "in the future" in desk.refusal("bed_found", "06:30", case="H")
    desk.do("bed_found", case="H")
    assert (desk.advised()["A"], cases["Y"]["due"]) == ("Y", -60)
    assert desk.get("/api/v1/cases.csv").text.count("\nH,") == 1


@pytest.mark.parametrize(
    "change", [{"surgeon": "T"}, {"room": "Z"}, {"urgent": "trauma"}, {"start": "07:00"}]
)
def test_a_change_of_scenario_loses_nothing_and_leaves_the_past_as_it_was(open_desk, change):
    store = Store(None)
    night = busy_night(open_desk, store)
    before = night.get(f"/api/v1/days/{DAY}/cases.csv").text
    rooms = [room["room"] for room in night.read("board")["rooms"]]
    desk = open_desk(suite(**change), "spt-u", store=store, now="2026-03-03T08:00")
    cases = desk.cases()
    assert [(cases[name]["status"], cases[name]["urgency"]) for name in "XY"] == [
        ("running", "emergency"),
        ("waiting", "emergency"),
    ]
    said = " ".join(alert["text"] for alert in desk.read("board")["alerts"])
    assert ("The scenario has no" in said) == bool({"room", "urgent"} & change.keys())
    desk.do("bed_found", case="H")
    assert "Y" in desk.advised().values()
    desk.day = DAY
    assert desk.get(f"/api/v1/days/{DAY}/cases.csv").text == before
    assert [room["room"] for room in desk.read("board")["rooms"]] == rooms


def test_a_new_day_takes_over_without_writing_anything(open_desk):
    store = Store(None)
    desk = busy_night(open_desk, store)
    store.db.execute("PRAGMA query_only = ON")
    desk.set_clock("2026-03-03T06:30")
    assert (set(desk.cases()), desk.read("events")) == (set("HXY"), [])
    desk.set_clock("2026-03-10T06:30")  # over a week without a desk
    assert desk.cases() == {}


def test_the_handover_follows_a_late_entry_and_reaches_over_a_weekend(open_desk):
    desk = busy_night(open_desk, Store(None))
    desk.set_clock("2026-03-05T07:00")
    assert set(desk.cases()) == set("HXY")
    desk.day = DAY
    desk.do("finished", "23:40", case="X")
    desk.do("arrived", "23:50", case="Z", type="bleed")
    desk.day = "today"
    assert set(desk.cases()) == set("HYZ")


def test_a_carried_case_and_a_listed_one_may_share_a_reference(open_desk):
    desk = busy_night(open_desk, Store(None))
    desk.day = date(2026, 3, 3)
    desk.load(("Y", "hip", "A", "09:00"))
    desk.set_clock("2026-03-03T07:00")
    assert desk.cases()["Y (from 2026-03-02)"]["urgency"] == "emergency"


def test_an_event_posted_at_night_to_the_calendar_date_is_on_the_board_at_once(open_desk):
    desk = open_desk(suite(), "as-booked", now="2026-03-03T01:10")
    desk.day = date(2026, 3, 3)
    arrival = {"case": "X", "type": "bleed", "id": "k"}
    assert desk.do("arrived", **arrival)["day"] == "2026-03-02"
    desk.do("started", "01:10", case="X", room="A")
    desk.do("arrived", case="Add-on", type="hip")
    desk.do("undone", entry=desk.do("finished", case="X")["number"])
    desk.day = "today"
    assert {name: case["status"] for name, case in desk.cases().items()} == {"X": "running"}
    desk.set_clock("2026-03-03T06:10")
    assert desk.tell("arrived", **arrival).status_code == 200
    assert (set(desk.cases()), desk.read("board")["now"]) == ({"X", "Add-on"}, 370)


@pytest.mark.parametrize(
    ("day", "start", "end"),
    [
        ("2026-03-28", "01:40", "03:20"),
        ("2026-10-24", "02:40", "02:20"),
        ("2026-10-24", "2026-10-25T00:40Z", "2026-10-25T02:20+01:00"),
    ],
)
def test_a_case_lasts_40_minutes_across_a_change_of_summer_time(open_desk, orrl, day, start, end):
    desk = open_desk(suite(), "as-booked", zone=OSLO)
    desk.day = day
    desk.do("arrived", "23:00", case="X", type="bleed")
    began = desk.do("started", start, case="X", room="A")
    ended = desk.do("finished", end, case="X")
    assert ended["minute"] - began["minute"] == 40
    assert (began["instant"][14:16], began["instant"][-6:] != ended["instant"][-6:]) == ("40", True)
    shift = [s for since, s in desk.read("board")["clock_shifts"] if since <= ended["minute"]][-1]
    assert (ended["minute"] + shift) % 1440 == int(ended["instant"][11:13]) * 60 + 20
    Path("day.csv").write_text(desk.get(f"/api/v1/days/{day}/cases.csv").text)
    assert json.loads(orrl("calibrate", "day.csv", "--json")[1])["mean_duration_minutes"] == 40


def test_version_1_counted_round_the_dial_and_is_read_in_real_minutes(open_desk):
    store, day = Store(None), date(2026, 3, 28)
    events = [
        ({"kind": "arrived", "case": "X", "type": "bleed"}, 1500),
        ({"kind": "started", "case": "X", "room": "A"}, 1540),
        ({"kind": "finished", "case": "X"}, 1640),
    ]
    for number, (event, minute) in enumerate(events, 1):
        store.append(day, Entry(number=number, event=event, minute=minute))
    desk = open_desk(suite(), "as-booked", store=store, zone=OSLO)
    desk.day = day
    assert desk.cases()["X"]["end"] - desk.cases()["X"]["start"] == 40


@pytest.mark.parametrize("policy", ["as-booked", "spt-u", "general", "look:atcs"])
def test_an_emergency_is_recorded_and_advised_in_a_suite_that_has_no_such_type(open_desk, policy):
    desk = open_desk(hourly({"hip": fixed("elective", 1, cases_a_day=1)}), policy)
    assert desk.read("board")["types"]["emergency"] == "emergency"
    desk.load(("H", "hip", "1", "08:00"))
    desk.do("arrived", "08:00", case="X", type="emergency")
    assert (desk.advised(), desk.read("board")["alerts"]) == ({"1": "X"}, [])


def test_a_forgotten_finish_raises_an_alert_and_gives_way_to_the_next_start(open_desk):
    desk = open_desk(suite(), "as-booked", now="2026-03-02T09:30")
    desk.load(("H", "hip", "A", "08:00", "S"), ("J", "hip", "A", "09:00", "S"))
    desk.do("started", "08:00", case="H", room="A")
    assert desk.read("board")["alerts"] == []
    desk.set_clock("2026-03-02T10:05")
    assert "H has been in A for 2 h 5 min" in desk.read("board")["alerts"][0]["text"]
    assert desk.tell("started", case="J", room="A").json()["can_override"]
    desk.do("started", case="J", room="A", anyway=True)
    board = desk.read("board")
    assert (board["rooms"][0]["case"], board["alerts"][0]["case"]) == ("J", "H")
    desk.do("finished", "09:05", case="H")
    assert desk.read("board")["alerts"] == []


def test_a_full_disk_is_refused_logged_and_reported_until_there_is_room(
    open_desk, tmp_path, caplog
):
    with closing(Store(tmp_path / "desk.db")) as store:
        desk = open_desk(suite(), "as-booked", store=store)
        store.db.execute("PRAGMA max_page_count = 1")  # SQLite's own "disk is full"
        posts = (desk.tell("arrived", case=f"X{n}", type="bleed").status_code for n in range(99))
        saved = next(n for n, status in enumerate(posts) if status == 503)
        assert (desk.get("/healthz").status_code, len(desk.cases())) == (503, saved)
        assert "disk is full" in desk.read("board")["alerts"][0]["text"]
        assert "disk is full" in caplog.text
        store.db.execute("PRAGMA max_page_count = 100000")
        assert desk.get("/healthz").json() == {"status": "ready"}
        assert desk.do("arrived", case="Y", type="bleed")["number"] == saved + 1


def test_a_reader_holds_up_no_entry_and_a_backup_is_one_whole_file(open_desk, orrl, tmp_path):
    with (
        closing(Store(tmp_path / "desk.db")) as store,
        closing(sqlite3.connect("desk.db")) as reader,
    ):
        assert store.db.execute("PRAGMA fullfsync").fetchone() == (1,)
        desk = busy_night(open_desk, store)
        cursor = reader.execute("SELECT * FROM entries")
        cursor.fetchone()
        desk.do("cancelled", case="Y")
        assert orrl("desk", "backup", "copy.db") == (0, "Copied 9 entries to copy.db.\n")
        status, text = orrl("desk", "backup", "copy.db")
        assert (status, "already exists" in text) == (2, True)
        assert [path.name for path in tmp_path.glob("*copy*")] == ["copy.db"]
        with closing(Store(tmp_path / "copy.db")) as copy:
            assert copy.entries(DAY) == store.entries(DAY)
    assert "no such database" in orrl("desk", "backup", "--db", "absent.db")[1]


def test_the_lock_holds_against_a_user_with_another_cache_and_another_path(tmp_path, monkeypatch):
    (tmp_path / "link.db").symlink_to(tmp_path / "desk.db")
    with exclusive_use(tmp_path / "desk.db"):
        monkeypatch.setenv("ORRL_CACHE", str(tmp_path / "other"))
        with pytest.raises(InputError, match="another orrl"), exclusive_use(tmp_path / "link.db"):
            pass


@pytest.mark.parametrize("scenario", ["hospital", "paper"])
def test_a_version_1_database_opens_whole_under_any_scenario(open_desk, tmp_path, scenario):
    path = shutil.copy(FIXTURES / "v1" / "desk.db", tmp_path)
    with closing(sqlite3.connect(path)) as database:
        stored = [json.loads(text) for (text,) in database.execute("SELECT entry FROM entries")]
    with closing(Store(path)) as store:
        desk = open_desk(scenario, "as-booked", store=store)
        statuses = {name: case["status"] for name, case in desk.cases().items()}
        assert statuses == {"A": "done", "B": "cancelled", "X": "waiting"}
        assert [
            entry.model_dump(mode="json", exclude_defaults=True) for entry in store.entries(DAY)
        ] == stored
        desk.do("started", "11:00", case="X", room="Acute", anyway=True)


def test_a_version_2_database_opens_with_its_own_scenario_and_its_feed(open_desk, tmp_path):
    with closing(Store(shutil.copy(FIXTURES / "v2" / "desk.db", tmp_path))) as store:
        desk = open_desk("paper", "as-booked", store=store)
        found = {name: (c["status"], c["planned_room"]) for name, c in desk.cases().items()}
        assert found == {
            "H": ("done", "B"),
            "J": ("waiting", "C"),
            "F": ("done", "A"),
            "X": ("waiting", None),
        }
        assert desk.read("board")["scenario"] == "test"
        assert [one["value"] for one in desk.get("/api/v1/feed").json()["unplaced"]] == ["Annex"]


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_night_goes_on_the_next_day_and_exports_as_it_did(
    open_desk, orrl, tmp_path, version
):
    """Version 2 had copied the night's cases to the next day, and version 3 has one record."""
    path = Path(shutil.copy(FIXTURES / f"v{version}" / "desk-night.db", tmp_path))
    before = path.read_bytes()
    assert orrl("desk", "export", "cases.csv", "--db", path)[0] == 0
    assert path.read_bytes() == before
    with closing(Store(path)) as store:
        desk = open_desk(suite(), "as-booked", store=store, now="2026-03-03T09:00", zone=OSLO)
        assert desk.get("/api/v1/cases.csv").content == Path("cases.csv").read_bytes()
        statuses = {name: case["status"] for name, case in desk.cases().items()}
        assert statuses == {"F": "running", "Y": "waiting", "L": "waiting"}
        desk.hear(siu("F", "202603030850", left="202603030845"), siu("L", "202603030855", "S15"))
        night = desk.get("/api/v1/days/2026-03-02/board").json()
        assert sorted(case["case"] for case in night["cases"]) == ["F", "H", "Y"]
        desk.set_clock("2026-03-04T07:00")
        assert [(name, c["is_held"], c["due"]) for name, c in desk.cases().items()] == [
            ("Y", True, -1500)
        ]
        assert desk.read("board")["rooms"][2]["status"] == "closed"
        assert desk.get("/api/v1/cases.csv").text.splitlines()[1:] == [
            "H,B,hip,S,elective,,2026-03-02 08:00,,2026-03-02 15:00,2026-03-02 16:00",
            "F,A,bleed,,emergency,2026-03-02 22:00,,,2026-03-02 22:10,2026-03-03 08:45",
        ]


def test_an_urgent_case_that_was_booked_for_a_day_without_a_desk_is_still_waiting(open_desk):
    desk = open_desk(suite(), "as-booked", now="2026-03-02T12:00")
    desk.hear(siu("U", "1200", "S12", service="hip", priority="A", start="202603120900"))
    desk.set_clock("2026-03-14T07:00")
    assert desk.cases()["U"]["status"] == "waiting"
