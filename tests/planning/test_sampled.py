"""Plans that are searched and forecast on sampled days."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

from orrl import load_scenario
from orrl.caselog.lists.daylist import DayList
from orrl.planning import day_source, planned_pool, tomorrow
from orrl.planning.list_search import solve_list
from orrl.planning.sampled import SampledDays
from orrl.planning.tomorrow import NoPlace, plan_day
from orrl.policies.rules import untuned
from orrl.scenario import ListedCase
from orrl.scenario.lists import draw_list
from orrl.sim import Stream
from tests.planning.test_lists import assert_valid
from tests.support import fixed, hospitals, hourly

COIN = {"law": "empirical", "minutes": [60, 180]}


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(tomorrow, "LEAST_EFFORT", 2e5)


def suite(rooms=1, hours=4, **more):
    types = {
        "coin": {"urgency": "elective", "duration": COIN, "utility": 10, "cases_a_day": 1},
        "hour": fixed("elective", 1, cases_a_day=1),
    }
    return hourly(types, rooms, hours, costs={"overtime_per_hour": 5, "moved_case": 0.5}, **more)


def booked(*rows):
    """Each is a type, a room, a slot and perhaps a surgeon."""
    return [
        ListedCase(kind, *surgeon, label=str(number), booked_room=room, booked_slot=slot)
        for number, (kind, room, slot, *surgeon) in enumerate(rows)
    ]


def test_the_forecast_of_a_day_that_can_be_worked_by_hand():
    # The second starts after 1 or 3 hours. The third starts only if both take one.
    made = plan_day(suite(), booked((0, 0, 0), (0, 0, 1), (1, 0, 2)), "order").forecast
    assert (made.start.low.tolist(), made.start.high.tolist()) == ([0, 1, 2], [0, 3, 2])
    assert made.chance_put_off == pytest.approx([0, 0, 0.75], abs=0.04)
    assert made.chance_overtime == pytest.approx([0.25], abs=0.04)
    assert [times[0] for times in made.finish] == [4, 3, 6]
    assert made.totals.reward == pytest.approx(20 + 10 / 4 - 5 * 2 / 4, abs=0.6)


@pytest.mark.parametrize(
    ("keep", "orders"),
    [("order", [[0, 1], []]), ("rooms", [[1, 0], []]), ("nothing", None)],
)
def test_keep_says_how_much_may_change(keep, orders):
    day = plan_day(suite(rooms=2, hours=3), booked((0, 0, 0), (1, 0, 2)), keep)
    found = [list(order) for order in day.table.orders.values()]
    assert found == orders or (orders is None and sorted(found) == [[0], [1]])
    gains = [step.after.totals.reward - step.before.totals.reward for step in day.steps]
    assert sum(gains) == pytest.approx({"order": 0, "rooms": 2.5, "nothing": 5}[keep], abs=0.6)


def test_a_surgeon_s_cases_are_not_parted():
    scenario = suite(rooms=2, hours=3, surgeons={"S": {}})
    day = plan_day(scenario, booked((0, 0, 0, 0), (1, 0, 2, 0)))
    assert sorted(day.table.orders.values()) == [(), (1, 0)]


def test_nothing_changes_where_no_plan_is_clearly_better():
    day = plan_day(suite(rooms=2, hours=8), booked((0, 0, 0), (0, 0, 2), (1, 1, 3)))
    assert (day.steps, [day.table.spots[n][:2] for n in range(3)]) == ((), [(0, 0), (0, 2), (1, 3)])
    assert day.forecast.start.low[2] == 3  # a room does not begin before its first booking


@settings(max_examples=8)
@given(hospitals())
def test_a_searched_plan_still_passes_the_checker(scenario):
    try:
        day = plan_day(scenario, draw_list(scenario, np.random.default_rng(0)))
    except NoPlace as full:
        assert full.left_out
    else:
        assert_valid(scenario, day.plan)


def test_the_search_beats_cp_sat_on_days_that_it_never_saw():
    source, rule = day_source(load_scenario("hospital")), untuned("coordinator")
    table = plan_day(
        source.scenario, draw_list(source.scenario, np.random.default_rng([77, 5]))
    ).table
    fresh = SampledDays(source, table.problem, range(1000), Stream.TEST)
    assert (
        fresh.rewards(table.spots, rule) - fresh.rewards(solve_list(table.problem)[0], rule)
    ).mean() > 2


def test_a_list_in_hours_under_longer_headings_is_booked_and_not_fixed(tmp_path):
    (tmp_path / "list.csv").write_text(
        "Theatre list\ncase,type,duration,Theatre No,Scheduled start\n"
        "A,general,1.5,General 2,10:00\nB,joint,2,,\nPrinted on: Monday\n"
    )
    cases = DayList(tmp_path / "list.csv", load_scenario("hospital")).cases
    assert [(c.booked_minutes, c.booked_room, c.booked_slot, c.room, c.start) for c in cases] == [
        (90, 1, 24, -1, -1),
        (120, -1, None, -1, -1),
    ]


def test_the_other_columns_of_a_list_written_for_orrl_stay_notes(tmp_path):
    rows = [
        "case,type,duration,Location,Doctor,Pre-op date,status",
        "A,day_case,10,Ward 4,GP,2026-01-20,Not done yet",
        "B,day_case,5,Ward 5,GP,2026-01-21,",
    ]
    (tmp_path / "list.csv").write_text("\n".join(rows))
    cases = DayList(tmp_path / "list.csv", load_scenario("hospital")).cases
    assert cases == [
        ListedCase(0, booked_minutes=10, label="A"),
        ListedCase(0, booked_minutes=5, label="B"),
    ]


def test_a_list_that_is_too_full_is_planned_and_prints_a_sheet_a_room(orrl, browser):
    rows = [f"<b>J{n},joint,O1,200,Ortho 1" for n in range(4)] + ["G,general,G1,60,General 1"]
    Path("list.csv").write_text("\n".join(["Case ID,Service,Surgeon,Duration,Room", *rows]))
    status, text = orrl(
        "plan", "list.csv", "--scenario", "hospital", "--keep", "order", "--out", "p.csv"
    )
    assert (status, "At risk of being put off: <b>J3 (" in text) == (0, True), text
    plan = pd.read_csv("p.csv", index_col="case")
    assert plan["chance_put_off"]["<b>J3"] > 0.7 > 0.05 > plan["chance_put_off"]["<b>J0"]
    assert (plan["ready_by"] <= plan["start_low"]).all() and (
        plan["start_low"] <= plan["start_high"]
    ).all()
    page = browser.new_page()
    page.goto(Path("p.html").resolve().as_uri())
    assert page.locator("h2").all_inner_texts() == [
        "Changes worth making",
        "The day",
        "General 1",
        "Ortho 1",
    ]
    assert page.locator("b").count() == 0
    sheets = page.pdf(format="A4").count(b"/Type /Page\n")
    page.evaluate(
        "document.querySelectorAll('.sheet, .sheet ~ *').forEach((part) => part.remove())"
    )
    assert sheets == page.pdf(format="A4").count(b"/Type /Page\n") + 2
    page.close()


def test_training_draws_planned_lists_beside_drafts_and_shares_them_among_suites(monkeypatch):
    types = {"a": fixed("elective", 1, cases_a_day=3)}
    sources = [day_source(hourly(types, rooms, lists={"pool": 8})) for rooms in (1, 2)]
    fixed_list = day_source(hourly(types))
    monkeypatch.setattr(planned_pool, "remembered", lambda key, kind, work_out: work_out())
    monkeypatch.setattr(
        planned_pool, "plan_day", lambda *list, shut: SimpleNamespace(plan="planned")
    )
    first, unchanged, second = planned_pool.for_training([sources[0], fixed_list, sources[1]], 3)
    assert unchanged is fixed_list
    for source, drafts, planned in zip((first, second), sources, (2, 1), strict=True):
        plans = source.pool.plans(Stream.TRAINING, range(source.pool.size))
        assert plans == ["planned"] * 4 * planned + drafts.pool.plans(Stream.TRAINING, range(8))
