"""The audit's figures, on days that can be worked by hand."""

import csv
import json
from pathlib import Path

import pandas as pd
import pytest

from tests.logs import ACTUAL, made_up_log

# Every weekday alike, with sessions from 08:00 to 16:00.
DAY = [
    ("=A", "elective", "08:20", "10:00"),  # 20 minutes late
    ("=A", "elective", "09:50", "12:00"),  # the overlap counts once
    ("=A", "elective", "15:00", "17:00"),  # a gap of 180 minutes, and an overrun of 60
    ("=A", "urgent", "21:00", "22:00"),  # a call-out, which is no overrun
    ("B", "elective", "13:00", "14:00"),  # an empty morning, and it ends 120 minutes early
    ("C", "urgent", "09:00", "10:00"),  # it only stands by
    ("D", "urgent", "19:00", "20:00"),  # it has no list
]


def week_after_week(weeks):
    rows = [
        (room, urgency, "Eyes", f"{day:%F} {begins}", f"{day:%F} {ends}")
        for day in pd.bdate_range("2025-03-03", periods=5 * weeks)
        for room, urgency, begins, ends in DAY
    ]
    log = pd.DataFrame(rows, columns=["Room", "Priority", "Service", *ACTUAL])
    asked = pd.to_datetime(log["In room"]) - pd.Timedelta("45min")
    return log.assign(Requested=asked.where(log["Priority"] == "urgent"), **{"Booked minutes": 60})


@pytest.fixture
def audit(orrl):
    def run(log, *flags):
        log.to_csv("log.csv", index=False)
        status, text = orrl("audit", "log.csv", "--out", "a", "--json", *flags)
        assert status == 0, text
        return json.JSONDecoder().raw_decode(text)[0]

    return run


def test_each_loss_is_what_a_pencil_gives(audit):
    log = week_after_week(6)
    log.loc[3, "Service"] = "Hidden Person"
    flags = "--opens", "08:00", "--closes", "16:00", "--hour-cost", 100, "--currency", "kr"
    found = audit(log, *flags)
    assert found["capped_utilisation"] == round((220 + 60 + 60 + 60) / (3 * 480), 4)
    minutes = {
        "empty_morning": 300,
        "gaps": 180,
        "early_finish": 120,
        "overrun": 60,
        "late_start": 20,
    }
    for key, a_day in minutes.items():
        assert found[f"{key}_hours_a_week"] == pytest.approx(5 * a_day / 60, abs=1e-3)
        assert (found[f"{key}_minutes"], found[f"{key}_share"]) == (a_day / 2, 0.5)
    assert found["largest_losses"] == list(minutes)[:3]
    assert "25.0 hours a week" in found["findings"][0] and "15,000 kr" in found["findings"][0]
    assert (found["urgent_wait_minutes"], found["over_booking_minutes"]) == (45, round(170 / 7, 4))
    assert found["by_month"]["2025-03"]["gaps_hours_a_week"] == 15
    assert found["by_weekday"]["Friday"]["gaps_hours_a_week"] == 3
    rooms = list(csv.DictReader(Path("a/room.csv").read_text().splitlines()))
    assert [(row["room"], row["lists"]) for row in rooms] == [
        ("'=A", "30"),
        ("B", "30"),
        ("C", "30"),
        ("D", ""),
    ]
    assert not [path for path in Path("a").iterdir() if "Hidden" in path.read_text()]


def test_a_short_log_claims_nothing(audit):
    found = audit(week_after_week(1), "--to", "2025-03-05")
    assert (found["largest_losses"], "too short to judge" in found["findings"][0]) == ([], True)


def test_a_log_without_clock_times_gives_what_it_can(audit):
    log = made_up_log(5)
    log["Duration"] = (log["Out of room"] - log["In room"]).dt.total_seconds() / 60
    found = audit(log[["Service", "Duration", "Booked minutes"]])
    assert found["capped_utilisation"] is None
    miss = (log["Duration"] - 75).abs().groupby(log["Service"]).mean()
    assert found["by_service"]["Ortho"]["booking_miss_minutes"] == pytest.approx(miss["Ortho"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--hour-cost", 900], "both an hour's cost and a currency"),
        (["--from", "2030-01-01"], "Its dates run from 2025-03-03 to 2025-03-07"),
        (["--opens", "8am"], "write it like 15:30"),
    ],
)
def test_a_wrong_flag_is_explained_and_leaves_nothing(orrl, flags, message):
    week_after_week(1).to_csv("log.csv", index=False)
    status, text = orrl("audit", "log.csv", "--out", "a", *flags)
    assert (status, message in text, Path("a").exists()) == (2, True, False)


def test_a_room_may_have_hours_of_its_own(audit):
    flags = "--opens", "08:00", "--closes", "16:00"
    found = audit(week_after_week(2), *flags, "--hours", "b=13:00-14:30")
    own = found["by_room"]["B"]
    assert (own["empty_morning_minutes"], own["early_finish_minutes"]) == (0, 30)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--opens", "16:00", "--closes", "08:00"), "wrong way round"),
        (("--hours", "B=14:00-13:00"), "write it like"),
        (("--hours", "Z=08:00-13:00"), "no such room"),
    ],
)
def test_hours_that_cannot_be_right_are_refused(orrl, flags, message):
    week_after_week(1).to_csv("log.csv", index=False)
    status, text = orrl("audit", "log.csv", *flags)
    assert status == 2 and message in " ".join(text.split())
