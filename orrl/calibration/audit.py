"""Where a suite's time goes, from its log alone. Nothing here is simulated."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from orrl.calibration.fit import periods, rooms
from orrl.calibration.fit.case_types import FEWEST_CASES, with_groups
from orrl.calibration.fit.patterns import weekday_of
from orrl.calibration.fit.room_days import Hours, in_sequence, urgent_waits
from orrl.calibration.fit.surgeons import pseudonyms
from orrl.caselog.lists.daylist import name_place
from orrl.caselog.logs.log import CaseLog
from orrl.caselog.stored.names_in_labels import without_names
from orrl.errors import InputError, suggestion
from orrl.measures.day import LONGEST_TURNOVER
from orrl.measures.tally import ON_TIME_MINUTES
from orrl.scenario.fields import clock_minutes
from orrl.scenario.provenance import LogReading
from orrl.scenario.sections import WEEKDAYS
from orrl.sim import ELECTIVE

# With the time that has a patient, the first four add up to a list's session.
LOSSES = ("empty_morning", "late_start", "gaps", "early_finish", "overrun")
NOTABLE_MINUTES = 15  # for a list to count as ending early or late, or a booking as wrong
NOTABLE_LOSS = dict.fromkeys(LOSSES, NOTABLE_MINUTES) | {"late_start": ON_TIME_MINUTES}
WHOLE = "all"


@dataclass(frozen=True)
class Audit:
    tables: dict[str, pd.DataFrame]  # by suite, room, service, weekday and month, if the log tells
    hours: dict[str, Hours]
    half_used: list[str]  # rooms that nearly always work far shorter hours than they were given
    on_call: tuple[str, ...]
    days: np.ndarray  # the working days
    weeks: int
    a_case: float  # the minutes that a usual case needs, with its turnover

    @property
    def whole(self) -> pd.Series:
        return self.tables["suite"].iloc[0]


def _lists(sequence: pd.DataFrame, a_case: float) -> pd.DataFrame:
    """A row for each room and day that had a case in its hours, with minutes of each loss."""
    cases = sequence.assign(list=sequence.groupby(["day", "room"], sort=False).ngroup())
    is_apart = (cases["start"] >= cases["closes"]) & ~(cases["gap"] <= LONGEST_TURNOVER)
    is_call_out, is_within = is_apart.groupby(cases["list"]).cummax(), cases["in_hours"] > 0
    is_elective, follows = cases["urgency"] == ELECTIVE, is_within & ~cases["is_first"]
    found = cases.assign(
        begins=cases["start"].clip(cases["opens"]).where(is_within),
        ends=cases["end"].mask(is_call_out),
        due=cases["due"].where(cases["is_first"]),
        electives=is_elective,
        would_fit=(cases["gap"] // a_case).clip(0).where(follows),
    ).groupby(["day", "room"], as_index=False)
    lists = found.agg(
        **{key: (key, "sum") for key in ("in_hours", "electives", "would_fit")},
        **{key: (key, "min") for key in ("opens", "closes", "begins", "due")},
        ends=("ends", "max"),
    )
    services = cases[is_elective | ~is_elective.groupby(cases["list"]).transform("any")]
    longest = services.groupby(["list", "service"])["duration"].sum().sort_values(kind="stable")
    lists["service"] = longest.reset_index("service")["service"].groupby("list").last()
    lists = lists[lists["in_hours"] > 0]
    session, late = (
        lists["closes"] - lists["opens"],
        (lists["begins"] - lists["due"]).clip(0).fillna(0),
    )
    late, early = late.where(late <= LONGEST_TURNOVER, 0), (lists["closes"] - lists["ends"]).clip(0)
    losses = {
        "empty_morning": lists["begins"] - lists["opens"] - late,
        "late_start": late,
        "gaps": (lists["closes"] - early - lists["begins"] - lists["in_hours"]).round(6),
        "early_finish": early,
        "overrun": (lists["ends"] - lists["closes"]).clip(0),
        "would_fit": lists["would_fit"] + early // a_case,
    }
    # A room that only stands by for urgent cases has no list to start late or finish early.
    has_list = lists["electives"] > 0
    return lists.assign(session=session, **{key: of.where(has_list) for key, of in losses.items()})


def _of_lists(lists: pd.DataFrame, by: str, weeks: pd.Series | int) -> pd.DataFrame:
    groups = lists.groupby(by)
    table = {
        "lists": groups.size(),
        "lists_with_electives": groups["gaps"].count(),
        "capped_utilisation": groups["in_hours"].sum() / groups["session"].sum(),
    }
    for key in LOSSES:
        is_notable = lists[key] > NOTABLE_LOSS[key]
        table[f"{key}_minutes"] = groups[key].mean()  # over every list, and not the bad ones alone
        table[f"{key}_share"] = is_notable.groupby(lists[by]).sum() / groups[key].count()
        table[f"{key}_hours_a_week"] = groups[key].sum(min_count=1) / 60 / weeks
    return pd.DataFrame(table | {"cases_that_would_fit": groups["would_fit"].sum(min_count=1)})


def _of_cases(cases: pd.DataFrame, by: str) -> pd.DataFrame:
    over, keys = cases["duration"] - cases["booked_minutes"], cases[by]
    waits = urgent_waits(cases).groupby(keys)
    is_close = (over.abs() <= NOTABLE_MINUTES).where(over.notna()).astype(float)
    table = {
        "cases": keys.groupby(keys).size(),
        "urgent_cases": (cases["urgency"] != ELECTIVE).groupby(keys).sum(),
        "mean_length_minutes": cases["duration"].groupby(keys).mean(),
        "over_booking_minutes": over.groupby(keys).mean(),
        "booking_miss_minutes": over.abs().groupby(keys).mean(),
        "close_to_booking_share": is_close.groupby(keys).mean(),
        "after_booked_time_minutes": (cases["start"] - cases["booked_start"]).groupby(keys).mean(),
        "urgent_wait_minutes": waits.median(),
        "long_urgent_wait_minutes": waits.quantile(0.9),
    }
    return pd.DataFrame(table)


def _with_headings(frame: pd.DataFrame) -> pd.DataFrame:
    days = frame["day"].dropna()
    months = np.datetime_as_string(days.to_numpy(int).astype("M8[D]"), "M")
    weekdays = pd.Series(weekday_of(days), days.index)
    return frame.assign(suite=WHOLE, weekday=weekdays, month=pd.Series(months, days.index, object))


def _own_hours(given: Sequence[str], names: list[str]) -> dict[str, Hours]:
    found = {}
    for text in given:
        parts = re.fullmatch(
            r"(.+)=\s*((?:[01]?\d|2[0-3]):[0-5]\d)\s*[-–]\s*(2[0-4]:[0-5]\d|[01]?\d:[0-5]\d)", text
        )
        if not parts or clock_minutes(parts[2]) >= clock_minutes(parts[3]):
            raise InputError(f"--hours {text}: write it like 'Theatre 3=08:00-12:30'.")
        if (place := name_place(parts[1].strip(), names)) < 0:
            raise InputError(
                f"--hours {text}: there is no such room. {suggestion(parts[1], names)}"
            )
        found[names[place]] = Hours(clock_minutes(parts[2]), clock_minutes(parts[3]))
    return found


def audit(
    log: CaseLog,
    reading: LogReading,
    first: date | None,
    last: date | None,
    own_hours: Sequence[str] = (),
) -> Audit:
    cases = log.cases[periods.is_within(log, first, last)]
    called = {log.surgeons[number]: name for number, name in pseudonyms(cases).items()}
    cases = without_names(with_groups(cases), log.surgeon_names[cases.index], called)
    cases = rooms.with_safe_names(cases)
    on_call = () if "urgency" in log.columns.chosen else rooms.on_call_rooms(cases)
    cases = rooms.with_call_outs(cases, on_call)
    # What stands in only a few rows may be a note, and name a patient.
    counts = cases["group"].value_counts()
    shown = counts.index[counts >= FEWEST_CASES]
    cases = cases.assign(
        service=cases["group"].where(cases["group"].isin(shown), "").replace("", "other")
    )
    days = periods.working_days(cases)
    weeks = len(np.unique((days - days.min()) // 7)) if len(days) else 0
    working = cases[cases["day"].isin(days)]
    overall, hours, lists, a_case = rooms.opening_hours(working), {}, None, np.nan
    half_used = []
    if overall and rooms.are_named(working):
        seen = rooms.hours_by_room(cases, working, overall)
        own = _own_hours(own_hours, list(seen))
        hours = rooms.as_told(seen, reading, 1) | own
        half_used = [
            name
            for name, (opens, closes) in seen.items()
            if max(opens - hours[name].opens, hours[name].closes - closes) >= rooms.FAR_OFF
            and name not in own
        ]
        sequence = in_sequence(working, hours)
        turnover = sequence["gap"][~sequence["is_first"]].median()
        a_case = sequence["duration"].median() + np.fmax(0, turnover)
        lists = _with_headings(_lists(sequence, a_case))
    cases, tables = _with_headings(cases[cases["room"].isin(["", *hours])] if hours else cases), {}
    for by in ("suite", "room", "service", "weekday", "month"):
        table = _of_cases(cases, by).drop("", errors="ignore")
        if lists is not None:
            # A month's hours are those of its own weeks.
            per = lists.groupby(by)["day"].nunique() * weeks / len(days) if by == "month" else weeks
            table = table.join(_of_lists(lists, by, per))
        if by == "room":
            table = table.loc[sorted(table.index, key=rooms.natural_order)]
        elif by == "weekday":
            table = table.rename(lambda day: WEEKDAYS[int(day)].capitalize())
        if len(table) > 1 or by == "suite":
            tables[by] = table.rename_axis(by)
    return Audit(tables, hours, half_used, on_call, days, weeks, a_case)
