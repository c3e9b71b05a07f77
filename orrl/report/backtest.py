"""The backtest's report and its JSON: the advice, whether to believe it, and its figures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from orrl.calibration.backtest import Backtest
from orrl.calibration.replay.match import SUITE
from orrl.calibration.replay.savings import SAVED
from orrl.drawing.gantt import gantt, type_key
from orrl.evaluation.results import CURRENT_PRACTICE
from orrl.evaluation.verdict import caveats, emergency_warning, gain_sentence, type_warning
from orrl.measures import Interval
from orrl.report import backtest_words as words
from orrl.report import comparison
from orrl.report.days import day_cases, leading_policy
from orrl.report.figures import for_json, metric_heading
from orrl.report.match import match_json, room_table, suite_table
from orrl.report.money import Money
from orrl.report.page import Block, Chart, Heading, Table, Text, finding, write_page
from orrl.scenario.costs import COSTS
from orrl.scenario.fields import clock_text

STEPS = (
    "'forecasts' gives every patient a more realistic time, and changes nothing else. 'the plan' "
    "also reorders and moves cases, the day before. Each 'on the day' row starts from that plan, "
    "and lets a policy choose the cases as the day goes. Reward is the scenario's own score, in no "
    "currency, and as-booked is each day as it was really run. A wait here ends when the room "
    "begins its setup, and overtime runs until its last patient leaves, call-outs included."
)
EMERGENCIES = ("emergency_wait", "emergencies_unserved")
PAIRED = ("reward", "overtime", "electives_served", "nonelectives_served", *EMERGENCIES)
IN_STEPS = ("reward", "overtime", "electives_put_off", *EMERGENCIES)


def match_blocks(test: Backtest) -> Iterator[Block]:
    if match := test.match:
        yield Heading("Does the simulator match what happened?")
        days = f"{len(test.dates):,} held-out days, {test.dates[0]} to {test.dates[-1]}"
        yield suite_table(match, f"{days}, beside the simulator")
        yield room_table(match)
        yield Text(
            f"Replayed as it was run, a room's finish is off by {match.finish_miss:.1f} minutes on "
            "average. Made-up days stand for other days than these, so some difference is luck."
        )


def headroom_line(test: Backtest) -> str:
    lost = test.headroom
    names = {name: cost.words for name, cost in COSTS.items()} | {"put_off": "cases put off"}
    *parts, last = (f"{loss:,.1f} to {names.get(key, key)}" for key, loss in lost.losses.items())
    return (
        f"A day's cases are worth {lost.worth:,.0f} in reward. As it was run, the day lost "
        f"{lost.lost:,.1f} of that: {', '.join(parts)}, and {last}. Nothing can win back more."
    )


def forecast_lines(test: Backtest) -> Iterator[str]:
    for key, what in (("length", "a case's length"), ("start", "an elective's wheels-in")):
        ours, theirs = (test.errors.get(f"{whose}{key}_error_minutes") for whose in ("", "booked_"))
        if ours is not None:
            against = "" if theirs is None else f", and the booking by {theirs:.1f}"
            yield f"On average, the forecast missed {what} by {ours:.1f} minutes{against}."
    if not math.isnan((overtime := test.overtime)[0]):
        yield (
            f"On the days that had a list, it expected {overtime[1]:,.0f} minutes of overtime, "
            f"and there were {overtime[0]:,.0f}."
        )


def _change_table(
    test: Backtest,
    caption: str,
    label: str,
    changes: Mapping[str, Mapping[str, Interval]],
    keys: Sequence[str],
) -> Table:
    """A row for each of `changes`. A measure is left out if the days had no case for it."""
    usual = test.results.scores[CURRENT_PRACTICE]
    absent = dict.fromkeys(EMERGENCIES, not usual["emergency"].any())
    absent["nonelectives_served"] = not usual["nonelectives_served"].any()
    keys = [key for key in dict.fromkeys(["reward", *EMERGENCIES, *keys]) if not absent.get(key)]
    rows = [[n, *(words.change_text(test, k, one[k]) for k in keys)] for n, one in changes.items()]
    return Table(f"{caption}, with 95% intervals", [label, *map(metric_heading, keys)], rows)


def _paired(test: Backtest, policy: str) -> dict[str, Interval]:
    return {key: test.results.gain(policy, CURRENT_PRACTICE, key) for key in PAIRED}


def findings(test: Backtest) -> list[str]:
    """About the policies, by reward. If the days are in doubt, none is said to gain."""
    results, lines = test.results, []
    for policy in results.challengers or [leading_policy(results)]:
        gains = results.gain(policy, CURRENT_PRACTICE).low > 0
        if policy == CURRENT_PRACTICE:
            lines.append(f"No policy here earns more than {CURRENT_PRACTICE}.")
        elif not gains:
            lines.append(gain_sentence(results, policy, CURRENT_PRACTICE))
            lines.append(f"These days give no reason to use {policy}.")
        elif not test.doubts:
            rivals = dict.fromkeys([CURRENT_PRACTICE, results.best_rule, results.coordinator])
            lines += [gain_sentence(results, policy, one) for one in rivals if one != policy]
        warnings = (
            emergency_warning(results, policy, CURRENT_PRACTICE),
            type_warning(results, policy),
        )
        lines += filter(None, warnings if policy != CURRENT_PRACTICE else ())
    return [*lines, *caveats(results)]


def plan_rows(test: Backtest) -> Iterator[Sequence[object]]:
    """Each elective by its row in the log, with all that was settled before its day."""
    yield ["row", *test.plans.columns]
    for row, day, room, minutes, start, new_room, new_start in test.plans.itertuples():
        yield row, day, room, round(minutes, 1), clock_text(start), new_room, clock_text(new_start)


def summary(test: Backtest, money: Money | None) -> dict[str, Any]:
    """For JSON. Times are in minutes, and what cannot be told is null."""

    def spans(changes: Mapping[str, Interval]) -> dict[str, dict[str, float | None]]:
        return {k: for_json(words.in_minutes(test, k, g)._asdict()) for k, g in changes.items()}

    matched, key = match_json(test.match), words.advised(test)
    if not math.isnan(test.lateness[0]):
        late = dict(zip(("real", "replayed", "drawn"), (*test.lateness, math.nan), strict=True))
        matched["match"] = {
            **matched["match"],
            "Minutes from booked time to wheels-in": for_json(late),
        }
    options = {
        name: spans(one.changes) | {"hopeful": spans({SAVED: one.hopeful_overtime})}
        for name, one in test.savings.options.items()
    }
    return {
        "days": len(test.dates),
        "trusted": not test.doubts,
        "doubts": test.doubts,
        "real": for_json(words.real_figures(test)),
        "saving": key and {"option": key, **for_json(words.worth(test, key, money))},
        "options": None if test.doubts else options,
        **for_json(
            {"headroom": test.headroom.lost, "start_error_minutes": math.nan, **test.errors}
        ),
        **for_json({"finish_miss_minutes": test.match.finish_miss if test.match else math.nan}),
        "overtime_on_listed_days": for_json(
            dict(zip(("real", "forecast"), test.overtime, strict=True))
        ),
        "headroom_parts": for_json(test.headroom.losses | {"worth": test.headroom.worth}),
        **matched,
        "levers": {name: spans(changes) for name, changes in test.savings.steps.items()},
        "policies": {name: spans(_paired(test, name)) for name in test.results.policies},
        "findings": [*words.advice(test, money), headroom_line(test), *findings(test)],
        "cautions": test.cautions,
    }


def _as_it_happened(test: Backtest, day: int) -> pd.DataFrame:
    """In the columns of cases.parquet, straight from the log."""
    scenario, cases = test.results.scenario, test.real[test.real["day"] == day]
    kinds = list(scenario.types.items())
    return pd.DataFrame(
        {
            "type": [kinds[kind][0] for kind in cases["type"]],
            "urgency": [kinds[kind][1].urgency for kind in cases["type"]],
            "arrival": cases["asked"].to_numpy(),
            "room": cases["used"].to_numpy(),
            "start": cases["wheels_in"].to_numpy(),
            "setup": 0,
            "duration": cases["slots"].to_numpy(),
        }
    )


def _days(test: Backtest) -> Iterator[Block]:
    """Chosen by their real overtime, and not by how any policy did."""
    if not test.match:
        return
    results, overtime = test.results, test.match.working["overtime"].get(SUITE, pd.Series())
    in_order, policy = overtime.sort_values(kind="stable").index, leading_policy(results)
    shown = (
        {in_order[len(in_order) // 2]: "A usual day", in_order[-1]: "The longest day"}
        if len(in_order)
        else {}
    )
    for day, title in shown.items():
        panels = {"What happened": _as_it_happened(test, day)}
        panels["Replayed as it was run"] = day_cases(results, CURRENT_PRACTICE, day)
        if policy != CURRENT_PRACTICE and not test.doubts:
            panels["Replayed under the policy"] = day_cases(results, policy, day)
        yield Heading(f"{title}: {test.dates[day]:%A} {test.dates[day]}", 3)
        yield Chart(type_key(results.scenario), gantt(results.scenario, panels, only_as_used=True))


def _appendix(test: Backtest) -> Iterator[Block]:
    results = test.results
    yield Heading("Appendix: each rule and policy", new_sheet=True)
    yield from map(Text, [headroom_line(test), *forecast_lines(test), *findings(test)])
    if test.doubts:
        return
    caption = "What each step changes in an average day, on top of the steps before it"
    yield _change_table(test, caption, "Step", test.savings.steps, IN_STEPS)
    yield Text(STEPS, "note")
    names = [name for name in (*results.policies, *results.rivals) if name != CURRENT_PRACTICE]
    caption = "How each policy's average day differs from what happened, on the lists as booked"
    yield _change_table(test, caption, "Policy", {n: _paired(test, n) for n in names}, PAIRED)
    yield from comparison.theatre_table(results)
    yield from comparison.type_tables(results)


def advice_blocks(test: Backtest, money: Money | None) -> Iterator[Block]:
    yield Heading("What to do")
    yield from map(finding, words.advice(test, money))
    if not test.doubts:
        yield words.option_table(test)
        yield Text(words.CAUTIOUS, "note")


def _blocks(test: Backtest, money: Money | None) -> Iterator[Block]:
    yield from advice_blocks(test, money)
    yield from match_blocks(test)
    yield from _days(test)
    yield Heading("What a replay cannot know")
    yield from map(Text, test.cautions)
    yield from _appendix(test)


def write_backtest_report(folder: Path, test: Backtest, money: Money | None) -> None:
    title = f"{test.results.scenario.name}: what could have been saved?"
    write_page(folder / "report.html", title, _blocks(test, money))
