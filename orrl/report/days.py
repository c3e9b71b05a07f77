"""The parts of a report that look at single days, and at hindsight."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orrl.drawing.gantt import gantt, type_key
from orrl.evaluation.hindsight import Hindsight, SolvedDay
from orrl.evaluation.metrics import case_table
from orrl.evaluation.results import Results
from orrl.measures import by_case, interval
from orrl.report.figures import number
from orrl.report.page import Block, Chart, Heading, Table, Text
from orrl.sim import EMERGENCY

# When in the day the paper's two example emergencies arrive.
EXAMPLE_ARRIVALS = {"An early emergency": 0.01, "A late emergency": 0.66}


def leading_policy(results: Results) -> str:
    names = results.challengers or results.policies
    return max(names, key=lambda name: results.scores[name]["reward"].mean())


def example_days(results: Results) -> dict[str, int]:
    """Chosen by when emergencies arrive, not by how well any policy did."""
    played = results.sample[results.best_rule]
    emergency = by_case(played, "urgency", -1) == EMERGENCY
    arrivals = played.days.cases["arrival"] / played.suite.slots
    first = np.where(emergency, arrivals, np.inf).min(axis=1)
    examples = {"A quiet day": int(first.argmax())} if np.isinf(first).any() else {}
    for title, when in EXAMPLE_ARRIVALS.items():
        day = int(np.abs(first - when).argmin())
        if np.isfinite(first[day]) and (first[day] < 0.5) == (when < 0.5):
            examples[title] = day
    return examples


def day_cases(results: Results, policy: str, day: int) -> pd.DataFrame:
    played = results.sample[policy].one_day(day)
    return case_table(results.scenario, played, policy, [day]).to_pandas()


def _panel(title: str, reward: float, cases: pd.DataFrame) -> dict[str, pd.DataFrame]:
    cancelled = cases["cancelled"].sum() if "cancelled" in cases else 0
    not_done = int(cases["start"].isna().sum() - cancelled)
    return {f"{title}: reward {reward:,.1f}, {not_done} not done": cases}


def _played_panel(results: Results, policy: str, day: int, title: str) -> dict[str, pd.DataFrame]:
    reward = results.scores[policy]["reward"].iloc[day]
    return _panel(title, reward, day_cases(results, policy, day))


def schedules(results: Results) -> Iterator[Block]:
    policy = leading_policy(results)
    panels: dict[str, pd.DataFrame] = {}
    for title, day in example_days(results).items():
        panels |= _played_panel(results, policy, day, f"{title} (day {day})")
    yield Heading(f"Days under {policy}", 3)
    yield Chart(type_key(results.scenario), gantt(results.scenario, panels))


def beside_oracle(results: Results, solved: SolvedDay) -> Iterator[Block]:
    policy, best = leading_policy(results), solved.scores
    panels = _played_panel(results, policy, best["day"], policy)
    panels |= _panel("Oracle", best["reward"], solved.cases)
    caption = (
        f"Day {best['day']}. The oracle knows every arrival and duration, which no policy can. No "
        f"schedule earns more than {best['bound']:,.1f} on this day."
    )
    if best["status"] == "time_limit":
        caption += " The oracle ran out of time, so a better schedule may exist."
    if best["relaxed"]:
        caption += f" The bound ignores {best['relaxed']}; the schedules obey everything."
    yield Heading("Beside hindsight", 3)
    yield Chart(caption, gantt(results.scenario, panels))


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count:,} days"


def oracle_sentence(hindsight: Hindsight) -> str:
    days = hindsight.days
    late = int((days["status"] == "time_limit").sum())
    relaxed = days["relaxed"][days["relaxed"] != ""].value_counts()
    return (
        f"Over {_days(len(days))} the oracle earns {days['reward'].mean():,.1f} a day, and no "
        f"schedule can earn more than {days['bound'].mean():,.1f}. The mean proven gap is "
        f"{hindsight.proven_gaps.mean():.2%}."
        + (f" On {_days(late)} it ran out of time; more time may narrow the gap." if late else "")
        + "".join(f" On {_days(n)} the bound ignores {rules}." for rules, n in relaxed.items())
        + (" The schedules obey everything." if len(relaxed) else "")
    )


def regret_table(results: Results, hindsight: Hindsight) -> Table:
    regret, days = hindsight.regret(results.scores), hindsight.days

    def bound_and_wait(below_bound: pd.Series, waits: pd.Series) -> dict[str, str]:
        wait = waits.astype(float).mean() * results.scenario.day.slot_minutes
        return {
            "Best day's gap to the bound": number(below_bound.min(), 1),
            "Emergency wait (min)": number(wait, 0),
        }

    rows = []
    for name, scores in results.scores.items():
        own, waits = regret.loc[name], scores["emergency_wait"][list(hindsight.solved)]
        row = {"Policy": name, "Regret a day": interval(own["regret"]).text(",.1f")}
        for part in regret.columns.drop(["regret", "below_bound"]):
            row[part.replace("_", " ").capitalize()] = number(own[part].mean(), 1)
        rows.append(row | bound_and_wait(own["below_bound"], waits))
    oracle = bound_and_wait(days["bound"] - days["reward"], days["emergency_wait"])
    rows.append({"Policy": "oracle"} | oracle)
    return Table.of("Regret against the oracle, and its parts", rows, results.challengers)


def regret(results: Results, hindsight: Hindsight) -> Iterator[Block]:
    days = hindsight.days[hindsight.days.index < len(results.sample[results.best_rule].rewards)]
    shown = days["emergency"].idxmax()
    yield from beside_oracle(results, hindsight.solved[shown])
    yield Text(oracle_sentence(hindsight))
    yield regret_table(results, hindsight)
