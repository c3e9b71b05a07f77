"""A desk's scorecard for a range of days."""

import shlex
from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from pydantic import BaseModel, Field

from orrl.desk.log.journal import Journal
from orrl.desk.score import hits
from orrl.desk.score.drift import WINDOWS, Drift, drift_of
from orrl.desk.score.following import Following, following
from orrl.desk.score.past import PastDay, past_days
from orrl.errors import InputError
from orrl.policies import Policy
from orrl.scenario import Scenario
from orrl.sim import DaySource

MOST_DAYS = 400
DRIFT_REACH = timedelta(2 * max(WINDOWS))  # of calendar days, to hold that many working ones


class Scorecard(BaseModel):
    first: date | None
    last: date | None
    days: int
    scenario: str
    policy: str
    forecasts: list[hits.ForecastScore]
    warnings: list[hits.WarningScore]
    agreement: list[hits.Agreement]
    reasons: dict[str, int] = Field(description="For turning advice down, the commonest first.")
    following: Following
    drift: list[Drift]
    is_stale: bool
    calibrate_again: list[str] = Field(description="The commands that do so.")


def days_between(journal: Journal, first: date | None, last: date | None) -> list[PastDay]:
    if first and last and first > last:
        raise InputError(f"The first day, {first}, is after the last, {last}. Swap them.")
    days = journal.store.days(first or date.min, min(last or date.max, journal.today()))
    if first and len(days) > MOST_DAYS:
        raise InputError(f"A scorecard is limited to {MOST_DAYS} days. Choose a later first day.")
    return past_days(journal, days[-MOST_DAYS:])


def _commands(scenario: Scenario, db: Path | None, last: date | None) -> list[str]:
    """A calibrated scenario's key gives the export the surgeons' names, as the feed has them."""
    stem, usual = f"{scenario.name}-{last}", Counter(scenario.room_hours).most_common(1)[0][0]
    opens, closes = map(scenario.clock, usual)
    named = ["--scenario", f"{scenario.name}.toml"] if scenario.log and scenario.log.key else []
    export = ["desk", "export", f"{stem}.csv", "--db", str(db or "desk.db"), *named]
    calibrate = ["calibrate", f"{stem}.csv", "--opens", opens, "--closes", closes]
    return [
        shlex.join(["orrl", *words]) for words in (export, [*calibrate, "--out", f"{stem}.toml"])
    ]


def scorecard(
    days: Sequence[PastDay], source: DaySource, policy: Policy, db: Path | None
) -> Scorecard:
    drifts, last = drift_of(days), days[-1].date if days else None
    judged = days[-1].log.kept.scenario if days else source.scenario
    return Scorecard(
        first=days[0].date if days else None,
        last=last,
        days=len(days),
        scenario=judged.name,
        policy=policy.name,
        forecasts=hits.forecast_scores(days),
        warnings=hits.warning_scores(days),
        agreement=hits.agreement(days),
        reasons=hits.reasons_given(days),
        following=following(days, source, policy),
        drift=drifts,
        is_stale=any(one.is_stale for one in drifts),
        calibrate_again=_commands(judged, db, last),
    )
