import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orrl import check_schedule, load_policy, load_scenario
from orrl.calibration.synthetic import simulated_log
from orrl.evaluation.store import read_table
from orrl.planning import day_source
from orrl.policies.file import save_policy
from orrl.scenario import parse_scenario
from tests.logs import ACTUAL, last_day, made_up_log
from tests.support import ROOT
from tests.tables import fitting_tables

EXAMPLE = ROOT / "examples" / "theatre-log.csv"
DAYS = 600


def kind(urgency, law, mean, sd, **more):
    duration = {"law": law, "mean_minutes": mean, "sd_minutes": sd}
    return {"urgency": urgency, "duration": duration, "utility": 1, "turnover_minutes": 20, **more}


@pytest.mark.slow
def test_round_trip_gives_back_durations_case_mix_and_arrivals(orrl):
    truth = {
        "eye": kind("elective", "gamma", 45, 25, cases_a_day=6),
        "hip": kind("elective", "lognormal", 110, 60, cases_a_day=3),
        "urgent": kind(
            "urgent", "gamma", 60, 20, arrivals_per_hour={"08:00": 0.8, "10:00": 0.2, "12:00": 0}
        ),
    }
    day = {"length_minutes": 720, "slot_minutes": 1}
    known = parse_scenario(
        {"format_version": 1, "name": "k", "rooms": 3, "day": day, "types": truth}
    )
    simulated_log(day_source(known), DAYS).to_csv("log.csv", index=False)
    assert orrl("calibrate", "log.csv", "--out", "suite.toml", "--hold-out", 0)[0] == 0
    found = load_scenario("suite.toml")
    assert (list(found.types), found.room_count) == ([*truth, "emergency"], 3)
    for name, theirs in known.types.items():
        ours = found.types[name]
        error = theirs.duration.sd_minutes / np.sqrt(2 * DAYS)
        assert ours.duration.mean == pytest.approx(known.mean_slots(name), abs=3 * error)
        assert (ours.duration.law, ours.turnover_minutes) == (theirs.duration.law, 20)
        assert ours.cases_a_day == pytest.approx(theirs.cases_a_day, abs=0.02)
    for clock, rate in {"08:00": 0.8, "09:00": 0.8, "10:00": 0.2, "11:00": 0.2, "12:00": 0}.items():
        measured = found.types["urgent"].arrivals_per_hour[clock]
        assert measured == pytest.approx(rate, abs=3 * np.sqrt(rate / DAYS))


@pytest.mark.slow
def test_no_identifier_or_held_out_day_reaches_the_scenario(orrl):
    log = pd.read_csv(EXAMPLE)
    log["Surgeon"] = "Dr Hidden " + log["Surgeon"]
    log["Patient"] = "Hidden " + log["Case"]
    log.loc[3, "Service"] = "Hidden rare disease"
    log.loc[5, "Out of room"] = "Hidden"
    log["Service"] = log["Service"].replace("joint", 'jo"int\n[x]')
    log.to_csv("log.csv", index=False)
    log.loc[len(log) - 200 :, ["Service", "Theatre", "Booked minutes"]] = ["new", "New", 500]
    log.to_csv("changed.csv", index=False)
    outputs = [orrl("calibrate", f"{n}.csv", "--out", f"{n}.toml")[1] for n in ("log", "changed")]
    assert load_scenario("log.toml").fingerprint() == load_scenario("changed.toml").fingerprint()
    outputs += [orrl("calibrate", "log.csv", "--json")[1]]
    outputs += [Path(name).read_text() for name in ("log.toml", "log.rows.csv")]
    assert not [text for text in outputs if "Hidden" in text or "C100" in text]
    assert "\n7,no,missing," in outputs[-1]
    scenario = load_scenario("log.toml")
    assert list(scenario.surgeons) == [f"S0{n}" for n in range(1, 8)]
    assert any(name.startswith('jo"int [x]') for name in scenario.types)
    assert orrl("calibrate", "log.csv", "--out", "log.toml")[0] == 2


def test_a_log_of_durations_alone_states_its_assumptions_and_cannot_be_replayed(orrl):
    Path("log.csv").write_text("procedure,minutes\n" + "A,60\nB,95\n" * 30)
    found = json.loads(orrl("calibrate", "log.csv", "--out", "suite.toml", "--json")[1])
    assert (found["rows"], found["mean_duration_minutes"]) == (60, 77.5)
    assert found["types"] == ["A", "B", "urgent", "emergency"]
    assert load_scenario("suite.toml").arrival_rates().sum() == 0
    assert "vary too little" in found["warnings"][0]
    for word in ("no rooms", "no dates", "no urgency", "weights"):
        assert word in " ".join(found["assumptions"])
        assert word in Path("suite.toml").read_text()
    status, text = orrl("backtest", "log.csv", "--scenario", "suite.toml")
    assert (status, "no dates, so its days cannot be replayed" in text) == (2, True)


@pytest.mark.slow
def test_the_backtest_replays_the_held_out_days_as_they_were(orrl):
    orrl("calibrate", EXAMPLE, "--out", "suite.toml")
    Path("suite.toml").write_text(
        Path("suite.toml").read_text().replace("[lists]", "[lists]\npool = 4")
    )
    status, text = orrl(
        "backtest", EXAMPLE, "--scenario", "suite.toml", "--policy", "pre-s", "--out", "b"
    )
    assert status == 0, text
    assert "12 held-out days, 2025-03-13 to 2025-03-28" in text
    assert "Warning" not in text
    assert all("Reward" not in table for table in fitting_tables(text))
    assert "What a replay cannot know" in Path("b/report.html").read_text()
    cases, scenario, _ = read_table(Path("b/cases.parquet"))
    days = read_table(Path("b/days.parquet"))[0]
    log = pd.read_csv(EXAMPLE, parse_dates=["In room", "Out of room"])
    for number, day in pd.read_csv("b/dates.csv").values:
        real = log[(log["In room"].dt.date.astype(str) == day) & (log["Priority"] == "elective")]
        ours = cases[(cases["policy"] == "as-booked") & (cases["day"] == number)]
        minutes = (real["Out of room"] - real["In room"]).dt.total_seconds() / 60
        assert sorted(ours["duration"][ours["urgency"] == "elective"] * 5) == sorted(minutes)
        reward = days[(days["policy"] == "as-booked") & (days["day"] == number)]["reward"].item()
        assert check_schedule(scenario, ours.to_dict("records"))["reward"] == pytest.approx(reward)


@pytest.mark.slow
def test_it_says_plainly_when_a_policy_does_not_help(orrl):
    idle = load_policy("learned", "hospital")
    idle.weights["head.bias"][0] = 1e3
    save_policy(idle, Path("idle.safetensors"))
    text = orrl("backtest", EXAMPLE, "--scenario", "hospital", "--policy", "idle.safetensors")[1]
    assert "learned does not help" in text
    assert "These days give no reason to use learned" in text


@pytest.mark.slow
def test_a_day_list_may_name_a_service_where_its_type_is_split_by_length(orrl):
    orrl("calibrate", EXAMPLE, "--out", "suite.toml")
    Path("list.csv").write_text("case,type,booked minutes\nA,general,60\nB,General,200\n")
    assert orrl("plan", "list.csv", "--scenario", "suite.toml", "--out", "plan.csv")[0] == 0
    types = pd.read_csv("plan.csv", index_col="case")["type"].to_dict()
    assert types == {"A": "general short", "B": "general long"}


def test_long_names_of_columns_rooms_and_types_fit_the_screen(orrl):
    long = " of the north wing" * 4
    log = made_up_log(5).assign(**{f"Remark {n}{long}": "x" for n in "AB"})
    log[["Room", "Service"]] += long
    log.to_csv("log.csv", index=False)
    assert "Remark B" in fitting_tables(orrl("calibrate", "log.csv", "--out", "s.toml")[1])[0]
    last_day(log).drop(columns=ACTUAL).to_csv("list.csv", index=False)
    text = orrl("plan", "list.csv", "--scenario", "s.toml", "--keep", "order", "--out", "p.csv")[1]
    printed = set(" ".join(fitting_tables(text)).split())
    assert set(" ".join(pd.read_csv("p.csv", dtype=str).stack()).split()) <= printed
