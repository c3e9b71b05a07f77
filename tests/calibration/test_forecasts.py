"""The model of a case's length, the key to the surgeons, and a hospital's own list."""

import json
import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from orrl import load_scenario
from orrl.caselog.lists.daylist import DayList
from orrl.caselog.stored.suite_files import load_suite_files
from orrl.desk.log.store import Store
from orrl.desk.service.desk import Desk
from orrl.desk.web.app import build_app
from orrl.errors import InputError
from orrl.planning import day_source
from orrl.policies import load_policy
from tests.desk.conftest import DAY, Client
from tests.logs import ACTUAL, last_day, made_up_log
from tests.support import FIXTURES

WEEK = made_up_log(days=4, seed=5)
EXPORT = last_day(WEEK).reset_index(drop=True)


@pytest.fixture
def listed(calibrated, tmp_path):
    def read(frame, path=calibrated / "suite.toml", **options):
        frame.to_csv(tmp_path / "list.csv", index=False)
        scenario = load_scenario(path)
        suite_files = load_suite_files(scenario, path)
        return DayList(tmp_path / "list.csv", scenario, suite_files=suite_files, **options)

    return read


@pytest.mark.slow
def test_the_forecast_beats_the_booking_on_later_days_and_its_range_holds(orrl, calibrated):
    found = json.loads(orrl("calibrate", calibrated / "log.csv", "--json")[1])["forecast"]
    assert found["error_minutes"] < 12 < 30 < found["baseline_error_minutes"]
    assert 0.7 < found["coverage_80"] < 0.9


def test_a_model_that_knows_no_more_than_the_booking_is_not_kept(orrl):
    log = made_up_log(days=12).drop(columns=["Procedure", "Surgeon"])
    log["Out of room"] = log["In room"] + pd.to_timedelta(30 + log.index % 5, "min")
    log.to_csv("log.csv", index=False)
    assert "No model of a case's length" in orrl("calibrate", "log.csv", "--out", "s.toml")[1]
    assert sorted(path.name for path in Path().iterdir()) == ["log.csv", "s.toml"]


def test_only_the_private_key_holds_names_and_no_file_holds_rare_text(calibrated):
    key = calibrated / "suite.key.json"
    assert (key.stat().st_mode & 0o77, "Dr Quill" in key.read_text()) == (0, True)
    shared = "".join((calibrated / n).read_text() for n in ("suite.toml", "suite.forecast.json"))
    assert "hip replacement" in shared
    assert [text for text in ("quill", "hidden", "77000", "c1001") if text in shared.lower()] == []


def test_a_case_is_forecast_from_its_procedure_and_surgeon_or_else_its_service(listed):
    rows = [
        ("Ortho", "DR. IMBERT", "Hip replacement"),
        ("Ortho", "Dr Newcomer", "Knee arthroscopy"),
        ("Ortho", "Dr Newcomer", "Something else"),
        ("General", "Varga", "Hernia repair"),
    ]
    day = listed(pd.DataFrame(rows, columns=["Service", "Surgeon", "Procedure"]))
    assert [c.expected_minutes for c in day.cases] == pytest.approx([106, 46, 76, 63], rel=0.12)
    assert [(c.label, c.surgeon >= 0) for c in day.cases] == [
        ("1", True),
        ("2", False),
        ("3", False),
        ("4", True),
    ]
    assert "1 of 3 surgeons were not matched (rows 3, 4)" in day.notes[0]


def test_actual_times_cancelled_rows_and_other_days_change_nothing(listed):
    cases = listed(EXPORT.drop(columns=ACTUAL)).cases
    assert [(c.booked_room, c.booked_slot, c.room, c.start) for c in cases[3:5]] == [
        (0, 57, -1, -1),
        (1, 0, -1, -1),
    ]
    gone = EXPORT[:2].assign(Case=["X", "Y"], Status="Cancelled")
    assert listed(pd.concat([gone, EXPORT])).cases == cases
    assert listed(WEEK, day=date(2025, 3, 13)).cases == cases
    assert listed(EXPORT.loc[EXPORT.index.repeat(2)]).cases == cases


def test_a_column_that_held_actual_times_in_the_log_is_never_a_booking(orrl, listed):
    plain = {"In room": "Start", "Out of room": "End"}
    log = WEEK.drop(columns="Booked start").rename(columns=plain)
    log.to_csv("log.csv", index=False)
    orrl("calibrate", "log.csv", "--out", "plain.toml")
    assert {c.booked_slot for c in listed(log[:12], Path("plain.toml")).cases} == {None}
    assert None not in {c.booked_slot for c in listed(log[:12]).cases}


def test_a_list_takes_the_order_of_dates_from_the_log_and_its_day_shuts_a_room(orrl, listed):
    log = made_up_log(40, shut=lambda room, day: (room, day.day_of_week) == ("R3", 4))
    log.to_csv("log.csv", index=False, date_format="%m/%d/%y %H:%M")
    orrl("calibrate", "log.csv", "--out", "all.toml", "--hold-out", 0)
    friday = EXPORT[:8].drop(columns=ACTUAL).assign(**{"Booked start": "05/02/25 08:00"})
    day = listed(friday, Path("all.toml"))
    assert (day.date, day.shut_on(day.date), day.shut_on(date(2025, 5, 1))) == (
        date(2025, 5, 2),
        (2,),
        (),
    )


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (WEEK, r"several dates \(2025-03-10 from row 2;.*--date 2025-03-13"),
        (EXPORT.replace("Urology", "Eyes"), "rows 10, 11, 12, 13: unknown service 'Eyes'.*Correct"),
        (EXPORT.assign(Room="East 1"), "unknown room 'East 1'.*its suite with --scenario"),
        (EXPORT.drop(columns="Service"), "type or service"),
    ],
)
def test_a_wrong_list_gets_its_rows_and_the_cure(listed, frame, message):
    with pytest.raises(InputError, match=message):
        listed(frame)


@pytest.mark.parametrize(
    ("name", "lost"), [("forecast", "booking and its type alone"), ("key", "no surgeon is recog")]
)
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot read it"),
        ("{", "damaged"),
        ('{"format_version": 1, "calibration": "x"}', "another calibration"),
        ('{"format_version": 2}', "newer orrl"),
    ],
)
def test_a_missing_or_damaged_file_says_what_is_lost(
    listed, calibrated, tmp_path, name, lost, text, cause
):
    file = Path(shutil.copytree(calibrated, tmp_path / "copy")) / f"suite.{name}.json"
    file.write_text(text) if text else file.unlink()
    day = listed(EXPORT, file.with_name("suite.toml"))
    assert (len(day.cases), cause in day.cautions[0], lost in day.cautions[0]) == (12, True, True)


def test_a_scenario_that_extends_a_calibrated_one_finds_its_files(listed, calibrated, tmp_path):
    (tmp_path / "mine.toml").write_text(f"extends = '{calibrated / 'suite.toml'}'")
    assert listed(EXPORT, tmp_path / "mine.toml").cases == listed(EXPORT).cases


def test_an_edited_length_changes_the_forecasts_in_proportion(listed, calibrated, tmp_path):
    usual = listed(EXPORT).cases[0]
    name, kind = list(load_scenario(calibrated / "suite.toml").types.items())[usual.type]
    longer = (
        f"types.'{name}'.duration = {{ law = 'fixed', mean_minutes = {2 * kind.duration.mean} }}"
    )
    (tmp_path / "mine.toml").write_text(f"extends = '{calibrated / 'suite.toml'}'\n{longer}")
    edited = listed(EXPORT, tmp_path / "mine.toml").cases[0]
    assert edited.expected_minutes == pytest.approx(2 * usual.expected_minutes, abs=0.2)


def test_version_1_of_the_forecast_and_the_key_still_give_the_same(listed):
    rows = pd.DataFrame(
        {"Service": ["Ortho"], "Surgeon": "Dr Imbert", "Procedure": "Hip replacement"}
    )
    (case,) = listed(rows, FIXTURES / "v1" / "calibrated" / "suite.toml").cases
    assert (case.surgeon, case.expected_minutes) == (0, 102.5)


def test_an_export_plans_with_no_flags_and_its_starts_are_wheels_in(orrl, calibrated):
    EXPORT.drop(columns=ACTUAL).to_csv("list.csv", index=False)
    flags = "--scenario", calibrated / "suite.toml", "--keep", "order", "--out", "plan.csv"
    status, text = orrl("plan", "list.csv", *flags)
    assert (status, "Dr " in text + Path("plan.html").read_text()) == (0, False)
    plan = pd.read_csv("plan.csv")
    assert plan[["case", "room"]].values.tolist() == EXPORT[["Case", "Room"]].values.tolist()
    assert set(plan["expected_start"][::4]) == {"08:10"}
    expected = pd.to_datetime("2025-03-13 " + plan["expected_start"])
    missed_by = (expected - EXPORT["In room"] - pd.Timedelta("10min")).abs().mean()
    assert (
        missed_by
        < pd.Timedelta("20min")
        < (EXPORT["Booked start"] - EXPORT["In room"]).abs().mean()
    )


def test_the_desk_loads_an_export_as_booked_and_records_an_emergency(calibrated):
    path = calibrated / "suite.toml"
    source = day_source(load_scenario(path))
    suite_files = load_suite_files(source.scenario, path)
    desk = Desk(source, load_policy("as-booked", source), Store(None), suite_files=suite_files)
    client = Client(build_app(desk), base_url="http://127.0.0.1:8000")
    loaded = client.post(
        f"/api/v1/days/{DAY}/list?date=2025-03-13", content=WEEK.to_csv(index=False)
    )
    assert (loaded.status_code, "Dr " in loaded.text) == (201, False)
    cases = client.read("board")["cases"]
    assert [(c["planned_room"], c["due_in_room"]) for c in cases[:2]] == [("R1", 480), ("R1", 575)]
    hips = EXPORT.index[EXPORT["Procedure"] == "Hip replacement"]
    assert {cases[n]["end"] - cases[n]["in_room"] for n in hips} <= {100, 105, 110} and len(hips)
    client.do("arrived", "08:00", case="E", type="emergency")
    assert client.read("recommendations")[0]["case"] == "E"
    friday = client.get("/api/v1/days/2026-03-06/board").json()
    assert [room["is_closed"] for room in friday["rooms"]] == [False, False, True]
