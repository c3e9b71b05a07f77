"""How soon entries are saved, and advice follows: at 30 rooms, 10 screens and a year of days."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, timedelta
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import tomli_w

from experiments.benchmarks.figures import Figure
from orrl.desk.history.events import AnyEvent, Entry, cases_named
from orrl.desk.log.journal import Journal
from orrl.desk.log.store import Store
from orrl.scenario import Scenario, load_scenario
from orrl.scenario.fields import clock_minutes, clock_text

ROOMS, SCREENS, CASES_A_ROOM, DAYS_KEPT = 30, 10, 5, 365
SECONDS_BETWEEN_ENTRIES = 0.25
Json = dict[str, Any]


def many_rooms(count: int) -> Json:
    """The hospital's types, with a surgeon for each room and arrivals in proportion."""
    keys = load_scenario("hospital").model_dump(mode="json", exclude_defaults=True)
    usual, times = list(keys["rooms"].values()), count / len(keys["rooms"])
    keys["rooms"] = {f"Theatre {n + 1}": usual[n % len(usual)] for n in range(count)}
    electives = [name for name, kind in keys["types"].items() if kind["urgency"] == "elective"]
    keys["surgeons"] = {f"S{n + 1}": {"types": electives} for n in range(count)}
    keys["resources"] = {name: round(n * times) for name, n in keys["resources"].items()}
    keys["recovery_beds"], keys["lists"] = round(keys["recovery_beds"] * times), {"pool": 1}
    for kind in keys["types"].values():
        if isinstance(rate := kind.get("arrivals_per_hour"), dict):
            kind["arrivals_per_hour"] = {hour: times * value for hour, value in rate.items()}
        elif rate:
            kind["arrivals_per_hour"] = times * rate
    return keys


def full_list(keys: Json) -> list[Json]:
    rng, cases = np.random.default_rng(0), list[Json]()
    for number, (name, room) in enumerate(keys["rooms"].items(), 1):
        kinds = [kind for kind in room["types"] if keys["types"][kind]["urgency"] == "elective"]
        start = 510.0
        for kind in rng.choice(kinds, CASES_A_ROOM).tolist() if kinds else ():
            minutes = int(rng.integers(8, 16)) * 5
            booking = {"case": f"C2026-{len(cases) + 1:04}", "type": kind, "room": name}
            booking |= {"start": clock_text(start), "surgeon": f"S{number}"}
            cases.append(booking | {"booked_minutes": minutes})
            start += minutes + 20
    return cases


def _fill_a_year(db: Path, scenario: Scenario, cases: list[Json]) -> None:
    """Up to yesterday. Every case is listed, goes in, and comes out as booked."""
    with closing(Store(db)) as store:
        journal = Journal(scenario, store, datetime.now)
        for day in (journal.today() - timedelta(back) for back in range(DAYS_KEPT, 0, -1)):
            posts: list[tuple[int, Json]] = [(480, {"kind": "list_loaded", "cases": cases})]
            for case in cases:
                start, named = clock_minutes(case["start"]), {"case": case["case"]}
                posts.append((start, {"kind": "in_room", **named}))
                posts.append((start + case["booked_minutes"], {"kind": "finished", **named}))
            with journal.writing():
                journal.note_use_of(day)
                for number, (minute, post) in enumerate(posts, 1):
                    entry = Entry(
                        number=number, event=AnyEvent.model_validate(post).root, minute=minute
                    )
                    visits = {name: f"{day}/1/{name}" for name in cases_named(entry.event)}
                    journal.records.add(day, entry, visits)


class _Client:
    def __init__(self, address: str, day: str) -> None:
        self.server, self._day = HTTPConnection(address), day

    def raw(self, path: str, body: object = None) -> bytes:
        content, headers = json.dumps(body) if body else None, {"Content-Type": "application/json"}
        path = f"/api/v1/days/{self._day}/{path}"
        self.server.request("POST" if body else "GET", path, content, headers)
        response = self.server.getresponse()
        answer = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{path}: {answer.decode()}")
        return answer

    def ask(self, path: str, body: object = None) -> Any:
        return json.loads(self.raw(path, body))


def _screen(address: str, day: str, slow_route: str | None, stop: threading.Event) -> None:
    """As the page does: it polls each second, and has one connection for its forecast."""
    client, shown = _Client(address, day), None
    with closing(client.server):
        while not stop.wait(1):
            if (version := client.raw("version")) != shown:
                shown = version
                client.raw(slow_route or "board")


@contextmanager
def _screens_open(address: str, day: str, count: int) -> Iterator[None]:
    stop, routes = threading.Event(), [None, "forecast"] * count + ["what-if"] * bool(count)
    threads = [threading.Thread(target=_screen, args=(address, day, r, stop)) for r in routes]
    for thread in threads:
        thread.start()
        time.sleep(1 / len(threads))
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _day(
    address: str, day: str, cases: list[Json], screens: int
) -> tuple[list[float], list[float]]:
    """Each entry's seconds until it was saved, and some entries' until the board had its advice."""
    client, saving, advising = _Client(address, day), [], []
    client.ask("events", {"kind": "list_loaded", "cases": cases})
    board = client.ask("board")

    def enter(event: Json, minute: int) -> None:
        time.sleep(SECONDS_BETWEEN_ENTRIES if screens else 0)
        started = time.perf_counter()
        client.raw("events", event | {"at": clock_text(minute)})
        saving.append(time.perf_counter() - started)

    def fresh_board() -> Json:
        started = time.perf_counter()
        answer = client.ask("board")
        advising.append(time.perf_counter() - started + saving[-1])
        return answer

    with closing(client.server), _screens_open(address, day, screens):
        for minute in range(510, 16 * 60, 10):
            arrival = {"kind": "arrived", "case": f"U{minute}", "type": "fracture"}
            enter({"kind": "ticked"} if minute % 60 else arrival, minute)
            for case in board["cases"]:
                if case["status"] == "running" and case["end"] <= minute:
                    enter({"kind": "finished", "case": case["case"]}, minute)
            for made in filter(None, (room["recommendation"] for room in fresh_board()["rooms"])):
                if made["case"]:
                    enter({"kind": "started", "case": made["case"], "room": made["room"]}, minute)
            board = fresh_board()
    return saving, advising


def busy_desk() -> Iterator[Figure]:
    keys = many_rooms(ROOMS)
    with tempfile.TemporaryDirectory(dir=os.curdir) as folder:  # on a real disk
        Path(folder, "suite.toml").write_text(tomli_w.dumps(keys))
        _fill_a_year(
            Path(folder, "desk.db"), load_scenario(f"{folder}/suite.toml"), full_list(keys)
        )
        first, second = (str(date.today() - timedelta(DAYS_KEPT + more)) for more in (20, 10))
        flags = ["--scenario", f"{folder}/suite.toml", "--db", f"{folder}/desk.db", "--port", "0"]
        command = [sys.executable, "-m", "orrl", "desk", *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as desk:
            try:
                assert desk.stdout
                address = urlsplit(desk.stdout.readline().split()[-1].decode()).netloc
                alone, _ = _day(address, first, full_list(keys), 0)
                saving, advising = _day(address, second, full_list(keys), SCREENS)
            finally:
                desk.terminate()
    slow, slow_alone = (1000 * float(np.quantile(times, 0.99)) for times in (saving, alone))
    yield Figure(f"entry with no screen open, 99th percentile of {len(alone)}, ms", slow_alone)
    yield Figure(
        f"entry with {SCREENS} screens, 99th percentile of {len(saving)}, ms", slow, at_most=50
    )
    yield Figure(
        "its median, as a multiple of that with no screen",
        float(np.median(saving) / np.median(alone)),
        at_most=3,
    )
    yield Figure(
        f"from an entry to fresh advice, slowest of {len(advising)}, seconds",
        max(advising),
        at_most=1,
    )
