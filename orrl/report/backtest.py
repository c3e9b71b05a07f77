"""The backtest's report: first whether to believe the simulator, then what it says."""

from collections.abc import Iterator
from pathlib import Path

from orrl.calibration.backtest import Backtest
from orrl.calibration.match import CLOSE_MINUTES, CLOSE_SHARE
from orrl.drawing.gantt import gantt, type_key
from orrl.evaluation.metrics import METRICS, case_table
from orrl.evaluation.results import CURRENT_PRACTICE, Interval
from orrl.evaluation.verdict import emergency_warning, gain_sentence
from orrl.report import comparison
from orrl.report.days import leading_policy
from orrl.report.page import Block, Chart, Heading, Table, Text, write_page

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
    off = [
        m.label.lower()
        for m in test.matches
        if m.real >= 0 and not (m.is_close(m.replayed) and m.is_close(m.drawn))
    ]
    if not off:
        return f"The simulator is within {margin}, of what happened on each measure."
    return (
        f"Warning: the simulator is off by more than {margin}, on: {'; '.join(off)}. Check the "
        "scenario's rooms, hours and turnover before you trust what follows."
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
        scale = results.scenario.day.slot_minutes if METRICS[key].is_time else 1
        gain = Interval(*(end * scale for end in results.gain(policy, CURRENT_PRACTICE, key)))
        return gain.text("+,.0f" if METRICS[key].is_time else "+,.1f")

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


def _said(line: str) -> Text:
    return Text(line, "warning" if line.startswith(("Warning", "Caution")) else "answer")


def _blocks(test: Backtest) -> Iterator[Block]:
    results = test.results
    yield Heading("Does the simulator match what happened?")
    yield _said(match_sentence(test))
    yield match_table(test)
    yield Heading("Would a policy have helped?")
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
