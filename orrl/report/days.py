"""The parts of a report that look at single days, and at hindsight."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orrl.drawing.gantt import gantt, type_key
from orrl.evaluation.hindsight import REGRET_PARTS, Hindsight, SolvedDay
from orrl.evaluation.metrics import by_case, case_table
from orrl.evaluation.results import Results, interval
from orrl.report.comparison import number
from orrl.report.page import Block, Chart, Heading, Table, Text
from orrl.sim.suite import EMERGENCY

# When in the day the paper's two example emergencies arrive.
EXAMPLE_ARRIVALS = {"An early emergency": 0.01, "A late emergency": 0.66}


def leading_policy(results: Results) -> str:
    return max(
        results.challengers or results.policies,
        key=lambda name: results.scores[name]["reward"].mean(),
    )


def example_days(results: Results) -> dict[str, int]:
    """Chosen by when emergencies arrive, not by how well any policy did."""
    played = results.sample[results.best_rule]
    emergency = by_case(played, "urgency", -1) == EMERGENCY
    first = np.where(emergency, played.days.cases["arrival"] / played.suite.slots, np.inf).min(
        axis=1
    )
    examples = {"A quiet day": int(first.argmax())} if np.isinf(first).any() else {}
    for title, when in EXAMPLE_ARRIVALS.items():
        day = int(np.abs(first - when).argmin())
        if np.isfinite(first[day]) and (first[day] < 0.5) == (when < 0.5):
            examples[title] = day
    return examples


def _not_done(cases: pd.DataFrame) -> int:
    return int(
        cases["start"].isna().sum() - (cases["cancelled"].sum() if "cancelled" in cases else 0)
    )


def _relaxed_sentence(relaxed: str) -> str:
    return f" The bound ignores {relaxed}; the schedules obey everything." if relaxed else ""


def _panel(results: Results, policy: str, day: int, title: str) -> dict[str, pd.DataFrame]:
    cases = case_table(
        results.scenario, results.sample[policy].one_day(day), policy, [day]
    ).to_pandas()
    reward = results.scores[policy]["reward"].iloc[day]
    return {f"{title}: reward {reward:,.1f}, {_not_done(cases)} not done": cases}


def schedules(results: Results) -> Iterator[Block]:
    policy = leading_policy(results)
    panels: dict[str, pd.DataFrame] = {}
    for title, day in example_days(results).items():
        panels |= _panel(results, policy, day, f"{title} (day {day})")
    yield Heading(f"Days under {policy}", 3)
    yield Chart(type_key(results.scenario), gantt(results.scenario, panels))


def beside_oracle(results: Results, solved: SolvedDay) -> Iterator[Block]:
    policy, best = leading_policy(results), solved.scores
    left = _not_done(solved.cases)
    panels = _panel(results, policy, best["day"], policy)
    panels[f"Oracle: reward {best['reward']:,.1f}, {left} not done"] = solved.cases
    late = ""
    if best["status"] == "time_limit":
        late = " The oracle ran out of time, so a better schedule may exist."
    yield Heading("Beside hindsight", 3)
    yield Chart(
        f"Day {best['day']}. The oracle knows every arrival and duration, which no policy can. No "
        f"schedule earns more than {best['bound']:,.1f} on this "
        f"day.{late}{_relaxed_sentence(best['relaxed'])}",
        gantt(results.scenario, panels),
    )


def oracle_sentence(hindsight: Hindsight) -> str:
    days = hindsight.days
    late = int((days["status"] == "time_limit").sum())
    relaxed = days["relaxed"][days["relaxed"] != ""].value_counts()
    return (
        f"Over {len(days):,} days the oracle earns {days['reward'].mean():,.1f} a day, and no "
        f"schedule can earn more than {days['bound'].mean():,.1f}. The mean proven gap is "
        f"{hindsight.proven_gaps.mean():.2%}."
        + (f" On {late} of them it ran out of time and gave its best schedule." if late else "")
        + "".join(f" On {n} of them the bound ignores {rules}." for rules, n in relaxed.items())
        + (" The schedules obey everything." if len(relaxed) else "")
    )


def regret_table(results: Results, hindsight: Hindsight) -> Table:
    regret = hindsight.regret(results.scores)
    rows = [
        [
            name,
            interval(regret.loc[name, "regret"]).text(",.1f"),
            *(number(regret.loc[name, part].mean(), 1) for part in REGRET_PARTS),
            number(regret.loc[name, "below_bound"].min(), 1),
            number(
                results.scores[name]["emergency_wait"][list(hindsight.solved)].mean()
                * results.scenario.day.slot_minutes,
                0,
            ),
        ]
        for name in results.scores
    ]
    oracle_wait = (
        hindsight.days["emergency_wait"].astype(float).mean() * results.scenario.day.slot_minutes
    )
    rows.append(
        [
            "oracle",
            *["–"] * 4,
            number((hindsight.days["bound"] - hindsight.days["reward"]).min(), 1),
            number(oracle_wait, 0),
        ]
    )
    headings = [
        "Policy",
        "Regret a day",
        "Lost utility",
        "Extra waiting",
        "Extra overtime",
        "Closest to the bound",
        "Emergency wait (min)",
    ]
    return Table(
        "Regret against the oracle, and its three parts", headings, rows, results.challengers
    )


def regret(results: Results, hindsight: Hindsight) -> Iterator[Block]:
    days = hindsight.days[hindsight.days.index < len(results.sample[results.best_rule].rewards)]
    shown = days["emergency"].idxmax()
    yield from beside_oracle(results, hindsight.solved[shown])
    yield Text(oracle_sentence(hindsight))
    yield regret_table(results, hindsight)
