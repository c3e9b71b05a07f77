"""The desk's what-ifs over HTTP, all through a demo day of the hospital."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection
from typing import Any
from urllib.parse import quote, urlsplit

import psutil

from experiments.benchmarks.figures import Figure

EVENING = 20 * 60


def _play(server: HTTPConnection) -> list[tuple[float, int]]:
    def ask(path: str, body: object = None) -> tuple[Any, float]:
        started = time.perf_counter()
        headers = {"Content-Type": "application/json"}
        content = None if body is None else json.dumps(body)
        server.request("POST" if content else "GET", f"/api/v1/{path}", content, headers)
        answer = server.getresponse().read()
        return json.loads(answer or "null"), time.perf_counter() - started

    foreseeing = []
    while ask("days/today/board")[0]["now"] < EVENING:
        advice, _ = ask("days/today/recommendations")
        for made in (made for made in advice if made["case"]):
            what_if, took = ask(f"days/today/what-if?futures=500&room={quote(made['room'])}")
            foreseeing.append((took, len(what_if["outlooks"])))
            ask(
                "days/today/events", {"kind": "started", "case": made["case"], "room": made["room"]}
            )
        ask("demo/advance", {})
    return foreseeing


def desk() -> Iterator[Figure]:
    command = [sys.executable, "-m", "orrl", "desk", "--demo", "--port", "0", "--seed", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            assert process.stdout
            url = urlsplit(process.stdout.readline().split()[-1].decode())
            with closing(HTTPConnection(url.netloc)) as server:
                foreseeing = _play(server)
            loaded = [part.path for part in psutil.Process(process.pid).memory_maps()]
        finally:
            process.terminate()
    slowest, choices = max(foreseeing)
    yield Figure(
        f"slowest of {len(foreseeing)} what-ifs ({choices} choices, 500 futures each), seconds",
        slowest,
        at_most=2,
    )
    yield Figure("Ray's libraries in that process", sum("/ray/" in p for p in loaded), at_most=0)
