import subprocess
import threading
from contextlib import ExitStack
from datetime import date, datetime

import httpx
import pytest
import uvicorn
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from orrl.desk.feed.intake import Intake
from orrl.desk.log.store import Store
from orrl.desk.service.desk import Desk
from orrl.desk.web.app import build_app
from orrl.desk.web.serving import bind
from orrl.planning import day_source
from orrl.policies import load_policy
from orrl.scenario import load_scenario
from tests.desk.pages import answer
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


@pytest.fixture
def screen(browser):
    """Opens pages, and fails if any has a script error, shows an alert or asks another host."""
    faults, contexts = [], []

    def opened(url, name=None):
        contexts.append(browser.new_context())
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda r: "//127.0.0.1:" in r.url or faults.append(r.url))
        page.goto(str(url))
        if name:
            answer(page, "Your name", name)
            # The page ignores its shortcuts until the dialog has closed and given up the focus.
            expect(page.locator("dialog[open], dialog :focus")).to_have_count(0)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def in_a_thread():
    """Serves a desk of `open_desk`, whose clock the test can set. Gives its address."""
    with ExitStack() as stack:

        def serving(desk):
            listener = stack.enter_context(bind("127.0.0.1", 0))
            listener.listen()
            server = uvicorn.Server(uvicorn.Config(desk.app, log_level="warning", ws="none"))
            thread = threading.Thread(target=server.run, args=[[listener]])
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            return f"http://127.0.0.1:{listener.getsockname()[1]}"

        yield serving
