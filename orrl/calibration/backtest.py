"""Replay the days that calibration did not see, under each policy."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from orrl.calibration import periods
from orrl.calibration.calibrate import HELD_OUT_SHARE, prepared
from orrl.calibration.durations import sameness_warning
from orrl.calibration.match import Match, matches
from orrl.calibration.replay import Replay
from orrl.calibration.surgeons import pseudonyms
from orrl.caselog.log import CaseLog
from orrl.errors import InputError
from orrl.evaluation.compare import compare_on
from orrl.evaluation.results import CURRENT_PRACTICE, Results
from orrl.policies import Policy, load_policy, play
from orrl.scenario import Scenario
from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.fields import clock_minutes
from orrl.scenario.provenance import LogReading
from orrl.sim import DaySource
from orrl.sim.suite import ELECTIVE

DRAWN_DAYS = 500


@dataclass(frozen=True)
class Backtest:
    results: Results
    dates: list[date]  # of day 0, 1, ...
    matches: list[Match]
    cautions: list[str]  # what this replay cannot know


def require_dates(log: CaseLog) -> None:
    if not log.has_dates:
        raise InputError(
            f"{log.path}: this log has no dates, so its days cannot be replayed. If a column holds "
            "them, add --column date=NAME. Otherwise use orrl evaluate, on simulated days."
        )


def _held_out(log: CaseLog, scenario: Scenario) -> date:
    require_dates(log)
    if scenario.log is None:
        first = periods.to_date(log.cases["day"].min())
        return periods.first_held_out_day(log.cases, HELD_OUT_SHARE) or first
    if scenario.log.held_out_from is None:
        raise InputError(
            f"{scenario.name}: its calibration held no days out, so a replay would flatter it. "
            f"Calibrate with --hold-out above 0, on at least {periods.FEWEST_DAYS_TO_SPLIT} days."
        )
    return scenario.log.held_out_from


def _cautions(scenario: Scenario, later: pd.DataFrame, real: pd.DataFrame, moved: int) -> list[str]:
    urgent = real[real["urgency"] != ELECTIVE]
    lines = [
        "It takes each case to last as long in any room, at any hour, and after any other.",
        "It cannot know why a room stood idle: staff, beds, equipment or a patient not ready.",
        "It holds only the cases that were done, none that was cancelled or turned away.",
        "The reward's weights are the scenario's assumptions, and other weights can reverse a "
        "gain.",
        scenario.log is None
        and "This scenario was not calibrated, so it may have seen these days.",
        urgent["requested"].isna().any()
        and "Without request times, an urgent case arrives when it really started. Real urgent "
        "waits are unknown, and cannot be compared.",
        not real["room"].any() and "The log names no rooms, so each room's list is made up.",
        real["booked_start"].isna().all()
        and "Without booked starts, the plan is the real order at expected lengths.",
        moved
        and f"{moved:,} electives were in a room that the scenario lacks or does not allow "
        "them. Each is planned for the allowed room that was free first.",
        len(later) > len(real)
        and f"{len(later) - len(real):,} cases fell outside the scenario's hours or on quiet days. "
        "They are in neither the real figures nor the replay.",
        sameness_warning(real),
    ]
    return [line for line in lines if isinstance(line, str)]


def backtest(
    log: CaseLog, source: DaySource, policies: Mapping[str, Policy], folder: Path | None = None
) -> Backtest:
    scenario, suite = source.scenario, source.suite
    first_day = _held_out(log, scenario)
    cases, fitted = prepared(log, LogReading(held_out_from=first_day))
    later, begins = cases[~fitted], clock_minutes(scenario.day.start)
    real = later[periods.within_hours(later, begins, begins + scenario.day.length_minutes)]
    real = real[real["day"].isin(periods.working_days(real, suite.types["usual_count"].sum()))]
    if real.empty:
        raise InputError(
            f"{log.path}: it has no working day from {first_day} on, within the scenario's hours. "
            f"Give the log that '{scenario.name}' was calibrated on, or a later one."
        )
    if real["day"].value_counts().max() > MAX_CASES:
        raise InputError(f"{log.path}: a day is over the limit of {MAX_CASES:,} cases.")

    places = {name: place for place, name in enumerate(scenario.surgeons)}
    surgeons = {n: places.get(name, -1) for n, name in pseudonyms(cases[fitted]).items()}
    known = real.assign(surgeon=real["surgeon"].map(surgeons).fillna(-1).astype(int))
    replay = Replay(scenario, suite, known)
    dates = [periods.to_date(day) for day in sorted(real["day"].unique())]
    results = compare_on(source, policies, [(range(len(dates)), replay.days)], 0, folder)
    drawn = play(load_policy(CURRENT_PRACTICE, source), suite, source.draw(0, range(DRAWN_DAYS)))
    return Backtest(
        results,
        dates,
        matches(scenario, real, results.sample[CURRENT_PRACTICE], drawn),
        _cautions(scenario, later, real, replay.misplaced),
    )
