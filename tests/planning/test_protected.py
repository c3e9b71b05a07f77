"""Plans keep to each case's window, say what they change, and never fill at a patient's cost."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from orrl.planning import tomorrow
from orrl.planning.fill import fill
from orrl.planning.tomorrow import NoPlace, plan_day
from orrl.report import plan_words
from orrl.scenario import ListedCase
from tests.planning.test_sampled import booked, suite


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(tomorrow, "LEAST_EFFORT", 2e5)


def plan(orrl, rows, *flags):
    Path("list.csv").write_text(rows)
    status, text = orrl("plan", "list.csv", "--scenario", "hospital", "--out", "p.csv", *flags)
    assert status == 0, text
    return pd.read_csv("p.csv", index_col="case"), text


@pytest.mark.parametrize(
    "bookings",
    [
        ("", "", "", ""),
        (",booked start,booked room", *(f",{at},General 1" for at in ("08:00", "10:00", "12:00"))),
    ],
)
def test_an_earliest_start_and_a_deadline_hold(orrl, bookings):
    rows = [
        "case,type,surgeon,booked minutes,earliest start,deadline",
        "A,general,G1,80,12:30,",
        "B,general,G1,80,,",
        "C,general,G1,80,,10:00",
    ]
    made, text = plan(orrl, "\n".join(map(str.__add__, rows, bookings)))
    assert (
        made.loc["A", ["start", "start_low"]].min() >= "12:30" and made.loc["C", "end"] <= "10:00"
    )
    assert ("deadline requires this" in text) == bool(bookings[0])


def test_a_window_that_cannot_be_kept_is_refused_or_shown():
    cases = [replace(case, deadline=1) for case in booked((1, 0, 0), (1, 0, 1))]
    with pytest.raises(NoPlace, match="so that it ends by 09:00"):
        plan_day(suite(), cases)
    assert "100% chance of ending later" in plan_words.risks(plan_day(suite(), cases, "order"))[0]


def test_cases_to_follow_keep_their_places_between_booked_times(orrl):
    times = [
        "2025-03-13 08:45",
        "2025-03-13 TF",
        "2025-03-13 13:30",
        "2025-03-13 to follow",
        "2025-03-13 T/F",
    ]
    rows = [f"K{n},{at},day_case,General 1,40" for n, at in enumerate(times)]
    made, _ = plan(
        orrl, "\n".join(["Case,Booked start,Service,Room,Booked minutes", *rows]), "--keep", "order"
    )
    assert (list(made.index), made["start"].iloc[0]) == (["K0", "K1", "K2", "K3", "K4"], "08:45")


def test_only_cases_that_fit_at_no_risk_to_the_booked_are_offered():
    scenario = suite(rooms=2, hours=4)
    # Room 1 has a certain gap of two hours. Room 2's case takes one hour or three.
    day = plan_day(scenario, booked((1, 0, 0), (1, 0, 3), (0, 1, 0)), "order")
    waiting = [ListedCase(kind, label=name) for kind, name in ((0, "coin"), (1, "a"), (1, "b"))]
    filled = fill(day, scenario, waiting)
    assert ([offer.case.label for offer in filled.offers], filled.too_risky) == (
        ["a", "b"],
        ["coin"],
    )
    assert [offer.added_risk for offer in filled.offers] == [0, 0]


def test_a_waiting_list_is_offered_beside_the_plan_and_leaves_it_as_it_was(orrl):
    rows = "case,type,booked minutes,booked room,booked start\nA,general,100,General 1,08:00"
    Path("wait.csv").write_text(
        "case,type,booked minutes\nA,general,100\n=W,day_case,40\nX,general,900"
    )
    made, text = plan(orrl, rows, "--fill", "wait.csv")
    assert (list(made.index), list(pd.read_csv("p.offers.csv")["case"])) == (["A"], ["'=W"])
    assert "booked already: 1" in text and "From the waiting list" in Path("p.html").read_text()


def test_a_long_list_gets_many_changes_that_all_hold_in_the_end(monkeypatch):
    monkeypatch.setattr(tomorrow, "MOST_IF_BOOKED", 1.5e6)
    monkeypatch.setattr(tomorrow, "LONG_LIST", 1)
    scenario = suite(rooms=20, hours=4)
    # Every other room has an hour too much, and the rest have hours to spare.
    rows = [(1, room, slot) for room in range(20) for slot in range(5 if room % 2 else 1)]
    day = plan_day(scenario, booked(*rows))
    assert (day.steps[0].before.totals.put_off, day.forecast.totals.put_off) == (
        10,
        pytest.approx(0, abs=3),
    )
    moves = re.findall(
        r"Move case (\d+) from \D+\d+ to Room (\d+), .*?, at (\d\d):00",
        " ".join(plan_words.changes(day)),
    )
    assert len(moves) > 6 and len({case for case, _, _ in moves}) == len(moves)
    for case, room, hour in moves:
        assert day.table.spots[int(case)][:2] == (int(room) - 1, int(hour) - 8)


def test_a_quick_turnover_lets_no_moved_case_in_before_its_list_begins(orrl):
    Path("quick.toml").write_text(
        'format_version = 1\nextends = "hospital"\ndelays."General 1".later = [-15]\n'
    )
    rows = "case,type,booked minutes,deadline,booked start,booked room\n"
    rows += "A,general,80,,08:00,General 1\nB,general,80,10:00,10:00,General 1\n"
    made, _ = plan(orrl, rows, "--scenario", "quick.toml", "--keep", "rooms")
    assert made.loc["B", ["start", "expected_start"]].tolist() == ["08:00", "08:00"]


def test_an_offer_says_so_if_its_surgeon_has_no_case_that_day(orrl):
    Path("waiting.csv").write_text("case,type,surgeon\nW1,day_case,G1\nW2,day_case,G2\n")
    rows = "case,type,surgeon,booked start,booked room\nA,general,G1,08:00,General 1\n"
    _, text = plan(orrl, rows, "--fill", "waiting.csv")
    assert "surgeon is free for W2." in " ".join(text.split())


def test_a_waiting_list_s_error_does_not_offer_the_day_s_flags_as_its_cure(orrl):
    Path("waiting.csv").write_text("case,thing\nW1,day_case\nW2,general\n")
    Path("list.csv").write_text("case,type\nA,general\n")
    status, text = orrl("plan", "list.csv", "--scenario", "hospital", "--fill", "waiting.csv")
    assert status == 2 and "waiting list itself" in text and "whole command" not in text


def test_a_case_that_may_not_start_until_its_room_has_closed_goes_elsewhere(orrl):
    rows = "case,type,not before,booked start,booked room\n"
    rows += "A,day_case,15:10,08:30,Day unit\nB,general,,08:00,General 1\n"
    made, _ = plan(orrl, rows)
    assert made.loc["A", ["room", "start"]].tolist() == ["General 1", "15:10"]
    assert "wait until 15:10" in Path("p.html").read_text()


def test_one_unreadable_deadline_does_not_drop_the_others(orrl):
    Path("list.csv").write_text("case,type,finish by\nA,general,13:00\nB,general,noon\n")
    status, text = orrl("plan", "list.csv", "--scenario", "hospital")
    assert status == 2 and "row 3" in text and "noon" in text
