"""A case log in, a scenario out, with all that had to be assumed on the way."""

import hashlib
import tomllib
from dataclasses import dataclass, field

import pandas as pd

from orrl.calibration import periods
from orrl.calibration.case_types import with_groups
from orrl.calibration.durations import sameness_warning, with_expected
from orrl.calibration.estimate import Estimate
from orrl.calibration.length_fit import Accuracy, accuracy, choose_model
from orrl.calibration.pace import fit_pace
from orrl.calibration.scenario_file import WEIGHTS_ASSUMED, scenario_text
from orrl.calibration.surgeons import pseudonyms, with_places, with_pseudonyms
from orrl.caselog.companions import SurgeonKey, stored_text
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
    accuracy: Accuracy | None
    forecast_text: str | None  # the files that go beside it
    key_text: str | None = field(repr=False)


def companion_names(stem: str) -> dict[str, str]:
    return {"forecast": f"{stem}.forecast.json", "key": f"{stem}.key.json"}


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
    faulty = log.left_out["reason"].isin(["missing", "impossible"]).sum()
    lost = faulty / (faulty + len(log.cases))
    lines = [
        sameness_warning(cases),
        closes - opens >= 20 * 60
        and "The suite seems to work day and night. If its lists run past midnight, give each case "
        "the date on which it started, and check the hours in the file.",
        lost > 0.05 and f"{lost:.0%} of the rows are left out, so real days may be busier.",
        len(cases) < FEW_CASES and f"{len(cases)} cases are few. Every figure is rough.",
    ]
    return [line for line in lines if line]


def _basis(estimate: Estimate, fitted: pd.Series, reading: LogReading) -> str:
    basis = f"It rests on {fitted.sum():,} cases"
    if len(estimate.days):
        first, last = map(periods.to_date, estimate.days[[0, -1]])
        basis += f" and {len(estimate.days):,} working days, {first} to {last}"
    if day := reading.held_out_from:
        basis += f". The {(~fitted).sum():,} cases from {day} on are kept for the backtest"
    return f"{basis}."


def calibrate(
    log: CaseLog,
    reading: LogReading,
    hold_out: float = HELD_OUT_SHARE,
    rooms: int | None = None,
    stem: str = "suite",
) -> Calibration:
    """`stem` is that of the scenario's file."""
    held_out_from = periods.first_held_out_day(log.cases, hold_out)
    fitted = periods.is_before(log.cases, held_out_from)
    names = pseudonyms(log.cases[fitted])
    cases = with_pseudonyms(with_groups(log.cases), names)
    real_names = [
        log.surgeons[number] for number in cases["surgeon"][fitted].unique() if number >= 0
    ]
    model = choose_model(cases[fitted], real_names)
    cases = with_expected(cases, fitted, model)
    estimate = Estimate(cases[fitted], rooms, reading.closes)

    key = (
        SurgeonKey(surgeons={log.surgeons[n]: name for n, name in names.items()}) if names else None
    )
    about = cases[fitted][["duration", "pseudonym"]].to_csv(index=False) + repr(model)
    mark = hashlib.sha256(about.encode()).hexdigest()[:12]
    stored = {"forecast": model, "key": key}
    files = {role: name for role, name in companion_names(stem).items() if stored[role]}
    found = {"held_out_from": held_out_from, "list_minutes": estimate.list_minutes, **log.found}
    reading = reading.model_copy(update=found | files | ({"calibration": mark} if files else {}))
    basis, warnings = _basis(estimate, fitted, reading), _warnings(log, estimate)

    def written() -> tuple[Scenario, str, list[str]]:
        assumed = [
            *log.assumptions,
            *estimate.assumptions,
            *_gaps_in(log, estimate),
            WEIGHTS_ASSUMED,
        ]
        text = scenario_text(estimate, reading, basis, warnings, assumed)
        source = f"{log.path}: the suite that it describes"
        return parse_scenario({"name": "suite", **tomllib.loads(text)}, source), text, assumed

    draft = written()[0]
    estimate.set_pace(fit_pace(draft, with_places(estimate.modelled, draft)))
    scenario, text, assumptions = written()
    return Calibration(
        scenario,
        text,
        basis,
        int(fitted.sum()),
        warnings,
        assumptions,
        accuracy(cases[fitted], cases[~fitted], model, real_names),
        stored_text(model, mark) if model else None,
        stored_text(key, mark) if key else None,
    )
