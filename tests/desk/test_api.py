import json
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from pathlib import Path

import httpx
import pytest

from orrl.desk.log.store import Store
from tests.desk.conftest import DAY

EVENTS = f"/api/v1/days/{DAY}/events"
LIST = "case;type;surgeon;patient\nA;general;G1;Secret\nB;day_case;G1;Secret\n=C;joint;;Secret\n"
ARRIVAL = {"kind": "arrived", "case": "X", "type": "fracture"}


@pytest.fixture
def desk(open_desk):
    client = open_desk()
    client.load_file(LIST.encode("utf-16"))
    client.do("started", "08:00", case="A", room="General 1")
    return client


@pytest.mark.parametrize(
    ("status", "kind", "fields", "message"),
    [
        (409, "finished", {"case": "B"}, "it has not started"),
        (409, "finished", {"case": "A", "at": "07:00"}, "it has not started by then"),
        (409, "finished", {"case": "Z"}, "no such case"),
        (409, "started", {"case": "B", "room": "General 1"}, "is busy with A"),
        (409, "started", {"case": "A", "room": "Mixed"}, "it started at 08:00 in General 1"),
        (409, "started", {"case": "B", "room": "Mixed"}, "G1 is operating in room General 1"),
        (409, "started", {"case": "=C", "room": "Robot"}, "does not take joint"),
        (409, "cancelled", {"case": "A"}, "cannot be cancelled"),
        (409, "arrived", {"case": "A", "type": "fracture"}, "already a case A"),
        (409, "room_reopened", {"room": "Robot"}, "already open"),
        (409, "undone", {"entry": 1}, "contradict another entry"),
        (409, "undone", {"entry": 9}, "no entry 9"),
        (422, "arrived", {"case": "X", "type": "fractur"}, "Did you mean 'fracture'"),
        (422, "arrived", {"case": "X", "type": "fracture", "name": "N"}, "unknown key 'name'"),
        (422, "arrived", {"case": " ", "type": "fracture"}, "one line of text"),
        (422, "room_closed", {"room": "9"}, "Unknown room"),
        (422, "finished", {"case": "A", "at": "25:00"}, "is not a time"),
        (422, "finished", {"case": "A", "at": "2020-01-01T09:00"}, "not on or near"),
        (422, "exploded", {}, "does not match any"),
    ],
)
def test_an_impossible_event_is_refused_and_changes_nothing(desk, status, kind, fields, message):
    before = desk.read("events")
    response = desk.tell(kind, **fields)
    assert (response.status_code, desk.read("events")) == (status, before)
    assert message in response.json()["detail"]


def test_a_repeated_post_counts_once(desk):
    first, again = (desk.post(EVENTS, json=ARRIVAL | {"id": "k"}) for _ in range(2))
    assert (first.status_code, again.status_code, first.json()) == (201, 200, again.json())
    assert desk.post(EVENTS, json=ARRIVAL | {"id": "k", "case": "Y"}).status_code == 409
    assert desk.post(f"/api/v1/days/{DAY}/list", content=LIST.encode("utf-16")).status_code == 200
    assert len(desk.read("events")) == 3
    assert "Secret" not in json.dumps(desk.read("events"))


def test_times_are_corrected_and_entries_undone_by_appending(desk):
    def case():
        found = next(one for one in desk.read("board")["cases"] if one["case"] == "A")
        return found["status"], found["end"]

    desk.do("end_revised", "09:00", case="A", expected_end="11:42")
    assert case() == ("running", 702)
    finish = desk.do("finished", "10:00", case="A")["number"]
    desk.do("corrected", "09:30", entry=finish)
    assert case() == ("done", 570)
    undo = desk.do("undone", entry=finish)["number"]
    assert case() == ("running", 702)
    desk.do("undone", entry=undo)
    assert (case(), len(desk.read("events"))) == (("done", 570), 7)


def test_today_takes_the_wall_clock_and_refuses_the_future(desk):
    desk.app.state.desk.wall_clock = lambda: datetime(2026, 3, 3, 0, 30)
    assert desk.get("/api/v1/days/today/board").json()["day"] == str(DAY)
    assert "in the future" in desk.tell("finished", "00:45", case="A").json()["detail"]
    assert desk.do("finished", case="A")["minute"] == 24 * 60 + 30


def test_the_export_is_a_log_that_calibrates(desk, orrl):
    desk.do("finished", "10:00", case="A")
    desk.do("started", "08:00", case="=C", room="Robot", anyway=True)
    desk.do("finished", "09:00", case="=C")
    desk.do("arrived", "10:10", case="X", type="emergency")
    desk.do("started", "10:30", case="X", room="Robot")
    desk.do("finished", "00:30", case="X")
    text = desk.get(f"/api/v1/days/{DAY}/cases.csv").text
    assert "\n'=C," in text
    Path("day.csv").write_text(text)
    found = json.loads(orrl("calibrate", "day.csv", "--json")[1])
    assert (found["cases_used"], found["mean_duration_minutes"]) == (3, (120 + 60 + 840) / 3)
    assert {"room", "group", "urgency", "requested", "booked_start"} <= set(found["columns"])


def test_it_refuses_other_sites_foreign_hosts_and_large_bodies(desk):
    def status(**headers):
        return desk.post(EVENTS, json=ARRIVAL, headers=headers).status_code

    assert status(Origin="https://example.org") == status(Origin="null") == 403
    assert status(Origin="http://127.0.0.1:9") == status(**{"Sec-Fetch-Site": "cross-site"}) == 403
    assert status(Host="example.org") == 400
    assert desk.post(EVENTS, content=b" " * 5_000_001).status_code == 413
    for path in (EVENTS, f"/api/v1/days/{DAY}/list"):
        assert desk.post(path, content=iter([b" " * 3_000_000] * 2)).status_code == 413
    assert status(Origin="http://127.0.0.1:8000") == 201
    assert "/api/v1/days/{day}/events" in desk.get("/openapi.json").json()["paths"]


def test_a_token_guards_the_api_and_any_other_address_needs_one(open_desk, orrl, monkeypatch):
    desk = open_desk(token="t" * 16)
    assert desk.get(EVENTS).status_code == 401
    assert desk.get(EVENTS, headers={"Authorization": "Bearer " + "u" * 16}).status_code == 401
    assert desk.get(EVENTS, headers={"Authorization": "Bearer " + "t" * 16}).json() == []
    monkeypatch.delenv("ORRL_DESK_TOKEN", raising=False)
    status, text = orrl("desk", "--host", "0.0.0.0")
    assert (status, "needs a token" in text) == (2, True)


@pytest.mark.slow
def test_one_of_twenty_starts_wins_and_kill_9_loses_nothing_acknowledged(serve, tmp_path):
    process, client = serve()
    client.post(EVENTS, json=ARRIVAL)
    rooms = ["Ortho 1", "Ortho 2", "Acute", "Ortho 1"] * 5
    with ThreadPoolExecutor(20) as threads:
        starts = [{"kind": "started", "case": "X", "room": room} for room in rooms]
        statuses = threads.map(lambda start: client.post(EVENTS, json=start).status_code, starts)
        assert sorted(statuses) == [201] + [409] * 19

    acknowledged, busy = [], threading.Event()

    def stream(writer):
        with pytest.raises(httpx.TransportError):
            for number in range(400):
                event = ARRIVAL | {"case": f"{writer}-{number}"}
                acknowledged.append(client.post(EVENTS, json=event).raise_for_status().json())
                if len(acknowledged) > 40:
                    busy.set()

    with ThreadPoolExecutor(4) as threads:
        writers = threads.map(stream, range(4))
        assert busy.wait(60)
        process.kill()
        list(writers)
    process.wait()
    kept = serve()[1].get(EVENTS).json()
    assert all(entry in kept for entry in acknowledged)
    with (
        closing(sqlite3.connect(tmp_path / "desk.db")) as database,
        pytest.raises(sqlite3.IntegrityError, match="append-only"),
    ):
        database.execute("DELETE FROM entries")


def test_a_database_that_is_not_a_real_desk_s_is_left_alone(orrl, tmp_path):
    (tmp_path / "notes.db").write_text("not a database, but someone's notes")
    with closing(sqlite3.connect(tmp_path / "other.db")) as database:
        database.execute("CREATE TABLE t (x)")
    Store(tmp_path / "demo.db", is_demo=True).close()
    for name, message in (("notes", "cannot open"), ("other", "not a desk's"), ("demo", "a demo")):
        before = (tmp_path / f"{name}.db").read_bytes()
        status, text = orrl("desk", "--db", f"{name}.db", "--port", 0)
        assert (status, message in text) == (2, True)
        assert (tmp_path / f"{name}.db").read_bytes() == before


def test_a_read_only_token_reads_and_cannot_write(open_desk, orrl):
    desk = open_desk(token="t" * 16, read_token="r" * 16)
    desk.headers["Authorization"] = "Bearer " + "r" * 16
    assert desk.read("board")["entries"] == 0
    for path in (EVENTS, f"/api/v1/days/{DAY}/list", "/api/v1/feed/unplaced/1"):
        assert desk.post(path, json=ARRIVAL).status_code == 403
    for flags, message in (
        (["--read-token", "r" * 16], "needs another for writing"),
        (["--tls-cert", "desk.pem"], "go together"),
        (["--tls-cert", "desk.pem", "--tls-key", "desk.key"], "cannot use them"),
        (["--hl7-port", 0, "--hl7-host", "0.0.0.0"], "Add --hl7-sender"),
        (["--hl7-port", 0, "--hl7-sender", "theatres"], "Write an address"),
        (["--hl7-map", "site.toml"], "off without --hl7-port"),
        (["--timezone", "Oslo"], "no such zone"),
    ):
        status, text = orrl("desk", "--port", 0, *flags)
        assert (status, message in text) == (2, True), text
