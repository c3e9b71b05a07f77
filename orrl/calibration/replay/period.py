"""Which of a log's days are replayed, and what a replay of them cannot know."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from orrl.calibration.fit import periods
from orrl.calibration.fit.case_types import with_groups
from orrl.calibration.fit.durations import sameness_warning, with_expected
from orrl.calibration.fit.room_days import EARLY_START
from orrl.calibration.fit.rooms import with_call_outs, with_safe_names
from orrl.calibration.fit.surgeons import pseudonyms, with_places, with_pseudonyms
from orrl.caselog.logs.log import CaseLog
from orrl.caselog.stored.names_in_labels import labels_of, without_names
from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.caselog.tables.times import to_date
from orrl.errors import InputError
from orrl.scenario import Scenario
from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.fields import clock_minutes
from orrl.sim import ELECTIVE


class Asked(NamedTuple):
    first: date | None = None
    last: date | None = None
    open_empty_rooms: bool = False
    allow_put_off: bool = False


def require_dates(log: CaseLog) -> None:
    if not log.has_dates:
        raise InputError(
            f"{log.path}: this log has no dates, so its days cannot be replayed. If a column holds "
            "them, add --column date=NAME. Otherwise use orrl evaluate, on simulated days."
        )


def _held_out(log: CaseLog, scenario: Scenario, asked: Asked) -> date | None:
    require_dates(log)
    if scenario.log is None:
        first = to_date(log.cases["day"].min())
        return periods.first_held_out_day(log.cases, periods.HELD_OUT_SHARE) or first
    if scenario.log.held_out_from is None and asked.first is None:
        if (days := len(periods.working_days(log.cases))) < periods.FEWEST_DAYS_TO_SPLIT:
            raise InputError(
                f"{log.path}: with {days} working days, this log is too short to judge. Give a "
                "longer one."
            )
        raise InputError(
            f"{scenario.name}: its calibration held no days out, so a replay would flatter it. "
            f"Calibrate with --hold-out above 0, on at least {periods.FEWEST_DAYS_TO_SPLIT} days. "
            "If this log is a later one, add --from and its first date."
        )
    return scenario.log.held_out_from


class Period:
    """`cases` are every case of the replayed days, and `earlier` those that calibration saw."""

    def __init__(self, log: CaseLog, scenario: Scenario, files: SuiteFiles, asked: Asked) -> None:
        held_out = _held_out(log, scenario, asked)
        first, fitted = (
            asked.first or held_out,
            periods.is_before(log.cases, held_out or asked.first),
        )
        cases = without_names(
            with_groups(log.cases), log.surgeon_names, files.key, labels_of(scenario)
        )
        cases = with_safe_names(cases, scenario.room_names)
        cases = with_call_outs(cases, scenario.log.on_call_rooms if scenario.log else ())
        known = files.pseudonyms(log.surgeons, scenario)
        names = {number: known[name] for number, name in enumerate(log.surgeons) if known[name]}
        if not names and scenario.log and not scenario.log.key:
            names = pseudonyms(cases[fitted])  # with no key, only the same log gives the same names
        cases = with_expected(with_pseudonyms(cases, names), fitted, files.model)
        is_within = periods.is_within(log, first, asked.last)
        if cases["day"][is_within].value_counts().max() > MAX_CASES:
            raise InputError(f"{log.path}: a day is over the limit of {MAX_CASES:,} cases.")
        self.logged, self.earlier = cases[is_within], cases[fitted]
        self.cases = with_places(self.logged, scenario)
        self.seen = cases["day"][is_within & fitted].nunique()
        self.working = sorted({*periods.working_days(log.cases)} & {*self.cases["day"]})


def cautions(period: Period, scenario: Scenario, shut: Sequence[object], asked: Asked) -> list[str]:
    real = period.logged
    urgent, empty = real[real["urgency"] != ELECTIVE], sum(map(bool, shut))
    surgeons = real[(real["surgeon"] >= 0) & (real["urgency"] == ELECTIVE)].groupby("surgeon")
    unmatched = int((surgeons["pseudonym"].first() == "").sum())
    at_night = int((real["start"] < clock_minutes(scenario.day.start) - EARLY_START).sum())
    lines = [
        "It takes each case to last as long in any room, at any hour, and after any other.",
        "It cannot know why a room stood idle: staff, beds, equipment or a patient not ready.",
        "It holds only the cases that were done, none that was cancelled or turned away.",
        "Plans and policies aim at the scenario's costs, which are assumed unless you have set "
        "them.",
        scenario.log
        and not scenario.log.closes
        and "Unless you have edited them, the closing times were inferred from when the rooms "
        "finished. That hides most real overtime. Calibrate with --closes to set them.",
        scenario.log is None
        and "This scenario was not calibrated, so it may have seen these days.",
        period.seen
        and f"Calibration saw {period.seen:,} of these days, which flatters the forecasts and "
        "plans.",
        urgent["requested"].isna().any()
        and "Without request times, an urgent case arrives when its room really took it. Its real "
        "wait is unknown, and only a longer one can show.",
        not (real["room"].any() or real["booked_room"].any())
        and "The log names no rooms, so each service's lists are made up, from expected lengths.",
        real["room"].any()
        and not real["booked_room"].any()
        and "The log has no booked_room column, so each case is taken to have been booked in the "
        "room where it was done. Moves that staff made on the day count as the plan's.",
        real["booked_start"].isna().all()
        and "Without booked starts, the plan is the real order at expected lengths.",
        empty
        and f"On {empty:,} of {len(shut):,} days a room had no case. "
        + (
            "It is open all the same, as asked, so policies may use time that was never staffed."
            if asked.open_empty_rooms
            else "It is taken to be unstaffed, and stays shut; --open-empty-rooms opens it."
        ),
        asked.allow_put_off and "As asked, a policy may put off a patient who had their operation.",
        unmatched
        and f"{unmatched:,} of {len(surgeons):,} surgeons were not matched. Their cases take their "
        "service's lengths.",
        len(surgeons) and not unmatched and f"All {len(surgeons):,} surgeons were matched.",
        at_night
        and f"{at_night:,} cases began in the night, before the scenario's day. No policy can do "
        "much about them.",
        sameness_warning(real),
    ]
    return [line for line in lines if line and isinstance(line, str)]
