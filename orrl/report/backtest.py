"""The backtest's report: what a day loses, whether to believe it, and what each step earns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from orrl.calibration.backtest import Backtest
from orrl.calibration.replay.match import CLOSE_MINUTES, CLOSE_SHARE
from orrl.drawing.gantt import gantt, type_key
from orrl.evaluation.results import CURRENT_PRACTICE
from orrl.evaluation.verdict import (
    caveats,
    emergency_warning,
    gain_sentence,
    type_warning,
)
from orrl.measures import MEASURES, Interval
from orrl.report import comparison
from orrl.report.days import day_cases, leading_policy
from orrl.report.figures import metric_heading
from orrl.report.page import Block, Chart, Heading, Table, Text, finding, write_page
from orrl.scenario.costs import COSTS
from orrl.scenario.fields import clock_text

STEPS = (
    "'forecasts' keeps each list's order and gives every patient a more realistic time, which cuts "
    "waiting. 'the plan' also reorders and moves cases, the day before. Each 'on the day' row "
    "starts from that plan, and lets a policy choose the cases as the day goes."
)
EMERGENCIES = ("emergency_wait", "emergencies_unserved")
PAIRED = ("reward", "overtime", "electives_served", "nonelectives_served", *EMERGENCIES)


def match_table(test: Backtest) -> Table:
    return Table(
        f"{len(test.dates):,} held-out days, {test.dates[0]} to {test.dates[-1]}, beside the "
        "simulator running the lists as booked",
        ["Measure", "What happened", "Those days replayed", "The scenario's made-up days"],
        [
            [m.label, m.text(m.real), m.compared(m.replayed), m.compared(m.drawn)]
            for m in test.matches
        ],
    )


def match_sentence(test: Backtest) -> str:
    margin = f"{CLOSE_SHARE:.0%} for an amount, or {CLOSE_MINUTES} minutes for a time"
    off = [m.label.lower() for m in test.matches if m.is_off(m.replayed) or m.is_off(m.drawn)]
    if not off:
        return f"The simulator is close to what happened on every measure (within {margin})."
    return (
        f"Warning: the simulator is far from what happened (by more than {margin}) on: "
        f"{'; '.join(off)}. Check the scenario's rooms, hours and turnover before you trust what "
        "follows."
    )


def headroom_lines(test: Backtest) -> list[str]:
    lost, scores = test.headroom, test.results.scores[CURRENT_PRACTICE]
    minutes = scores["overtime"].mean() * test.results.scenario.day.slot_minutes
    words = {name: cost.words for name, cost in COSTS.items()} | {"put_off": "cases put off"}
    words["overtime"] += f" ({minutes:,.0f} minutes)"
    *parts, last = (f"{loss:,.1f} to {words.get(key, key)}" for key, loss in lost.losses.items())
    lines = [
        f"A day's cases are worth {lost.worth:,.0f} in reward. Run as booked, the day loses "
        f"{lost.lost:,.1f} of that, or {lost.lost / max(lost.worth, 1e-9):.1%}: "
        f"{', '.join(parts)}, and {last}. No forecast, plan or policy can win back more."
    ]
    if (log := test.results.scenario.log) and not log.closes:
        lines.append(
            "Caution: unless you have edited them, the closing times were inferred from when the "
            "rooms finished. That hides most real overtime, so the real loss may be larger. "
            "Calibrate with --closes to set them."
        )
    return lines


def forecast_lines(test: Backtest) -> list[str]:
    lines = []
    for key, what in (("length", "length"), ("start", "wheels-in time")):
        ours, theirs = (test.errors.get(f"{whose}{key}_error_minutes") for whose in ("", "booked_"))
        if ours is not None:
            against = "" if theirs is None else f", and the booking by {theirs:.1f}"
            lines.append(
                f"On average, the forecast misses an elective's {what} by {ours:.1f} minutes"
                f"{against}."
            )
    return lines


def _in_minutes(test: Backtest, key: str, gain: Interval) -> Interval:
    scale = MEASURES[key].shown(test.results.scenario.day.slot_minutes)
    return Interval(*(end * scale for end in gain))


def _change(test: Backtest, key: str, gain: Interval) -> str:
    return _in_minutes(test, key, gain).text("+,.0f" if MEASURES[key].is_time else "+,.1f")


def _change_table(
    test: Backtest, caption: str, label: str, changes: Mapping[str, Mapping[str, Interval]]
) -> Table:
    """A row for each of `changes`. A measure is left out if the days had no case for it."""
    usual = test.results.scores[CURRENT_PRACTICE]
    absent = dict.fromkeys(EMERGENCIES, not usual["emergency"].any())
    absent["nonelectives_served"] = not usual["nonelectives_served"].any()
    ordered = dict.fromkeys(["reward", *EMERGENCIES, *next(iter(changes.values()))])
    keys = [key for key in ordered if not absent.get(key)]
    rows = [[name, *(_change(test, k, one[k]) for k in keys)] for name, one in changes.items()]
    return Table(f"{caption}, with 95% intervals", [label, *map(metric_heading, keys)], rows)


def step_table(test: Backtest) -> Table:
    caption = "What each step changes in an average day, on top of the steps before it"
    return _change_table(test, caption, "Step", test.steps)


def _paired(test: Backtest, policy: str) -> dict[str, Interval]:
    return {key: test.results.gain(policy, CURRENT_PRACTICE, key) for key in PAIRED}


def paired_table(test: Backtest) -> Table:
    names = [*test.results.policies, *test.results.rivals]
    changes = {name: _paired(test, name) for name in names if name != CURRENT_PRACTICE}
    caption = f"How each policy's average day differs from {CURRENT_PRACTICE}, on the same lists"
    return _change_table(test, caption, "Policy", changes)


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
        warnings = (
            emergency_warning(results, policy, CURRENT_PRACTICE),
            type_warning(results, policy),
        )
        lines += filter(None, warnings)
    return [*lines, *caveats(results)]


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

    def numbers(values: Mapping[str, float]) -> dict[str, float | None]:
        return {key: number(value) for key, value in values.items()}

    def spans(changes: Mapping[str, Interval]) -> dict[str, dict[str, float | None]]:
        return {key: numbers(_in_minutes(test, key, g)._asdict()) for key, g in changes.items()}

    return {
        "days": len(test.dates),
        "headroom": number(test.headroom.lost),
        "headroom_parts": numbers(test.headroom.losses | {"worth": test.headroom.worth}),
        "start_error_minutes": None,
        **numbers(test.errors),
        "match": {
            m.label: {key: number(getattr(m, key)) for key in ("real", "replayed", "drawn")}
            for m in test.matches
        },
        "levers": {name: spans(changes) for name, changes in test.steps.items()},
        "policies": {name: spans(_paired(test, name)) for name in results.policies},
        "findings": [*headroom_lines(test), match_sentence(test), *findings(test)],
        "cautions": test.cautions,
    }


def _blocks(test: Backtest) -> Iterator[Block]:
    results = test.results
    yield Heading("How much is there to gain?")
    yield from map(finding, headroom_lines(test))
    yield Heading("Does the simulator match what happened?")
    yield finding(match_sentence(test))
    yield match_table(test)
    yield Heading("What would each step have earned?")
    yield from map(finding, forecast_lines(test))
    yield step_table(test)
    yield Text(STEPS, "note")
    yield Heading("Would a policy have helped, on the lists as booked?")
    yield from map(finding, findings(test))
    yield paired_table(test)
    yield from comparison.theatre_table(results)
    yield from comparison.type_tables(results)
    day = len(test.dates) - 1
    shown = CURRENT_PRACTICE, leading_policy(results)
    panels = {name: day_cases(results, name, day) for name in shown}
    yield Heading(f"The last day, {test.dates[day]}", 3)
    yield Chart(type_key(results.scenario), gantt(results.scenario, panels))
    yield Heading("What a replay cannot know")
    yield from map(Text, test.cautions)


def write_backtest_report(folder: Path, test: Backtest) -> None:
    write_page(folder / "report.html", f"Backtest of {test.results.scenario.name}", _blocks(test))
