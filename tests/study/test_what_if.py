"""`orrl compare`, on a suite that can be worked by hand and on one with luck."""

import json
from pathlib import Path

import pytest

# Two rooms have five hours of cases each, and four hours in which to do them.
FULL = """
format_version = 1
day = { start = "08:00", length_minutes = 480, slot_minutes = 60 }
rooms.A = { closes = "12:00", starts_until = "16:00" }
rooms.B = { closes = "12:00", starts_until = "16:00", types = ["hip", "urgent"] }
[types.hip]
urgency = "elective"
duration = { law = "fixed", mean_minutes = 60 }
utility = 10
cases_a_day = 9
[types.eye]
urgency = "elective"
duration = { law = "fixed", mean_minutes = 60 }
utility = 10
cases_a_day = 1
[types.urgent]
urgency = "emergency"
duration = { mean_minutes = 70, sd_minutes = 40 }
utility = 10
arrivals_per_hour = 0
"""
LUCKY = FULL.replace("arrivals_per_hour = 0", "arrivals_per_hour = 0.3")


@pytest.fixture
def compare(orrl):
    def run(scenario, *flags):
        Path("base.toml").write_text(scenario)
        status, text = orrl("compare", "base.toml", *flags, "--days", 200, "--json")
        assert status == 0, text
        found = json.loads(text)
        return found, [{k: v["mean"] for k, v in one["changes"].items()} for one in found["others"]]

    return run


def test_a_room_and_longer_days_cost_their_staffed_hours(compare):
    money = "--hour-cost", 100, "--overtime-cost", 200, "--currency", "EUR"
    found, (longer, room) = compare(FULL, "--closes", "13:00", "--add-room", "a", *money)
    assert found["base"]["means"]["overtime"] == 120
    assert [(one["staffed"], one["overtime"]) for one in (longer, room)] == [
        (120, -120),
        (240, -120),
    ]
    assert [one["money_a_year"] for one in (longer, room)] == [250 * (200 - 400), 0]
    assert found["findings"][0].startswith("Closing at 13:00: worth doing")


def test_the_same_patients_come_whatever_the_hours_and_more_only_with_demand(compare):
    Path("long.toml").write_text("extends = 'base.toml'\nday.length_minutes = 720")
    flags = "base.toml", "long.toml", "--demand", 1.5, "--closes", "18:00", "--emergency-room", "B"
    found, (same, long, more, later, kept) = compare(LUCKY, *flags)
    assert not any(same.values()) and found["findings"][0].endswith("no difference.")
    assert [one["emergencies"] for one in (long, later, kept)] == [0, 0, 0]
    assert more["emergencies"] == pytest.approx(0.5 * 2.4, rel=0.2)
    assert more["electives_served"] + more["electives_put_off"] == pytest.approx(5, abs=1)
    assert kept["emergency_wait"] <= 0 < kept["electives_put_off"]
    assert "The cost to patients" in found["findings"][4]
    assert "money_a_year" not in same and "EUR" not in Path(found["report"]).read_text()


def test_a_longer_law_keeps_each_patient_s_rank(compare):
    edit = "types.hip.duration = { law = 'fixed', mean_minutes = 120 }\ntypes.hip.cases_a_day = 3"
    Path("slow.toml").write_text(f"extends = 'base.toml'\n{edit}")
    _, (slow,) = compare(FULL.replace("cases_a_day = 9", "cases_a_day = 3"), "slow.toml")
    assert slow["utilisation"] == pytest.approx(3 / 8)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--emergency-room", "A"], "the only room for eye"),
        (["closed.toml"], "types.eye: no room may take it"),
        (["--add-room", "Z"], "no such room"),
        (["--closes", "07:00"], "a room opens later"),
        ([], "Give 1 to 20 changes"),
    ],
)
def test_an_impossible_change_names_its_cause(orrl, flags, message):
    Path("base.toml").write_text(LUCKY)
    Path("closed.toml").write_text("extends = 'base.toml'\nrooms.A = false")
    status, text = orrl("compare", "base.toml", *flags)
    assert (status, message in text) == (2, True)
