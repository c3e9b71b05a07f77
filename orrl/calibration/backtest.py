"""Replay the days that calibration did not see, as they ran and under other decisions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from orrl.calibration.fit.length_fit import accuracy
from orrl.calibration.fit.periods import FEWEST_DAYS
from orrl.calibration.fit.room_days import hours_of
from orrl.calibration.replay.days import Replay
from orrl.calibration.replay.match import Match, as_logged, figures, made_up_figures
from orrl.calibration.replay.period import Asked, Period, cautions
from orrl.calibration.replay.savings import Headroom, Prepared, Savings, headroom, prepare
from orrl.caselog.logs.log import CaseLog
from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.caselog.tables.times import EPOCH
from orrl.evaluation.compare import compare_on
from orrl.evaluation.results import CURRENT_PRACTICE, Results
from orrl.measures import Played
from orrl.planning.plans import Pool
from orrl.policies import Policy, every_rule
from orrl.policies.experience import cautions as unlike_training
from orrl.policies.look_ahead import LookAhead
from orrl.policies.registry import baselines
from orrl.policies.rules import PROJECTED
from orrl.scenario import Scenario
from orrl.sim import DaySource


@dataclass(frozen=True)
class Backtest:
    results: Results  # in which as-booked is each day as it was run
    dates: list[date]  # of day 0, 1, ...
    real: pd.DataFrame  # the log's cases, by the number of their day
    match: Match | None  # if the log has clock times
    doubts: list[str]  # each is a reason to claim no saving
    lateness: tuple[float, float]  # from booked time to wheels-in: the real, and the replayed
    overtime: tuple[float, float]  # minutes on a day that had a list: the real, and the forecast
    headroom: Headroom
    savings: Savings
    plans: pd.DataFrame  # by the log's row: all that was settled before the day
    errors: dict[str, float]  # mean absolute minutes, of the forecasts and of their rivals
    cautions: list[str]  # what this replay cannot know


def _plans(replay: Replay, prepared: list[Prepared]) -> pd.DataFrame:
    """Starts are wheels-in, in minutes from midnight."""
    scenario, frames = replay.scenario, []
    kinds = list(scenario.types.values())
    for day, made in zip(replay.logged, prepared, strict=True):
        listed, rooms = day.booked.problem.listed, scenario.room_names
        better = [made.improved.spots[case] for case in range(len(listed))]
        minutes = [case.mean_minutes(kinds[case.type]) for case in listed]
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


def _shifted_bookings(period: Period) -> pd.Series:
    """The simplest rival to a forecast: the booking, plus the usual lateness at its place."""

    def places(cases: pd.DataFrame) -> pd.Series:
        return cases.groupby(["day", "room"])["booked_start"].rank("first")

    earlier, cases = period.earlier, period.cases
    usual = (earlier["start"] - earlier["booked_start"]).groupby(places(earlier)).median()
    return cases["booked_start"] + places(cases).map(usual).fillna(usual.median())


def _errors(period: Period, plans: pd.DataFrame, suite_files: SuiteFiles) -> dict[str, float]:
    """A length's error is worked out as `orrl calibrate` does it, so the two agree."""
    cases, model = period.cases, suite_files.model
    lengths = model.predict(cases)["median"] if model else plans["expected_minutes"]
    gaps = {
        "start_error_minutes": plans["expected_start"] - cases["start"],
        "booked_start_error_minutes": cases["booked_start"] - cases["start"],
        "shifted_start_error_minutes": _shifted_bookings(period) - cases["start"],
        "length_error_minutes": lengths - cases["duration"],
        "booked_length_error_minutes": cases["booked_minutes"] - cases["duration"],
    }
    errors = {key: float(gap.abs().mean()) for key, gap in gaps.items() if gap.notna().any()}
    if len(period.earlier) and (tested := accuracy(period.earlier, cases, model, ())):
        errors["length_error_minutes"] = tested.error_minutes
        if tested.baseline == "booking":
            errors["booked_length_error_minutes"] = tested.baseline_error_minutes
    return errors


def _lateness(replay: Replay, savings: Savings) -> tuple[float, float]:
    cases = pd.concat(day.cases for day in replay.logged)
    played = zip(Played(savings.real).wheels_in, replay.places(savings.real_rows), strict=True)
    replayed = replay.minutes(np.concatenate([slots[own] for slots, own in played]))
    real, ours = ((at - cases["booked_start"]).clip(0).mean() for at in (cases["start"], replayed))
    return real, ours


def _forecast_overtime(results: Results, prepared: list[Prepared]) -> tuple[float, float]:
    days = results.scores[CURRENT_PRACTICE][["overtime"]]
    days = days.assign(forecast=[made.expected_overtime for made in prepared]).dropna()
    real, forecast = days.mean() * results.scenario.day.slot_minutes
    return real, forecast


def _doubts(period: Period, replay: Replay, match: Match | None) -> list[str]:
    lines = [
        len(period.working) < FEWEST_DAYS
        and f"The log is too short to judge: it takes {FEWEST_DAYS} working days, and these days "
        f"hold {len(period.working)}. Give a longer log, or calibrate with a larger --hold-out.",
        not match and "The log has no clock times, so the replay cannot be checked against it.",
        match
        and not replay.has_rooms
        and "The log names no rooms, so a saving might only undo a wrong guess at its lists.",
        match
        and (off := match.replay_faults())
        and f"The replay is far from what happened in {off}.",
        match
        and (off := match.made_up_faults(by_chance=True))
        and f"The scenario's made-up days are far from what happened in {off}. Correct the "
        "scenario, or calibrate on days that are more like these.",
    ]
    return [line for line in lines if line and isinstance(line, str)]


def _for_the_replay(policy: Policy, scenario: Scenario) -> Policy:
    """Look-ahead draws its futures from a scenario, which must have the replay's rooms."""
    if not isinstance(policy, LookAhead):
        return policy
    again = LookAhead(policy.base, scenario, policy.futures, policy.seed)
    again.name = policy.name
    return again


def backtest(
    log: CaseLog,
    source: DaySource,
    policies: Mapping[str, Policy],
    folder: Path,
    suite_files: SuiteFiles,
    asked: Asked,
) -> Backtest:
    period = Period(log, source.scenario, suite_files, asked)
    replay = Replay(source.scenario, period.cases, finishes_lists=not asked.allow_put_off)
    scenario, dates = replay.scenario, [day.date for day in replay.logged]
    fitted = {name: rule.parameters.tolist() for name, rule in every_rule(source).items()}
    wide = DaySource(scenario, Pool(scenario), fitted=fitted)
    wide.suite = replay.suite
    policies = {name: _for_the_replay(policy, scenario) for name, policy in policies.items()}
    shut = None if asked.open_empty_rooms else replay.shut
    savings = Savings(replay, shut)
    days = replay.days([replay.open_to_change(day, day.booked.spots) for day in replay.logged])
    chunk, as_run = (range(len(dates)), days, shut), {CURRENT_PRACTICE: savings.real}
    results = compare_on(wide, policies, [chunk], 0, folder, as_run)
    results = replace(results, cautions=tuple(unlike_training(policies, source.scenario)))

    known = DaySource(replay.known, Pool(replay.known))
    prepared = [prepare(known, day, len(dates)) for day in replay.logged]
    everyone = {**baselines(wide, policies), **policies}
    # The best of the simple rules keeps its row, whose key released programs read.
    simple = (name for name in results.rules if not name.startswith(PROJECTED))
    best_simple = max(simple, key=lambda name: results.scores[name]["reward"].mean())
    projected = (name for name in results.rules if name.startswith(PROJECTED))
    deciders = [
        *results.challengers,
        results.best_rule,
        *projected,
        best_simple,
        results.coordinator,
    ]
    savings.weigh(prepared, {name: everyone[name] for name in deciders if name != CURRENT_PRACTICE})

    names = np.array(scenario.room_names, object)
    real = pd.concat(
        day.cases.assign(day=number, room=names[day.cases["used"]])
        for number, day in enumerate(replay.logged)
    )
    match, hours = None, hours_of(scenario)
    if real["start"].notna().mean() > 0.5:
        happened = figures(real, hours)
        is_working = np.isin([(day - EPOCH).days for day in dates], period.working)
        working = happened[is_working[happened.index.get_level_values("day")]]
        replayed = figures(as_logged(scenario, savings.real), hours)
        match = Match(happened, working, made_up_figures(source), replayed)
    plans = _plans(replay, prepared)
    return Backtest(
        results,
        dates,
        real,
        match,
        _doubts(period, replay, match),
        _lateness(replay, savings),
        _forecast_overtime(results, prepared) if match else (np.nan, np.nan),
        headroom(scenario, savings.real, results.scores[CURRENT_PRACTICE]),
        savings,
        plans,
        _errors(period, plans, suite_files),
        [*suite_files.warnings, *cautions(period, source.scenario, replay.shut, asked)],
    )
