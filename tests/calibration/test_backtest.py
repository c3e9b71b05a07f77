"""The backtest uses no foresight, opens no empty room, and ends its days when they ended."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orrl import evaluate, load_scenario
from orrl.calibration.fit.patterns import steady_span
from orrl.policies.rules import tuning
from tests.logs import ACTUAL, made_up_log


@pytest.fixture(autouse=True)
def briefly_tuned_rules(monkeypatch):
    """The rough values are cached, but only for these tests' own scenarios."""
    monkeypatch.setattr(tuning, "CASES_TO_FIT_ON", 1)


@pytest.fixture
def backtest(orrl):
    def run(log, scenario, *flags):
        """Its findings, its plans and its cases under atcs."""
        out = Path(f"backtest-{len(list(Path().iterdir()))}")
        log.to_csv("replayed.csv", index=False)
        flags = "--scenario", scenario, "--policy", "atcs", "--out", out, "--json", *flags
        status, text = orrl("backtest", "replayed.csv", *flags)
        assert status == 0, text
        assert "Dr " not in text + (out / "report.html").read_text()
        cases = pd.read_parquet(out / "cases.parquet").query("policy == 'atcs'")
        return json.JSONDecoder().raw_decode(text)[0], (out / "plans.csv").read_text(), cases

    return run


@pytest.fixture
def calibrate(orrl):
    def run(log, *flags):
        log.to_csv("log.csv", index=False)
        status, text = orrl("calibrate", "log.csv", "--out", "s.toml", *flags)
        assert status == 0, text
        Path("s.toml").write_text(
            Path("s.toml").read_text().replace("[lists]", "[lists]\npool = 4")
        )
        return load_scenario("s.toml")

    return run


@pytest.mark.slow
@pytest.mark.parametrize("lacks", [[], ["Room", "Booked room", "Booked start"]])
def test_no_held_out_outcome_changes_a_plan_or_a_forecast(backtest, calibrate, lacks):
    log = made_up_log(15)
    log["Booked room"] = log["Room"]
    other, later = log.copy(), log["In room"] >= "2025-03-26"
    other.loc[later, "In room"] += pd.Timedelta("7min")
    other.loc[later, "Out of room"] = other["In room"] + pd.to_timedelta(20 + log.index % 9, "min")
    other.loc[later, "Room"] = log["Room"].map({"R1": "R2", "R2": "R3", "R3": "R1"})
    calibrate(other.drop(columns=lacks))
    fitted = {path: path.read_text() for path in Path().glob("s.*")}
    for path in fitted:
        path.unlink()
    calibrate(log.drop(columns=lacks))
    assert {path: path.read_text() for path in fitted} == fitted and len(fitted) == 3
    ours, theirs = (backtest(one.drop(columns=lacks), "s.toml") for one in (log, other))
    assert ours[1] == theirs[1] and len(ours[1].splitlines()) == 1 + later.sum()
    assert ours[0]["length_error_minutes"] < 15 < theirs[0]["length_error_minutes"]
    assert not any("booked_room column" in line for line in ours[0]["cautions"])


@pytest.mark.slow
def test_a_later_log_keeps_its_surgeons_and_its_empty_rooms_stay_shut(backtest, calibrated):
    log = made_up_log(4, seed=3, cases=5, delay=10, shut=lambda room, day: room == "R2")
    log[[*ACTUAL, "Booked start"]] += pd.Timedelta("350D")
    log.loc[log["Room"] == "R3", "Surgeon"] = "Dr Newcomer"
    text = (calibrated / "suite.toml").read_text().splitlines()
    any_type = "\n".join(
        line.split(", types")[0] + " }" if line.startswith("R") else line for line in text
    )
    Path("any.toml").write_text(any_type.replace('"suite.', f'"{calibrated}/suite.'))
    found, _, cases = backtest(log, "any.toml")
    assert set(cases["room"].dropna()) == {0, 2}
    assert cases["surgeon"].notna().sum() == 20
    said = " ".join(found["cautions"])
    assert "1 of 3 surgeons were not matched" in said and "no booked_room column" in said
    assert found["start_error_minutes"] < 0.7 * found["booked_start_error_minutes"]
    late = found["match"]["Minutes from booked time to wheels-in"]
    assert late["replayed"] == pytest.approx(late["real"], abs=8)
    assert list(found["levers"])[:2] == ["forecasts", "the plan"]
    assert 1 in set(backtest(log, "any.toml", "--open-empty-rooms")[2]["room"])


@pytest.mark.slow
def test_a_given_closing_time_turns_late_work_into_overtime(backtest, calibrate):
    log = made_up_log(12)
    scenario = calibrate(log, "--closes", "12:00")
    assert {room.closes for room in scenario.room_table.values()} == {"12:00"}
    found = backtest(log, "s.toml")[0]
    ends = (
        log[log["In room"] >= "2025-03-24"]
        .groupby([log["In room"].dt.date, "Room"])["Out of room"]
        .max()
    )
    real = (ends.dt.hour + ends.dt.minute / 60 - 12).clip(lower=0).sum() / 2
    assert found["headroom_parts"]["overtime"] == pytest.approx(17.5 * real, rel=0.2)
    assert "inferred" not in " ".join(found["cautions"])
    assert (found["trusted"], found["saving"], found["options"]) == (False, None, None)
    assert "too short to judge" in found["findings"][1]


@pytest.mark.slow
def test_a_day_without_a_list_thins_no_list(calibrate):
    log = made_up_log(10).assign(Priority="elective")
    sundays = log[:5].assign(Priority="emergency", Case=list("abcde"))
    sundays[ACTUAL] -= pd.Timedelta("1D")
    scenario = calibrate(pd.concat([sundays, log]), "--hold-out", 0)
    assert sum(kind.cases_a_day for kind in scenario.types.values()) == pytest.approx(12)


@pytest.mark.slow
def test_a_room_is_shut_on_its_weekday_on_drawn_days_too(calibrated):
    scenario = load_scenario(calibrated / "suite.toml")
    assert {day: one.shut for day, one in scenario.weekdays.items() if one.shut} == {
        "friday": ("R3",)
    }
    data = scenario.model_dump()
    data["weekdays"] = {"friday": data["weekdays"]["friday"]}
    data["types"]["emergency"]["arrivals_per_hour"] = 1
    cases = evaluate(type(scenario)(**data), "as-booked", days=20).cases
    assert set(cases["room"].dropna()) == {0, 1}
    assert not cases["type"].str.startswith("Urology").any()


def test_only_a_lasting_change_in_a_day_s_size_shortens_the_span():
    rng, days = np.random.default_rng(0), np.arange(600)
    assert steady_span(rng.poisson(20, 600)) == 600
    assert steady_span(rng.poisson(np.where(days % 250 < 25, 12, 20))) == 600
    assert steady_span(rng.poisson(np.where(days < 450, 20, 13))) == pytest.approx(150, abs=5)
