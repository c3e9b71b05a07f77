"""A case log in, a scenario out, with all that had to be assumed on the way."""

import tomllib
from dataclasses import dataclass

import pandas as pd

from orrl.calibration import periods
from orrl.calibration.case_types import with_groups
from orrl.calibration.durations import expected_minutes, sameness_warning
from orrl.calibration.estimate import Estimate
from orrl.calibration.scenario_file import WEIGHTS_ASSUMED, scenario_text
from orrl.caselog.log import CaseLog
from orrl.scenario import Scenario, parse_scenario
from orrl.scenario.provenance import LogReading
from orrl.sim.suite import ELECTIVE

HELD_OUT_SHARE = 0.2
FEW_CASES = 200


@dataclass(frozen=True)
class Calibration:
    scenario: Scenario
    text: str  # its file
    basis: str
    cases_fitted: int
    warnings: list[str]
    assumptions: list[str]


def prepared(log: CaseLog, reading: LogReading) -> tuple[pd.DataFrame, pd.Series]:
    """The cases with their expected lengths, and which of them calibration may use."""
    cases = with_groups(log.cases)
    fitted = periods.is_before(cases, reading.held_out_from)
    return cases.assign(expected=expected_minutes(cases, fitted)), fitted


def _gaps_in(log: CaseLog, estimate: Estimate) -> list[str]:
    roles, lines = log.columns.chosen, []
    if not estimate.cases["group"].any():
        lines.append("The log names no service, so types differ only by urgency and length.")
    if "urgency" not in roles:
        lines.append("The log shows no urgency, so every case is elective and none arrives later.")
    urgent = estimate.cases[estimate.cases["urgency"] != ELECTIVE]
    if len(urgent) and urgent["requested"].isna().mean() > 0.5:
        when = "when it started" if urgent["start"].notna().any() else "at any hour alike"
        lines.append(f"The log has no request times, so an urgent case arrives {when}.")
    if outside := len(estimate.cases) - len(estimate.modelled):
        lines.append(
            f"{outside:,} cases fell outside the modelled hours, or on quiet days such as "
            "weekends. They count for durations, but not for a day's work."
        )
    return [*lines, "Cancellations are not modelled, and no case waits for a bed or for equipment."]


def _warnings(log: CaseLog, estimate: Estimate) -> list[str]:
    cases, (opens, closes) = estimate.cases, estimate.hours
    lost = len(log.left_out) / (len(log.left_out) + len(log.cases))
    lines = [
        sameness_warning(cases),
        closes - opens >= 20 * 60
        and "The suite seems to work day and night. If its lists run past midnight, give each case "
        "the date on which it started, and check the hours in the file.",
        lost > 0.05 and f"{lost:.0%} of the rows are left out, so real days may be busier.",
        len(cases) < FEW_CASES and f"{len(cases)} cases are few. Every figure is rough.",
    ]
    return [line for line in lines if line]


def calibrate(
    log: CaseLog, reading: LogReading, hold_out: float = HELD_OUT_SHARE, rooms: int | None = None
) -> Calibration:
    held_out_from = periods.first_held_out_day(log.cases, hold_out)
    reading = reading.model_copy(update={"held_out_from": held_out_from})
    cases, fitted = prepared(log, reading)
    estimate = Estimate(cases[fitted], rooms)
    basis = f"It rests on {fitted.sum():,} cases"
    if len(estimate.days):
        first, last = map(periods.to_date, estimate.days[[0, -1]])
        basis += f" and {len(estimate.days):,} working days, {first} to {last}"
    if held_out_from:
        basis += (
            f". The {(~fitted).sum():,} cases from {held_out_from} on are kept for the backtest"
        )
    warnings = _warnings(log, estimate)
    assumptions = [
        *log.assumptions,
        *estimate.assumptions,
        *_gaps_in(log, estimate),
        WEIGHTS_ASSUMED,
    ]
    text = scenario_text(estimate, reading, f"{basis}.", warnings, assumptions)
    source = f"{log.path}: the suite that it describes"
    scenario = parse_scenario({"name": "suite", **tomllib.loads(text)}, source)
    return Calibration(scenario, text, f"{basis}.", int(fitted.sum()), warnings, assumptions)
