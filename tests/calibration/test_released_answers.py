"""What commit acc6aca calibrated still opens and gives its figures, and its JSON keeps every key.

The fixtures were recorded with that commit. Never regenerate them. Its replays and made-up days
were wrong, so their figures are not held to.
"""

import hashlib
import json
from pathlib import Path

import pytest

from orrl.planning import tomorrow
from tests.logs import ACTUAL, last_day, made_up_log
from tests.support import FIXTURES, ROOT

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
RELEASED = FIXTURES / "v1" / "case_log_digests.json"
CALIBRATED = FIXTURES / "v1" / "released-calibration"


def digest(answer):
    text = json.dumps(answer, default=str)
    rounded = json.loads(text, parse_float=lambda number: f"{float(number):.8g}")
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:16]


def assert_as_released(name, answers):
    digests = {key: digest(answer) for key, answer in answers.items()}
    assert digests == {key: json.loads(RELEASED.read_text())[name][key] for key in answers}


@pytest.fixture
def run(orrl, without_projected):
    """As the best rule, `projected` would add a row to the backtest."""

    def run(*arguments):
        status, text = orrl(*arguments)
        assert status == 0, text
        return text

    return run


def lost_keys(released, found):
    for key, inner in (released or {}).items():
        yield from lost_keys(inner, found[key]) if key in found else [key]


def plan(run, day_list, scenario, *flags):
    run("plan", day_list, "--scenario", scenario, "--out", "plan.csv", *flags)
    return Path("plan.csv").read_text()


@pytest.fixture(autouse=True)
def brief_plans(monkeypatch):
    monkeypatch.setattr(tomorrow, "LEAST_EFFORT", 6e5)
    monkeypatch.setattr(tomorrow, "SOLVER_ROUNDS", 2)


def test_the_json_keeps_every_key_and_a_released_scenario_is_replayed(run):
    log, scenario = EXAMPLES / "theatre-log.csv", CALIBRATED / "example.toml"
    texts = {
        "calibrate": run("calibrate", log, "--json"),
        "backtest": run("backtest", log, "--scenario", scenario, "--policy", "atcs", "--json"),
    }
    found = {name: json.JSONDecoder().raw_decode(text)[0] for name, text in texts.items()}
    assert list(lost_keys(json.loads((CALIBRATED / "json-keys.json").read_text()), found)) == []
    assert found["backtest"]["finish_miss_minutes"] == 0


def test_a_released_scenario_forecasts_a_booked_list_as_it_did(run):
    made = plan(run, EXAMPLES / "theatre-list.csv", CALIBRATED / "example.toml", "--keep", "order")
    assert made == (CALIBRATED / "example-forecast.csv").read_text()


def test_an_unbooked_list(run):
    assert_as_released("unbooked", {"plan CSV": plan(run, EXAMPLES / "tomorrow.csv", "hospital")})


def test_a_log_with_idle_time_and_no_rooms(run):
    log = made_up_log(22, idle_share=0.2).drop(columns="Room")
    log.to_csv("log.csv", index=False)
    last_day(log).drop(columns=ACTUAL).to_csv("list.csv", index=False)
    run("calibrate", "log.csv", "--out", "s.toml")
    answers = {
        "forecast": json.loads(Path("s.forecast.json").read_text())["parts"],
        "plan CSV": plan(run, "list.csv", CALIBRATED / "no-rooms.toml"),
    }
    assert_as_released("no rooms", answers)
