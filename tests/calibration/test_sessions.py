"""A suite whose days can be worked by hand: two sessions, a slow emergency and a call-out."""

import json
from pathlib import Path

import pandas as pd
import pytest

from orrl import check_schedule, evaluate, load_scenario
from orrl.cli import main
from orrl.policies.rules import tuning
from tests.logs import ACTUAL

# The room, service, surgeon, and the hours at which it was asked for, came in and left.
DAY = [
    ("Main", "Hands", "Dr Okoro", None, 8, 9),
    ("Main", "Hands", "Dr Okoro", None, 9.25, 10.25),
    ("Main", "Eyes (Dr Lindqvist)", "Lindqvist, A", None, 12, 13),  # after lunch
    ("Main", "Eyes (Dr Lindqvist)", "Lindqvist, A", None, 13.25, 14.25),
    ("Haddad list", "Hands", "Haddad", None, 8, 12),
    ("Haddad list", "Hands", "Haddad", None, 12.25, 17),  # an hour over
    ("Acute", "Hands", "Dr Okoro", 20, 21, 22),  # five hours' standing by, and one of work
]


@pytest.fixture(autouse=True)
def briefly_tuned_rules(monkeypatch, without_projected):
    monkeypatch.setattr(tuning, "CASES_TO_FIT_ON", 1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("sessions"), []
    for day in pd.bdate_range("2025-03-03", periods=30):
        for *labels, asked, begins, ends in DAY:
            times = [h and day + pd.Timedelta(hours=h) for h in (asked, begins, ends)]
            rows.append([*labels, "emergency" if asked else "elective", *times])
    columns = ["Room", "Service", "Surgeon", "Urgency", "Requested", *ACTUAL]
    log = pd.DataFrame(rows, columns=columns)
    log["Booked minutes"] = (log["Out of room"] - log["In room"]).dt.seconds // 60
    log.to_csv(folder / "log.csv", index=False)
    flags = "--out", str(folder / "suite.toml"), "--opens", "08:00", "--closes", "16:00"
    with pytest.raises(SystemExit, match="0"):
        main(["calibrate", str(folder / "log.csv"), *flags])
    return folder


def as_json(orrl, *arguments):
    status, text = orrl(*arguments, "--json")
    assert status == 0, text
    return json.JSONDecoder().raw_decode(text)[0]


def test_the_break_between_two_sessions_is_no_turnover(folder):
    kinds = load_scenario(folder / "suite.toml").types.values()
    assert {kind.turnover_minutes for kind in kinds if kind.urgency == "elective"} == {15}


def test_an_urgent_case_that_had_a_free_room_still_waits_as_it_did(folder):
    scenario = load_scenario(folder / "suite.toml")
    results = evaluate(scenario, "coordinator", days=10)
    cases = results.cases.query("urgency == 'emergency'")
    assert 5 * (cases["start"] + cases["setup"] - cases["arrival"]).mean() == pytest.approx(60)
    reward = check_schedule(scenario, results.cases.query("day == 0").to_dict("records"))["reward"]
    assert reward == pytest.approx(results.days["reward"][0])


def test_only_worked_overtime_is_priced_and_no_label_names_a_surgeon(orrl, folder):
    given = folder / "log.csv", "--scenario", folder / "suite.toml", "--policy", "coordinator"
    found = as_json(orrl, "backtest", *given, "--out", "b", "--hour-cost", 100, "--currency", "kr")
    assert (found["real"]["overtime_minutes"], found["real"]["worked_overtime_minutes"]) == (
        420,
        120,
    )
    assert found["trusted"] and "costing 1,200 kr" in " ".join(found["findings"])

    assert orrl("audit", folder / "log.csv", "--out", "a")[0] == 0
    Path("list.csv").write_text(
        "Room,Service,Surgeon,Booked start\nHaddad list,Eyes (Dr Lindqvist),Okoro,08:00\n"
    )
    assert orrl("plan", "list.csv", *given[1:3], "--keep", "order", "--out", "p.csv")[0] == 0
    assert pd.read_csv("p.csv")[["room", "type"]].values.tolist() == [["S03 list", "Eyes (Dr S02)"]]
    for path in (folder / "suite.toml", *Path().glob("[ab]/*.csv"), *Path().glob("**/*.html")):
        assert not any(name in path.read_text() for name in ("Haddad", "Lindqvist", "Okoro"))


def test_a_new_room_relieves_a_list_that_has_one_surgeon(orrl, folder):
    found = as_json(orrl, "compare", folder / "suite.toml", "--add-room", "S03 list", "--days", 50)
    assert found["base"]["means"]["emergency_wait"] == pytest.approx(60)
    assert found["base"]["means"]["worked_overtime"] == pytest.approx(120, abs=10)
    changes = found["others"][0]["changes"]
    assert changes["worked_overtime"]["mean"] == pytest.approx(-60, abs=10)


def test_a_scenario_from_a_few_days_gives_no_verdict(orrl, folder):
    pd.read_csv(folder / "log.csv")[: 3 * len(DAY)].to_csv("short.csv", index=False)
    assert orrl("calibrate", "short.csv", "--out", "short.toml")[0] == 0
    found = as_json(orrl, "compare", "short.toml", "--closes", "18:00", "--days", 10)
    assert "too short" in found["findings"][0] and "worth" not in " ".join(found["findings"])
