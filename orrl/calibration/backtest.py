"""Replay the days that calibration did not see, under each policy."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from orrl.calibration.fit import periods
from orrl.calibration.fit.case_types import with_groups
from orrl.calibration.fit.durations import sameness_warning, with_expected
from orrl.calibration.fit.surgeons import pseudonyms, with_places, with_pseudonyms
from orrl.calibration.replay.days import Replay
from orrl.calibration.replay.match import Match, drawn_days, matches
from orrl.calibration.replay.savings import Headroom, Prepared, headroom, prepare, step_gains
from orrl.caselog.logs.log import CaseLog
from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.caselog.tables.times import to_date
from orrl.errors import InputError
from orrl.evaluation.compare import compare_on
from orrl.evaluation.results import CURRENT_PRACTICE, Results
from orrl.measures import Interval
from orrl.policies import Policy
from orrl.policies.registry import baselines
from orrl.policies.rules import PROJECTED
from orrl.scenario import Scenario
from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.fields import clock_minutes
from orrl.sim import ELECTIVE, DaySource


@dataclass(frozen=True)
class Backtest:
    results: Results
    dates: list[date]  # of day 0, 1, ...
    matches: list[Match]
    headroom: Headroom
    steps: dict[str, dict[str, Interval]]  # what each changes, on top of the steps before it
    plans: pd.DataFrame  # by the log's row: all that was settled before the day
    errors: dict[str, float]  # mean absolute minutes, of the forecasts and of the bookings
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
        first = to_date(log.cases["day"].min())
        return periods.first_held_out_day(log.cases, periods.HELD_OUT_SHARE) or first
    if scenario.log.held_out_from is None:
        raise InputError(
            f"{scenario.name}: its calibration held no days out, so a replay would flatter it. "
            f"Calibrate with --hold-out above 0, on at least {periods.FEWEST_DAYS_TO_SPLIT} days."
        )
    return scenario.log.held_out_from


def _later_cases(
    log: CaseLog, scenario: Scenario, suite_files: SuiteFiles
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All from the first held-out day on, and those of them that fall on its working days."""
    first_day, cases = _held_out(log, scenario), with_groups(log.cases)
    fitted = periods.is_before(cases, first_day)
    known = suite_files.pseudonyms(log.surgeons, scenario)
    names = {number: known[name] for number, name in enumerate(log.surgeons) if known[name]}
    if not names and scenario.log and not scenario.log.key:
        names = pseudonyms(cases[fitted])  # with no key, only the same log gives the same names
    later = with_expected(with_pseudonyms(cases, names), fitted, suite_files.model)[~fitted]
    begins = clock_minutes(scenario.day.start)
    real = later[periods.within_hours(later, begins, begins + scenario.day.length_minutes)]
    real = real[real["day"].isin(periods.working_days(real, scenario))]
    if real.empty:
        raise InputError(
            f"{log.path}: it has no working day from {first_day} on, within the scenario's hours. "
            f"Give the log that '{scenario.name}' was calibrated on, or a later one."
        )
    if real["day"].value_counts().max() > MAX_CASES:
        raise InputError(f"{log.path}: a day is over the limit of {MAX_CASES:,} cases.")
    return later, real


def _cautions(replay: Replay, later: pd.DataFrame, real: pd.DataFrame, all_open: bool) -> list[str]:
    scenario, urgent = replay.scenario, real[real["urgency"] != ELECTIVE]
    surgeons = real[(real["surgeon"] >= 0) & (real["urgency"] == ELECTIVE)].groupby("surgeon")
    unmatched = int((surgeons["pseudonym"].first() == "").sum())
    empty = sum(map(bool, replay.shut))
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
        not (real["room"].any() or real["booked_room"].any())
        and "The log names no rooms, so each service's lists are made up, from expected lengths. "
        "A gain from moving cases may only undo that guess.",
        real["room"].any()
        and not real["booked_room"].any()
        and "The log has no booked_room column, so each case is taken to have been booked in the "
        "room where it was done. Moves that staff made on the day count as the plan's.",
        real["booked_start"].isna().all()
        and "Without booked starts, the plan is the real order at expected lengths.",
        empty
        and f"On {empty:,} of {len(replay.logged):,} days a room had no case. "
        + (
            "It is open all the same, as asked, so policies may use time that was never staffed."
            if all_open
            else "It is taken to be unstaffed, and stays shut; --open-empty-rooms opens it."
        ),
        unmatched
        and f"{unmatched:,} of {len(surgeons):,} surgeons were not matched. Their cases take their "
        "service's lengths, and find a surgeon free.",
        len(surgeons) and not unmatched and f"All {len(surgeons):,} surgeons were matched.",
        replay.misplaced
        and f"{replay.misplaced:,} electives were in a room that the scenario lacks or does not "
        "allow them. Each is planned for one that it does.",
        len(later) > len(real)
        and f"{len(later) - len(real):,} cases fell outside the scenario's hours or on quiet days. "
        "They are in neither the real figures nor the replay.",
        sameness_warning(real),
    ]
    return [line for line in lines if isinstance(line, str)]


def _plans(replay: Replay, prepared: list[Prepared]) -> pd.DataFrame:
    """Starts are wheels-in, in minutes from midnight."""
    scenario, frames = replay.scenario, []
    kinds = list(scenario.types.values())
    for day, made in zip(replay.logged, prepared, strict=True):
        listed, rooms = day.booked.problem.listed, scenario.room_names
        better = [made.improved.spots[case] for case in range(len(listed))]
        minutes = [case.scale(kinds[case.type]) * kinds[case.type].duration.mean for case in listed]
        columns = {
            "date": day.date,
            "room": [rooms[case.booked_room] for case in listed],
            "expected_minutes": minutes,
            "expected_start": replay.minutes(made.expected_starts),
            "new_room": [rooms[spot.room] for spot in better],
            "new_start": replay.minutes(np.array([spot.start + spot.setup for spot in better])),
        }
        frames.append(pd.DataFrame(columns, day.electives.index))
    return pd.concat(frames).sort_index().rename_axis("row")


def _errors(real: pd.DataFrame, plans: pd.DataFrame) -> dict[str, float]:
    real = real.loc[plans.index]
    gaps = {
        "start_error_minutes": plans["expected_start"] - real["start"],
        "booked_start_error_minutes": real["booked_start"] - real["start"],
        "length_error_minutes": plans["expected_minutes"] - real["duration"],
        "booked_length_error_minutes": real["booked_minutes"] - real["duration"],
    }
    return {key: float(gap.abs().mean()) for key, gap in gaps.items() if gap.notna().any()}


def backtest(
    log: CaseLog,
    source: DaySource,
    policies: Mapping[str, Policy],
    folder: Path,
    suite_files: SuiteFiles,
    open_empty_rooms: bool,
) -> Backtest:
    scenario = source.scenario
    later, real = _later_cases(log, scenario, suite_files)
    replay = Replay(scenario, source.suite, with_places(real, scenario))
    dates, shut = [day.date for day in replay.logged], None if open_empty_rooms else replay.shut
    results = compare_on(source, policies, [(range(len(dates)), replay.days(), shut)], 0, folder)
    as_booked, its_scores = results.sample[CURRENT_PRACTICE], results.scores[CURRENT_PRACTICE]
    prepared = [prepare(source, day, len(dates)) for day in replay.logged]
    everyone = {**baselines(source, policies), **policies}
    # The best of the simple rules keeps its row, whose key released programs read.
    simple = (name for name in results.rules if not name.startswith(PROJECTED))
    best_simple = max(simple, key=lambda name: results.scores[name]["reward"].mean())
    deciders = [*results.challengers, results.best_rule, best_simple, results.coordinator]
    on_the_day = {name: everyone[name] for name in deciders if name != CURRENT_PRACTICE}
    plans = _plans(replay, prepared)
    return Backtest(
        results,
        dates,
        matches(scenario, real, as_booked, replay.wheels_in(as_booked), drawn_days(source, dates)),
        headroom(scenario, as_booked, its_scores),
        step_gains(replay, its_scores, prepared, on_the_day, shut),
        plans,
        _errors(real, plans),
        [*suite_files.warnings, *_cautions(replay, later, real, open_empty_rooms)],
    )
