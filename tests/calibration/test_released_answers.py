"""Calibration, planning and the backtest still give the figures that they gave when released.

The digests were recorded with commit acc6aca. They leave out wording and layout. Never regenerate
them.
"""

import hashlib
import json
import re
import tomllib
from pathlib import Path

import pytest

from orrl.planning import tomorrow
from tests.logs import ACTUAL, last_day, made_up_log
from tests.support import FIXTURES, ROOT

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
RELEASED = FIXTURES / "v1" / "case_log_digests.json"
SENTENCES = ("warnings", "assumptions", "dropped_rows", "findings", "cautions", "report")


def digest(answer):
    text = json.dumps(answer, default=str)
    rounded = json.loads(text, parse_float=lambda number: f"{float(number):.8g}")
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:16]


def assert_as_released(name, answers):
    digests = {key: digest(answer) for key, answer in answers.items()}
    assert digests == json.loads(RELEASED.read_text())[name]


def figures_in(text):
    """Every number and clock time, in any order. The digits in a name are none."""
    text = re.sub(r"(General|Ortho)\s+\d\b", "", text)
    return sorted(re.findall(r"(?<![\w.])\d+(?:[.,:]\d+)*", text))


@pytest.fixture
def run(orrl, without_projected):
    """As the best rule, `projected` would add a row to the backtest."""

    def run(*arguments):
        status, text = orrl(*arguments)
        assert status == 0, text
        return text

    return run


def without_sentences(text):
    found = json.JSONDecoder().raw_decode(text)[0]
    return {key: value for key, value in found.items() if key not in SENTENCES}


def calibration(run, log):
    found = without_sentences(run("calibrate", log, "--out", "s.toml", "--json"))
    text = Path("s.toml").read_text()
    Path("s.toml").write_text(text.replace("[lists]", "[lists]\npool = 4"))
    scenario, forecast = tomllib.loads(text), Path("s.forecast.json")
    scenario["log"].pop("calibration", None)  # a digest of unrounded numbers
    parts = json.loads(forecast.read_text())["parts"] if forecast.exists() else None
    return {"calibration's JSON": found, "scenario": scenario, "forecast": parts}


def backtest(run, log):
    text = run("backtest", log, "--scenario", "s.toml", "--policy", "atcs", "--out", "b", "--json")
    return {
        "backtest's JSON": without_sentences(text),
        "plans.csv": Path("b/plans.csv").read_text(),
    }


def plan(run, name, day_list, scenario):
    text = run("plan", day_list, "--scenario", scenario, "--out", f"{name}.csv")
    return {f"{name} CSV": Path(f"{name}.csv").read_text(), f"{name} figures": figures_in(text)}


@pytest.fixture(autouse=True)
def brief_plans(monkeypatch):
    monkeypatch.setattr(tomorrow, "LEAST_EFFORT", 6e5)
    monkeypatch.setattr(tomorrow, "SOLVER_ROUNDS", 2)


def test_the_example_log_and_its_booked_list(run):
    log = EXAMPLES / "theatre-log.csv"
    answers = calibration(run, log) | backtest(run, log)
    answers |= plan(run, "plan", EXAMPLES / "theatre-list.csv", "s.toml")
    assert_as_released("example", answers)


def test_an_unbooked_list(run):
    assert_as_released("unbooked", plan(run, "plan", EXAMPLES / "tomorrow.csv", "hospital"))


def test_a_log_with_idle_time_and_no_rooms(run):
    log = made_up_log(22, idle_share=0.2).drop(columns="Room")
    log.to_csv("log.csv", index=False)
    last_day(log).drop(columns=ACTUAL).to_csv("list.csv", index=False)
    answers = calibration(run, "log.csv") | backtest(run, "log.csv")
    assert_as_released("no rooms", answers | plan(run, "plan", "list.csv", "s.toml"))
