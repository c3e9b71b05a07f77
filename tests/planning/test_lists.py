import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from orrl import check_schedule, load_scenario
from orrl.planning import day_source
from orrl.planning.list_search import plan_list
from orrl.scenario import ListedCase
from orrl.scenario.lists import draw_list
from tests.support import fixed, hospitals, hourly


def assert_valid(scenario, plan):
    """A plan is a schedule in which every case takes its planned time and is never kept waiting."""
    types, surgeons = list(scenario.types), [*scenario.surgeons, None]
    rows = [
        {
            "type": types[c.type],
            "arrival": 0,
            "reference": c.start,
            "duration": c.duration,
            "room": c.room,
            "start": c.start,
            "setup": c.setup,
            "surgeon": surgeons[c.listed.surgeon],
        }
        for c in plan.cases
    ]
    check_schedule(scenario, rows)
    for case in plan.cases:
        assert case.listed.room in (-1, case.room)
        assert case.listed.start in (-1, case.start)


@given(hospitals())
def test_a_planned_list_passes_the_checker(scenario):
    rng = np.random.default_rng(0)
    cases = draw_list(scenario, rng)
    cases += [
        ListedCase(case.type, case.surgeon, room=0, start=int(rng.integers(4)))
        for case in cases[:2]
    ]
    plan = plan_list(scenario, cases)
    assert_valid(scenario, plan)
    assert len(plan.cases) + len(plan.left_out) == len(cases)


def test_cp_sat_finds_the_packing_that_longest_first_misses():
    scenario = hourly({"a": fixed("elective", 1, cases_a_day=1)}, rooms=2, hours=6)
    plan = plan_list(
        scenario, [ListedCase(0, booked_minutes=60 * hours) for hours in (3, 3, 2, 2, 2)]
    )
    assert (plan.status, max(case.finish for case in plan.cases)) == ("optimal", 6)


LIST = """case,type,surgeon,booked minutes,room,start
=1+1,general,G1,100,,
B,General,G1,,General 2,10:00
C,robotic,G3,200,,
D,robotic,G4,120,,
"""


def test_plan_writes_clock_times_and_a_chart_from_csv_or_xlsx(orrl, tmp_path):
    (tmp_path / "list.csv").write_text(LIST)
    pd.read_csv("list.csv").assign(case=["A", "B", "C", "D"]).to_excel("list.xlsx", index=False)
    for name in ("csv", "xlsx"):
        status, text = orrl(
            "plan", f"list.{name}", "--scenario", "hospital", "--out", f"{name}.csv"
        )
        assert status == 0, text
    plan = pd.read_csv("csv.csv", index_col="case")
    assert plan.values.tolist() == pd.read_csv("xlsx.csv", index_col="case").values.tolist()
    assert plan.loc["B", ["room", "start"]].tolist() == ["General 2", "10:00"]
    assert plan.loc["'=1+1", ["start", "end"]].tolist() == ["08:00", "09:40"]
    first, second = plan.loc[["C", "D"]].sort_values("start").itertuples()
    assert first.end <= second.start  # one robot
    assert "<svg" in (tmp_path / "csv.html").read_text()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("E,general,G9,,,", "row 6: unknown surgeon 'G9'"),
        ("E,genral,,,,", "Did you mean 'general'"),
        ("B,general,,,,", "'B' is listed twice"),
        ("E,general,,long,,", "booked minutes 'long'"),
        ("E,joint,,,Robot,", "E: its fixed room, Robot, may not take joint"),
        ("E,joint,,,,19:00", "E: no room that may take it is open at its fixed start, 19:00"),
        ("E,general,,,General 2,10:00", "is free at its fixed start, 10:00"),
        ("\n".join(f"E{n},joint,O1,240,," for n in range(4)), "O1 has 17.7 hours of cases"),
    ],
)
def test_a_list_that_is_wrong_or_cannot_fit_is_explained(orrl, tmp_path, rows, message):
    (tmp_path / "list.csv").write_text(LIST + rows)
    status, text = orrl("plan", "list.csv", "--scenario", "hospital")
    assert (status, len(list(tmp_path.iterdir()))) == (2, 1)
    assert message in text


def planned_hours(lengths, room=None, surgeon=None, **more):
    """The (start, finish) of each case in one room, in hours from 08:00."""
    types = {"a": fixed("elective", 1, cases_a_day=1)}
    scenario = hourly(types, rooms={"A": room or {}}, surgeons={"S": surgeon or {}}, **more)
    plan = plan_list(scenario, [ListedCase(0, 0, booked_minutes=60 * hours) for hours in lengths])
    assert_valid(scenario, plan)
    return [(case.start, case.finish) for case in plan.cases]


@pytest.mark.parametrize("whose", ["room", "surgeon"])
@pytest.mark.parametrize(
    ("lengths", "break_at", "expected"),
    [
        ([4, 3], ["11:00", "12:00"], [(0, 3), (4, 8)]),  # the longest no longer goes first
        ([3], ["10:00", "11:00"], [(3, 6)]),  # it waits for the afternoon
        ([3, 2, 2], ["12:00", "13:00"], [(0, 2), (2, 4), (5, 8)]),
        ([6], ["12:00", "13:00"], [(0, 6)]),  # no gap is long enough
        ([4, 4], ["10:00", "12:00"], [(0, 4), (4, 8)]),  # else one case would be left out
    ],
)
def test_cases_are_planned_clear_of_breaks_where_a_gap_allows(whose, lengths, break_at, expected):
    assert planned_hours(lengths, **{whose: {"breaks": [break_at]}}) == expected


def test_a_fixed_start_in_a_break_is_explained():
    rooms = {"A": {"breaks": [["10:00", "11:00"]]}}
    scenario = hourly({"a": fixed("elective", 1, cases_a_day=1)}, rooms=rooms)
    [(_, reason)] = plan_list(scenario, [ListedCase(0, start=2)]).left_out
    assert "open at its fixed start, 10:00" in reason


def test_drawn_hospital_lists_are_valid():
    scenario = load_scenario("hospital")
    assert_valid(scenario, day_source(scenario).plan)
