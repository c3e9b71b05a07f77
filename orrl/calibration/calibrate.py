"""A case log in, a scenario out, with all that had to be assumed on the way."""

import hashlib
import tomllib
from dataclasses import dataclass, field

import pandas as pd

from orrl.calibration.fit import periods
from orrl.calibration.fit.case_types import with_groups
from orrl.calibration.fit.durations import sameness_warning, with_expected
from orrl.calibration.fit.estimate import Estimate
from orrl.calibration.fit.length_fit import Accuracy, accuracy, choose_model
from orrl.calibration.fit.rooms import on_call_rooms, with_call_outs, with_safe_names
from orrl.calibration.fit.scenario_file import WEIGHTS_ASSUMED, scenario_text
from orrl.calibration.fit.surgeons import pseudonyms, with_pseudonyms
from orrl.calibration.replay.match import Match, figures, made_up_figures
from orrl.caselog.logs.log import CaseLog
from orrl.caselog.logs.rows import FAULTY
from orrl.caselog.stored.names_in_labels import without_names
from orrl.caselog.stored.suite_files import SurgeonKey, stored_text
from orrl.caselog.tables.times import to_date
from orrl.planning import day_source
from orrl.scenario import Scenario, parse_scenario
from orrl.scenario.provenance import LogReading
from orrl.sim import ELECTIVE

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
    match: Match | None  # of its made-up days with the days that it was fitted on
    forecast_text: str | None  # the files that go beside it
    key_text: str | None = field(repr=False)


def suite_file_names(stem: str) -> dict[str, str]:
    return {"forecast": f"{stem}.forecast.json", "key": f"{stem}.key.json"}


def _left_unsaid(log: CaseLog, estimate: Estimate, on_call: tuple[str, ...]) -> list[str]:
    roles, lines = log.columns.chosen, []
    if not estimate.cases["group"].any():
        lines.append("The log names no service, so types differ only by urgency and length.")
    if on_call:
        lines.append(
            f"The log shows no urgency, but cases often start at night in {', '.join(on_call)}. So "
            "those count as urgent, and all the others as electives."
        )
    elif "urgency" not in roles:
        lines.append("The log shows no urgency, so every case is elective and none arrives later.")
    urgent = estimate.cases[estimate.cases["urgency"] != ELECTIVE]
    if len(urgent) and urgent["requested"].isna().mean() > 0.5:
        when = "when it started" if urgent["start"].notna().any() else "at a random time"
        lines.append(f"The log has no request times, so an urgent case arrives {when}.")
    if outside := len(estimate.cases) - len(estimate.modelled):
        lines.append(
            f"{outside:,} cases fell outside the modelled hours, or on quiet days such as "
            "weekends. Their lengths are used, but they do not count in a day's number of cases."
        )
    lines.append("Cancellations are not modelled, and no case waits for a bed or for equipment.")
    return [*lines, WEIGHTS_ASSUMED]


def _warnings(log: CaseLog, estimate: Estimate) -> list[str]:
    cases = estimate.cases
    is_overnight = (cases["start"][cases["urgency"] == ELECTIVE] < 5 * 60).mean() > 0.05
    faulty = log.left_out["reason"].isin(FAULTY).sum()
    lost = faulty / (faulty + len(log.cases))
    lines = [
        sameness_warning(cases),
        is_overnight
        and "The suite seems to work day and night. If its lists run past midnight, give each case "
        "the date on which it started, and check the hours in the file.",
        lost > 0.05 and f"{lost:.0%} of the rows are left out, so real days may be busier.",
        len(cases) < FEW_CASES and f"With only {len(cases)} cases, every figure is rough.",
    ]
    return [line for line in lines if line]


def _basis(estimate: Estimate, fitted: pd.Series, reading: LogReading) -> str:
    basis = f"It is estimated from {fitted.sum():,} cases"
    if len(estimate.days):
        first, last = map(to_date, estimate.days[[0, -1]])
        basis += f" and {len(estimate.days):,} working days, {first} to {last}"
    if day := reading.held_out_from:
        basis += f". The {(~fitted).sum():,} cases from {day} on are kept for the backtest"
    return f"{basis}."


def calibrate(
    log: CaseLog, reading: LogReading, hold_out: float, rooms: int | None, stem: str
) -> Calibration:
    """`stem` is the name of the scenario's file, without .toml."""
    held_out_from = periods.first_held_out_day(log.cases, hold_out)
    fitted = periods.is_before(log.cases, held_out_from)
    cases = pd.concat([with_safe_names(log.cases[fitted]), log.cases[~fitted]]).sort_index()
    days = periods.working_days(cases[fitted])
    on_call = () if "urgency" in log.columns.chosen else on_call_rooms(cases[fitted])
    cases = with_call_outs(cases, on_call)
    names = pseudonyms(cases[fitted])
    by_name = {log.surgeons[number]: pseudonym for number, pseudonym in names.items()}
    cases = without_names(with_pseudonyms(with_groups(cases), names), log.surgeon_names, by_name)
    on_call = on_call and on_call_rooms(cases[fitted])
    real_names = [log.surgeons[n] for n in cases["surgeon"][fitted].unique() if n >= 0]
    model = choose_model(cases[fitted], real_names)
    cases = with_expected(cases, fitted, model)
    estimate = Estimate(cases[fitted], days, rooms, reading)

    key = SurgeonKey(surgeons=by_name) if names else None
    about = cases[fitted][["duration", "pseudonym"]].to_csv(index=False) + repr(model)
    mark = hashlib.sha256(about.encode()).hexdigest()[:12]
    stored = {"forecast": model, "key": key}
    files = {role: name for role, name in suite_file_names(stem).items() if stored[role]}
    found = {"held_out_from": held_out_from, "list_minutes": estimate.list_minutes, **log.found}
    found["on_call_rooms"] = on_call
    reading = reading.model_copy(update=found | files | ({"calibration": mark} if files else {}))
    basis, warnings = _basis(estimate, fitted, reading), _warnings(log, estimate)

    def written() -> tuple[Scenario, str, list[str]]:
        assumed = [*log.assumptions, *estimate.assumptions, *_left_unsaid(log, estimate, on_call)]
        text = scenario_text(estimate, reading, basis, warnings, assumed)
        source = f"{log.path}: the suite that it describes"
        return parse_scenario({"name": "suite", **tomllib.loads(text)}, source), text, assumed

    scenario, text, assumptions = written()
    match = None
    if estimate.logged:
        real = figures(estimate.sequence, estimate.layout.hours)
        match = Match(real, real, made_up_figures(day_source(scenario)))
    if match and (off := match.made_up_faults()):
        warnings.append(f"Made-up days differ from the log's in {off}. Check those rooms' hours.")
        reading = reading.model_copy(update={"unlike_the_log": off})
        scenario, text, assumptions = written()
    tested = accuracy(cases[fitted], cases[~fitted], model, real_names)
    return Calibration(
        scenario,
        text,
        basis,
        int(fitted.sum()),
        [*warnings, *(tested.warnings() if tested else ())],  # the file knows no held-out day
        assumptions,
        tested,
        match,
        stored_text(model, mark) if model else None,
        stored_text(key, mark) if key else None,
    )
