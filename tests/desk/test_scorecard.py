"""A desk in the shadows, its scorecard, and noticing that the model is stale."""

import csv
import json
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from experiments.drift_alerts import alerts, days_at_a_desk
from orrl.desk.log.store import Store
from orrl.desk.score.drift import Reading, drift
from orrl.planning import day_source
from orrl.scenario import load_scenario
from orrl.scenario.world import Shift, World
from tests.desk.conftest import DAY
from tests.desk.messages import siu
from tests.support import fixed, hourly

TYPES = {
    "hip": fixed("elective", 1, cases_a_day=3, unserved_cost=10),
    "bleed": fixed("emergency", 1, arrivals_per_hour=1e-9),
}
SUITE = hourly(
    TYPES, {"A": {"closes": "11:00", "starts_until": "14:00"}}, 6, day={"slot_minutes": 5}
)


def a_day(day):
    """Three cases, booked for an hour each, take 80 minutes. The last two change places."""
    date = f"{day:%Y%m%d}"
    for name, start in zip("PQR", ("0800", "0900", "1000"), strict=True):
        yield siu(f"{name}{day}", f"{date}0700", "S12", start=date + start, room="A", service="hip")
    for name, came, left in (("P", "0800", "0920"), ("R", "0920", "1040"), ("Q", "1040", "1200")):
        yield siu(f"{name}{day}", date + came, came=date + came)
        yield siu(f"{name}{day}", date + left, left=date + left)


def test_a_shadow_desk_shows_no_advice(open_desk):
    desk = open_desk(SUITE, "as-booked", is_shadow=True)
    desk.hear(*list(a_day(DAY))[:5])
    board, forecast = desk.read("board"), desk.read("forecast")
    assert (board["shadow"], board["rooms"][0]["status"], desk.advised()) == (True, "free", {})
    assert [board["rooms"][0][key] for key in ("recommendation", "coming")] == [None, []]
    assert [case["in_room"] for case in board["cases"]] == [480, None, None]
    assert (forecast["cases"], forecast["warnings"]) == ([], [])
    assert desk.get(f"/api/v1/days/{DAY}/what-if").status_code == 409
    entry = desk.do("started", case=f"R{DAY}", room="A")
    assert (entry["recommendations"], entry["followed"]) == ([], None)


def test_a_scorecard_worked_by_hand(open_desk, orrl, tmp_path):
    with closing(Store(tmp_path / "desk.db")) as store:
        desk = open_desk(SUITE, "as-booked", store=store, is_shadow=True, now="2026-03-09T08:00")
        for number in range(6):
            desk.hear(*a_day(DAY + timedelta(number)))
        card = desk.get("/api/v1/scorecard").json()
        assert json.loads(orrl("desk", "scorecard", "--json")[1]) == card | {
            "calibrate_again": [one.replace(f"{tmp_path}/", "") for one in card["calibrate_again"]]
        }
        status, text = orrl("desk", "scorecard", "--to", "2026-03-02", "--out", "card")
        desk.app.state.keeper.keep_up()
        (alert,) = desk.read("board")["alerts"]
    # At dawn it expects 08:00, 09:00 and 10:00, and they go in at 08:00, 10:40 and 09:20.
    at_dawn = card["forecasts"][0]
    assert (at_dawn["made"], at_dawn["forecasts"]) == ("when the day began", 18)
    assert (at_dawn["error_minutes"], at_dawn["range_held"]) == (round(140 / 3, 2), 0.333)
    # By 09:15 the first case has overrun, so the room will be 20 minutes over at 11:00.
    assert card["warnings"][0] == {
        "kind": "overrun",
        "given": 6,
        "came_true": 6,
        "median_minutes_early": 105,
        "missed": 0,
    }
    assert [card["agreement"][0][key] for key in ("choices", "as_advised", "next_on_list")] == [
        18,
        12,
        12,
    ]
    # In either order they take the same four hours.
    assert card["following"]["advice"]["overtime_minutes"] == {"mean": 0, "low": 0, "high": 0}
    assert [one["what"] for one in card["drift"] if one["is_stale"]] == ["lengths"]
    assert (alert["kind"], "cases were 33% longer" in alert["text"]) == ("drift", True)

    assert (status, "Scorecard for 2026-03-02 to 2026-03-02" in text, "It takes 5" in text) == (
        0,
        True,
        True,
    )
    rows = list(csv.DictReader(Path("card/forecasts.csv").read_text().splitlines()))
    assert [row["actual"] for row in rows[:3]] == ["480.0", "640.0", "560.0"]
    for command in card["calibrate_again"]:
        assert orrl(*command.split()[1:])[0] == 0
    assert load_scenario("test-2026-03-07.toml").types["hip"].duration.mean == pytest.approx(80)


def test_a_live_desk_records_on_the_quarter_hour_and_counts_why_advice_was_declined(open_desk):
    desk = open_desk(SUITE, "as-booked", now="2026-03-02T08:01")
    desk.load(*((name, "hip", "A", f"{8 + n}:00") for n, name in enumerate("PQR")))
    for minute in ("01", "07", "16"):
        desk.set_clock(f"2026-03-02T08:{minute}")
        desk.app.state.keeper.keep_up()
    for name, hour, reasons in (
        ("R", "08", ["Staff", "Equipment"]),
        ("Q", "09", ["Equipment"]),
        ("P", "10", []),
    ):
        desk.set_clock(f"2026-03-02T{hour}:20")
        desk.read("board")
        entry = desk.do("started", case=name, room="A")["number"]
        for reason in reasons:
            desk.do("declined", entry=entry, reason=reason)
        desk.set_clock(f"2026-03-02T{hour}:59")
        desk.do("finished", case=name)
    assert "did not turn any advice down" in desk.refusal("declined", entry=entry, reason="Staff")
    card = desk.get("/api/v1/scorecard").json()
    assert (card["reasons"], card["agreement"][0]["as_advised"]) == ({"Equipment": 2}, 1)
    assert sum(one["forecasts"] for one in card["forecasts"][1:]) == 2 * 3


def test_what_a_scorecard_cannot_be_made_of_is_refused(orrl, tmp_path):
    Store(tmp_path / "empty.db").close()
    Path("notes.db").write_text("not a database")
    for flags, message in (
        ([], "no such database"),
        (["--db", "notes.db"], "cannot read"),
        (["--db", "empty.db"], "holds no scenario"),
        (
            [
                "--db",
                "empty.db",
                "--scenario",
                "paper",
                "--from",
                "2026-03-02",
                "--to",
                "2026-03-01",
            ],
            "Swap",
        ),
    ):
        status, text = orrl("desk", "scorecard", *flags)
        assert (status, message in text) == (2, True), text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shift", "noticed"),
    [({"lengths": (1.2, 1.2)}, "lengths"), ({"arrivals": (2.5, 2.5)}, "arrivals")],
)
def test_a_simulated_change_is_noticed_within_ten_days_and_nothing_before_it(shift, noticed):
    source = day_source(load_scenario("hospital"))
    changed = source.within(World(shift=Shift(**shift)))
    seen = alerts(days_at_a_desk(source, 0, 15) + days_at_a_desk(changed, 1, 10))
    assert (set().union(*seen[:15]), seen[-1]) == (set(), {noticed})


@pytest.mark.parametrize(
    ("what", "seen", "is_stale"),
    [
        ("gaps", [23, 25], False),
        ("gaps", [34, 36], True),
        ("gaps", [0, 70], False),
        ("mix", [31, 33], True),
    ],
)
def test_a_drift_must_matter_and_be_beyond_chance(what, seen, is_stale):
    days = [{(what, "hip"): Reading(value, 20, 1)} for value in seen * 5]
    assert [one.is_stale for one in drift(days)] == [is_stale]
