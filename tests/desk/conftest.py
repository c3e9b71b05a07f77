import subprocess
from datetime import date, datetime

import httpx
import pytest
from fastapi.testclient import TestClient

from orrl.desk.feed.intake import Intake
from orrl.desk.log.store import Store
from orrl.desk.service.desk import Desk
from orrl.desk.web.app import build_app
from orrl.planning import day_source
from orrl.policies import load_policy
from orrl.scenario import load_scenario
from tests.support import command

DAY = date(2026, 3, 2)
NO_HURRY = 1e6  # seconds, so that look-ahead gets through all its futures on any machine
_PLANNED = {}


class Client(TestClient):
    """Speaks to one day. On the usual one, which is past, any time is allowed."""

    day = DAY

    def tell(self, kind, at=None, **fields):
        return self.post(f"/api/v1/days/{self.day}/events", json={"kind": kind, "at": at, **fields})

    def do(self, kind, at=None, **fields):
        response = self.tell(kind, at, **fields)
        assert response.status_code == 201, response.text
        return response.json()

    def refusal(self, kind, at=None, **fields):
        response = self.tell(kind, at, **fields)
        assert response.status_code in (409, 422), response.text
        return response.json()["detail"]

    def read(self, what, **params):
        response = self.get(f"/api/v1/days/{self.day}/{what}", params=params)
        assert response.status_code == 200, response.text
        return response.json()

    def cases(self):
        return {case["case"]: case for case in self.read("board")["cases"]}

    def advised(self):
        return {made["room"]: made["case"] for made in self.read("recommendations")}

    def load(self, *rows):
        keys = "case", "type", "room", "start", "surgeon"
        return self.do("list_loaded", cases=[dict(zip(keys, row, strict=False)) for row in rows])

    def load_file(self, content):
        """Planning is slow, so each file is planned once, and its entry is then posted again."""
        key = self.app.state.desk.scenario.name, content
        if key in _PLANNED:
            self.do(**_PLANNED[key])
        else:
            response = self.post(f"/api/v1/days/{self.day}/list", content=content)
            assert response.status_code == 201, response.text
            _PLANNED[key] = response.json()["entry"]["event"]

    def set_clock(self, text):
        """Makes it speak to today."""
        self.day, self.app.state.desk.wall_clock = "today", lambda: datetime.fromisoformat(text)

    def hear(self, *messages):
        """Gives the code of each acknowledgement."""
        answers = (self.app.state.intake.receive(message).answer for message in messages)
        return [answer.split(b"\rMSA|")[1][:2].decode() for answer in answers]


@pytest.fixture
def open_desk():
    def opened(
        scenario="hospital", policy="learned", *, store=None, now=None, site=None, **options
    ):
        source = day_source(load_scenario(scenario))
        settings = {key: options.pop(key, None) for key in ("thinking", "zone", "suite_files")}
        settings["is_shadow"] = options.pop("is_shadow", False)
        desk = Desk(source, load_policy(policy, source), store or Store(None), **settings)
        app = build_app(desk, intake=Intake(desk, site), **options)
        client = Client(app, base_url="http://127.0.0.1:8000")
        if now:
            client.set_clock(now)
        return client

    return opened


@pytest.fixture
def serve(tmp_path):
    """Start `orrl desk` as a user would. Gives its process and a client."""
    started, clients = [], []

    def start(*flags, verify=True):
        process = subprocess.Popen(
            command("desk", "--port", 0, *flags), cwd=tmp_path, stdout=subprocess.PIPE, text=True
        )
        started.append(process)
        url = process.stdout.readline().split()[-1]
        client = httpx.Client(base_url=url, timeout=60, trust_env=False, verify=verify)
        clients.append(client)
        if "--hl7-port" in flags:
            client.feed_port = int(process.stdout.readline().rpartition(":")[2])
        assert client.get("/healthz").status_code == 200
        return process, client

    yield start
    for client in clients:
        client.close()
    for process in started:
        process.kill()
        process.communicate()
