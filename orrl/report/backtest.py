"""The backtest's report: the headroom, whether to believe it, and what each lever earns."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from orrl.calibration.backtest import Backtest
from orrl.calibration.levers import MEASURES
from orrl.calibration.match import CLOSE_MINUTES, CLOSE_SHARE
from orrl.drawing.gantt import gantt, type_key
from orrl.evaluation.metrics import METRICS, case_table
from orrl.evaluation.results import CURRENT_PRACTICE, Interval
from orrl.evaluation.verdict import emergency_warning, gain_sentence
from orrl.report import comparison
from orrl.report.days import leading_policy
from orrl.report.page import Block, Chart, Heading, Table, Text, write_page
from orrl.scenario.fields import clock_text

LEVERS = (
    "Forecasts only give each patient a likelier time, so their gain is in waiting. The plan then "
    "reorders and moves cases the day before. Each policy decides on the day, on that plan."
)
PAIRED = (
    "reward",
    "overtime",
    "electives_served",
    "nonelectives_served",
    "emergency_wait",
    "emergencies_unserved",
)


def match_table(test: Backtest) -> Table:
    return Table(
        f"{len(test.dates):,} held-out days, {test.dates[0]} to {test.dates[-1]}, and the "
        f"simulator under {CURRENT_PRACTICE}",
        ["Measure", "What happened", "Those days replayed", "The scenario's own days"],
        [
            [m.label, m.text(m.real), m.compared(m.replayed), m.compared(m.drawn)]
            for m in test.matches
        ],
    )


def match_sentence(test: Backtest) -> str:
    margin = f"{CLOSE_SHARE:.0%}, or {CLOSE_MINUTES} minutes"
    off = [m.label.lower() for m in test.matches if m.is_off(m.replayed) or m.is_off(m.drawn)]
    if not off:
        return f"The simulator is within {margin}, of what happened on each measure."
    return (
        f"Warning: the simulator is off by more than {margin}, on: {'; '.join(off)}. Check the "
        "scenario's rooms, hours and turnover before you trust what follows."
    )


def headroom_lines(test: Backtest) -> list[str]:
    lost, scores = test.headroom, test.results.scores[CURRENT_PRACTICE]
    minutes = scores["overtime"].mean() * test.results.scenario.day.slot_minutes
    lines = [
        f"Run as booked, a day loses {lost.lost:,.1f} of the {lost.worth:,.0f} that its cases are "
        f"worth, or {lost.lost / max(lost.worth, 1e-9):.1%}: {lost.overtime:,.1f} to overtime "
        f"({minutes:,.0f} minutes), {lost.waiting:,.1f} to waiting, and "
        f"{lost.put_off:,.1f} to cases put off. No forecast, plan or policy can win back more."
    ]
    if (log := test.results.scenario.log) and not log.closes:
        lines.append(
            "Caution: unless you have edited them, the closing times were inferred from when the "
            "rooms finished. That hides most real overtime, and so makes this look small. "
            "Calibrate with --closes to set them."
        )
    return lines


def forecast_lines(test: Backtest) -> list[str]:
    lines = []
    for key, what in (("length", "length"), ("start", "wheels-in")):
        ours, theirs = (test.errors.get(f"{whose}{key}_error_minutes") for whose in ("", "booked_"))
        if ours is not None:
            against = "" if theirs is None else f", and its booking by {theirs:.1f}"
            lines.append(
                f"The forecast misses an elective's {what} by {ours:.1f} minutes{against}."
            )
    return lines


def _is_time(key: str) -> bool:
    return key in METRICS and METRICS[key].is_time


def _in_minutes(test: Backtest, key: str, gain: Interval) -> Interval:
    scale = test.results.scenario.day.slot_minutes if _is_time(key) else 1
    return Interval(*(end * scale for end in gain))


def _change(test: Backtest, key: str, gain: Interval) -> str:
    return _in_minutes(test, key, gain).text("+,.0f" if _is_time(key) else "+,.1f")


def lever_table(test: Backtest) -> Table:
    has_emergencies = test.results.scores[CURRENT_PRACTICE]["emergency"].any()
    keys = [key for key in MEASURES if has_emergencies or not key.startswith("emergenc")]
    headings = [comparison.metric_heading(k) if k in METRICS else "Electives put off" for k in keys]
    return Table(
        "What each lever changes a day, on top of those before it, with 95% intervals",
        ["Lever", *headings],
        [
            [one.name, *(_change(test, key, one.changes[key]) for key in keys)]
            for one in test.levers
        ],
    )


def paired_table(test: Backtest) -> Table:
    results = test.results
    usual = results.scores[CURRENT_PRACTICE]
    keys = list(PAIRED)
    if not usual["emergency"].any():
        keys = [key for key in keys if not key.startswith("emergenc")]
    if not usual["nonelectives_served"].any():
        keys = [key for key in keys if not key.startswith("nonelectives")]

    def change(policy: str, key: str) -> str:
        return _change(test, key, results.gain(policy, CURRENT_PRACTICE, key))

    names = [
        n for n in dict.fromkeys([*results.policies, *results.rivals]) if n != CURRENT_PRACTICE
    ]
    return Table(
        f"Change a day from {CURRENT_PRACTICE} on the same days, with 95% intervals",
        ["Measure", *names],
        [[comparison.metric_heading(key), *(change(name, key) for name in names)] for key in keys],
    )


def findings(test: Backtest) -> list[str]:
    results, lines = test.results, []
    for policy in results.challengers or [leading_policy(results)]:
        if policy == CURRENT_PRACTICE:
            lines.append(f"No policy here earns more than {CURRENT_PRACTICE}.")
            continue
        lines.append(gain_sentence(results, policy, CURRENT_PRACTICE))
        if not results.gain(policy, CURRENT_PRACTICE).low > 0:
            lines.append(f"These days give no reason to use {policy}.")
        if results.best_rule not in (policy, CURRENT_PRACTICE):
            lines.append(gain_sentence(results, policy))
        if results.coordinator not in (policy, results.best_rule):
            lines.append(gain_sentence(results, policy, results.coordinator))
        lines += filter(None, [emergency_warning(results, policy, CURRENT_PRACTICE)])
    return [*lines, *results.cautions]


def plan_rows(test: Backtest) -> Iterator[Sequence[object]]:
    """Each elective by its row in the log, with all that was settled before its day."""
    yield ["row", *test.plans.columns]
    for row, day, room, minutes, start, new_room, new_start in test.plans.itertuples():
        yield row, day, room, round(minutes, 1), clock_text(start), new_room, clock_text(new_start)


def summary(test: Backtest) -> dict[str, Any]:
    """For JSON. Times are in minutes, and what cannot be told is null."""
    results = test.results

    def number(value: float) -> float | None:
        return None if math.isnan(value) else round(float(value), 3)

    def span(key: str, gain: Interval) -> dict[str, float | None]:
        return {end: number(value) for end, value in _in_minutes(test, key, gain)._asdict().items()}

    return {
        "days": len(test.dates),
        "headroom": number(test.headroom.lost),
        "headroom_parts": {key: number(value) for key, value in test.headroom._asdict().items()},
        "start_error_minutes": None,
        **{key: number(value) for key, value in test.errors.items()},
        "match": {
            m.label: {key: number(getattr(m, key)) for key in ("real", "replayed", "drawn")}
            for m in test.matches
        },
        "levers": {
            one.name: {key: span(key, gain) for key, gain in one.changes.items()}
            for one in test.levers
        },
        "policies": {
            name: {key: span(key, results.gain(name, CURRENT_PRACTICE, key)) for key in PAIRED}
            for name in results.policies
        },
        "findings": [*headroom_lines(test), match_sentence(test), *findings(test)],
        "cautions": test.cautions,
    }


def _said(line: str) -> Text:
    return Text(line, "warning" if line.startswith(("Warning", "Caution")) else "answer")


def _blocks(test: Backtest) -> Iterator[Block]:
    results = test.results
    yield Heading("How much is there to gain?")
    yield from map(_said, headroom_lines(test))
    yield Heading("Does the simulator match what happened?")
    yield _said(match_sentence(test))
    yield match_table(test)
    yield Heading("What would each lever have earned?")
    yield from map(_said, forecast_lines(test))
    yield lever_table(test)
    yield Text(LEVERS, "note")
    yield Heading("Would a policy have helped, on the lists as booked?")
    yield from map(_said, findings(test))
    yield paired_table(test)
    yield from comparison.theatre_table(results)
    day = len(test.dates) - 1
    panels = {
        name: case_table(
            results.scenario, results.sample[name].one_day(day), name, [day]
        ).to_pandas()
        for name in (CURRENT_PRACTICE, leading_policy(results))
    }
    yield Heading(f"The last day, {test.dates[day]}", 3)
    yield Chart(type_key(results.scenario), gantt(results.scenario, panels))
    yield Heading("What a replay cannot know")
    yield from map(Text, test.cautions)


def write_backtest_report(folder: Path, test: Backtest) -> None:
    write_page(folder / "report.html", f"Backtest of {test.results.scenario.name}", _blocks(test))
