"""On an untidy log, a replay gives back each day, and made-up days look like the real ones."""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orrl import check_schedule, evaluate, load_scenario
from orrl.calibration.replay.days import Replay
from orrl.calibration.replay.period import Asked, Period
from orrl.calibration.replay.savings import Savings
from orrl.caselog.logs.log import read_log
from orrl.caselog.stored.suite_files import load_suite_files
from orrl.cli import main
from orrl.measures import Played, measure
from orrl.planning import day_source
from orrl.policies.base import Policy
from orrl.policies.rules import tuning, untuned
from orrl.policies.staffed import play_staffed
from orrl.scenario.world import World, load_shift
from orrl.sim import Simulator, Stream
from orrl.views import view_of
from tests.logs import ACTUAL, room_finishes, untidy_log

LOG = untidy_log()
IS_LATER = LOG["In room"] >= "2025-04-23"
CLOSES = 15 * 60


@pytest.fixture(autouse=True)
def briefly_tuned_rules(monkeypatch, without_projected):
    monkeypatch.setattr(tuning, "CASES_TO_FIT_ON", 1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("untidy")
    LOG.to_csv(folder / "log.csv", index=False)
    flags = "--out", str(folder / "suite.toml"), "--closes", "15:00"
    with pytest.raises(SystemExit, match="0"):
        main(["calibrate", str(folder / "log.csv"), *flags])
    return folder


@pytest.fixture
def replay(folder, tmp_path):
    def of(log, finishes_lists=True):
        log.to_csv(tmp_path / "other.csv", index=False)
        scenario = load_scenario(folder / "suite.toml")
        files = load_suite_files(scenario, folder / "suite.toml")
        period = Period(read_log(tmp_path / "other.csv", scenario.log), scenario, files, Asked())
        return Replay(scenario, period.cases, finishes_lists)

    return of


def open_days(replay):
    return replay.days([replay.open_to_change(day, day.booked.spots) for day in replay.logged])


def finishes_in(cases, scenario):
    ends = cases["start"] + cases["setup"] + cases["duration"]
    dawn = pd.Timedelta(f"{scenario.day.start}:00").total_seconds() / 60
    rooms = cases["room"].map(dict(enumerate(scenario.room_names)))
    return (dawn + 5 * ends).groupby([cases["day"], rooms]).max()


class Idle(Policy):
    name = "idle"

    def choose(self, simulator):
        return simulator.masks().argmax(axis=1)


@pytest.mark.slow
def test_a_day_that_is_replayed_as_it_was_run_ends_as_it_did(orrl, folder):
    flags = "--policy", "atcs", "--out", "b", "--json", "--hour-cost", 600, "--currency", "EUR"
    text = orrl("backtest", folder / "log.csv", "--scenario", folder / "suite.toml", *flags)[1]
    found, cases = json.JSONDecoder().raw_decode(text)[0], pd.read_parquet("b/cases.parquet")
    assert (len(cases), cases["start"].notna().all()) == (2 * IS_LATER.sum(), True)
    real = room_finishes(LOG[IS_LATER])
    ours = finishes_in(cases[cases["policy"] == "as-booked"], load_scenario(folder / "suite.toml"))
    assert np.abs(ours.to_numpy() - real.to_numpy()).max() <= 2.5
    overtime = (real - CLOSES).clip(0).sum()
    assert found["real"]["overtime_minutes"] == pytest.approx(overtime / found["days"], abs=1e-3)
    assert (found["trusted"], set(found["rooms"])) == (True, set(LOG["Room"]))
    assert found["levers"]["forecasts"]["overtime"] == {"mean": 0, "low": 0, "high": 0}
    page = Path("b/report.html").read_text()
    worked = found["real"]["worked_overtime_minutes"] * found["days"]
    assert worked < overtime and f"costing {float(f'{10 * worked:.3g}'):,.0f} EUR" in page
    assert [word for word in ("reward", "atcs", "Dr ") if word in page.split("Appendix")[1]] == []


@pytest.mark.slow
def test_a_scenario_that_is_unlike_the_days_names_the_room_and_claims_nothing(orrl, folder):
    Path("slow.toml").write_text(f"extends = '{folder / 'suite.toml'}'\nday.idle_minutes = 70")
    flags = "--scenario", "slow.toml", "--policy", "atcs", "--from", "2025-04-01", "--out", "b"
    text = orrl("backtest", folder / "log.csv", *flags)[1]
    assert ("No saving is claimed" in text, "R2 (" in text, "Instead" in text) == (
        True,
        True,
        False,
    )
    assert "EUR" not in text and "Calibration saw 19 of these days" in text


def test_no_outcome_shows_in_a_plan_or_a_first_observation(replay):
    other = LOG.copy()
    other.loc[IS_LATER & (LOG["Room"] != "Night"), ACTUAL] += pd.Timedelta("150min")
    other.loc[IS_LATER, "Out of room"] = other["In room"] + pd.Timedelta("12min")
    ours, theirs = replay(LOG), replay(other)
    assert [d.booked.spots for d in ours.logged] == [d.booked.spots for d in theirs.logged]
    listed = [n for n, day in enumerate(ours.logged) if day.booked.spots]
    for view in ("types", "cases"):
        seen = [
            view_of(r.suite, view).observe(Simulator(r.suite, open_days(r).select(listed)))
            for r in (ours, theirs)
        ]
        assert np.array_equal(*seen) and seen[0].any()


@pytest.mark.parametrize("must_finish", [True, False])
def test_no_policy_saves_by_putting_a_patient_off_unless_it_is_allowed(replay, must_finish):
    made = replay(LOG, must_finish)
    played = Played(play_staffed(Idle(), made.suite, open_days(made), made.shut))
    left = sum(
        days.sum()
        for days in measure(played, ["electives_put_off", "nonelectives_unserved"]).values()
    )
    assert (left == 0) == must_finish


def test_a_patient_who_came_late_in_the_day_cannot_be_brought_forward(replay):
    times = [("08:00", "09:00"), ("09:20", "10:00"), ("19:00", "20:00")]
    rows = [["R2", "Dr Two", *(pd.Timestamp(f"2025-05-05 {at}") for at in pair)] for pair in times]
    made = replay(pd.concat([LOG[~IS_LATER], pd.DataFrame(rows, columns=LOG.columns)]))
    assert [day.date for day in made.logged] == [date(2025, 5, 5)]
    played = Played(play_staffed(untuned("atcs"), made.suite, open_days(made), None))
    assert made.minutes(played.wheels_in.max()) == 19 * 60
    assert measure(Played(Savings(made, made.shut).real), ["overtime"])["overtime"] * 5 == 300


def test_made_up_days_use_rooms_and_end_as_the_log_s_did(folder):
    scenario = load_scenario(folder / "suite.toml")
    assert (scenario.log.on_call_rooms, scenario.room_count) == (("Night",), 5)
    results = evaluate(scenario, "as-booked", days=300)
    ours = finishes_in(results.cases.dropna(subset="start"), scenario)
    real = room_finishes(LOG[~IS_LATER & (LOG["In room"].dt.day_of_week < 5)])
    for measured in (
        lambda ends: ends.groupby(level=0).size().mean() * 100,
        lambda ends: ends.groupby(level=0).median().mean(),
        lambda ends: (ends - CLOSES).clip(0).groupby(level=0).sum().mean(),
    ):
        assert measured(ours) == pytest.approx(measured(real), abs=20)
    for day, rows in results.cases[results.cases["day"] < 20].groupby("day"):
        reward = check_schedule(scenario, rows.to_dict("records"))["reward"]
        assert reward == pytest.approx(results.days["reward"][day])


def test_logged_days_follow_edits_and_shifts_and_do_not_depend_on_their_batch(folder, tmp_path):
    def drawn(edit="", shift=None):
        (tmp_path / "e.toml").write_text(f"extends = '{folder / 'suite.toml'}'\n{edit}")
        source = day_source(load_scenario(tmp_path / "e.toml")).within(World(load_shift(shift)))
        cases = source.draw(0, range(400)).cases
        urgency = np.append(source.suite.types["urgency"], -1)[cases["type"]]
        return np.array(
            [(urgency == 0).sum(), (urgency > 0).sum(), cases["duration"][urgency == 0].mean()]
        )

    source = day_source(load_scenario(folder / "suite.toml"))
    usual, daily = drawn(), source.scenario.types["elective"].cases_a_day
    assert drawn(f"types.elective.cases_a_day = {1.3 * daily}")[0] == pytest.approx(
        1.3 * usual[0], rel=0.02
    )
    assert drawn("day.length_minutes = 1440")[1] == usual[1]
    assert drawn(shift={"arrivals": 2, "lengths": 1.2}) == pytest.approx(
        usual * [1, 2, 1.2], rel=0.05
    )
    alone, among = source.draw(3, range(7, 8)), source.draw(3, range(9))
    assert alone.cases[0].tolist() == among.cases[7, : alone.cases.shape[1]].tolist()
    suite, days = source.staffed_alike(0, range(30), Stream.TRAINING)
    assert suite.room_calendar.open_time[
        days.cases["planned_room"][days.cases["planned_room"] >= 0]
    ].all()
    assert not suite.room_calendar.open_time.all()


def test_a_room_that_stood_free_for_a_case_lends_no_delay_to_other_cases(orrl, tmp_path):
    rows = []
    for number, day in enumerate(pd.bdate_range("2025-03-03", periods=30)):
        # Every other day's first booking fell through, and the second was fetched early.
        booked = 9.5 if number % 2 else 8
        for hour, due, asked in ((8, booked, None), (9.25, booked + 1.25, None), (12, None, 11.75)):
            at = [h and day + pd.Timedelta(hours=h) for h in (hour, hour + 1, due, asked)]
            rows.append(["A", "emergency" if asked else "elective", *at])
    columns = ["Room", "Urgency", *ACTUAL, "Booked start", "Requested"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "log.csv", index=False)
    orrl("calibrate", tmp_path / "log.csv", "--out", tmp_path / "s.toml", "--closes", "15:00")
    scenario = load_scenario(tmp_path / "s.toml")
    assert {*scenario.delays["A"].first, *scenario.delays["A"].later} == {0}
    cases = evaluate(scenario, "as-booked", days=20).cases.query("urgency == 'emergency'")
    waits = 5 * (cases["start"] + cases["setup"] - cases["arrival"])
    assert waits.mean() == pytest.approx(15, abs=5)
