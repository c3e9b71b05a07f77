import subprocess
from datetime import date

import httpx
import pytest
from fastapi.testclient import TestClient

from orrl.desk.app import build_app
from orrl.desk.service import Desk
from orrl.desk.store import Store
from orrl.planning import day_source
from orrl.policies import load_policy
from orrl.scenario import load_scenario
from tests.support import command

DAY = date(2026, 3, 2)


class Client(TestClient):
    """Speaks to one past day, on which any time is allowed."""

    def tell(self, kind, at=None, **fields):
        return self.post(f"/api/v1/days/{DAY}/events", json={"kind": kind, "at": at, **fields})

    def do(self, kind, at=None, **fields):
        response = self.tell(kind, at, **fields)
        assert response.status_code == 201, response.text
        return response.json()

    def read(self, what, **params):
        response = self.get(f"/api/v1/days/{DAY}/{what}", params=params)
        assert response.status_code == 200, response.text
        return response.json()


@pytest.fixture
def open_desk():
    def opened(scenario="hospital", policy="learned", **options):
        source = day_source(load_scenario(scenario))
        desk = Desk(source, load_policy(policy, source), Store(None))
        return Client(build_app(desk, **options), base_url="http://127.0.0.1:8000")

    return opened


@pytest.fixture
def serve(tmp_path):
    """Start `orrl desk` as a user would. Gives its process and a client."""
    started, clients = [], []

    def start(*flags):
        process = subprocess.Popen(
            command("desk", "--port", 0, *flags), cwd=tmp_path, stdout=subprocess.PIPE, text=True
        )
        started.append(process)
        url = process.stdout.readline().split()[-1]
        client = httpx.Client(base_url=url, timeout=60, trust_env=False)
        clients.append(client)
        assert client.get("/healthz").status_code == 200
        return process, client

    yield start
    for client in clients:
        client.close()
    for process in started:
        process.kill()
        process.communicate()
