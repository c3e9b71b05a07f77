"""The parts of a report that compare policies' results."""

import math
from collections.abc import Iterator

import pandas as pd

from orrl.evaluation.behaviour import MEASURES, Behaviour
from orrl.evaluation.metrics import METRICS, PAPER_METRICS
from orrl.evaluation.published import subset
from orrl.evaluation.results import EMERGENCY_YARDSTICK, Results
from orrl.evaluation.scores import score_table
from orrl.evaluation.verdict import verdict
from orrl.report import charts
from orrl.report.page import Block, Chart, Heading, Table, Text
from orrl.scenario import URGENCIES

SUBSETS = {"all": "All days", "emergency": "Days with an emergency", "no_emergency": "Days without"}


def number(value: float, places: int | None = None) -> str:
    if math.isnan(value):
        return "–"
    if places is None:
        places = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:,.{places}f}"


def metric_heading(key: str) -> str:
    return METRICS[key].label + (" (min)" if METRICS[key].is_time else "")


def in_minutes(results: Results, policy: str) -> pd.DataFrame:
    days = results.scores[policy].copy()
    times = [key for key, metric in METRICS.items() if metric.is_time]
    days[times] = days[times] * results.scenario.day.slot_minutes
    return days


def answer(results: Results) -> Iterator[Block]:
    for line in verdict(results):
        yield Text(line, "warning" if line.startswith(("Warning", "Caution")) else "answer")
    for policy in results.challengers or [results.best_rule]:
        ours, theirs = (
            in_minutes(results, name)[list(METRICS)].mean() for name in (policy, results.best_rule)
        )

        def both(*keys: str, ours: pd.Series = ours, theirs: pd.Series = theirs) -> str:
            mine, other = (means[list(keys)].sum(skipna=False) for means in (ours, theirs))
            places = 0 if METRICS[keys[0]].is_time else 1
            return number(mine, places) + (
                f" ({number(other, places)})" if results.challengers else ""
            )

        rival = f", with {results.best_rule} in brackets" if results.challengers else ""
        waits = (
            f" An emergency waits {both('emergency_wait')} minutes."
            if ours["emergency_wait"] >= 0
            else ""
        )
        yield Text(
            f"On an average day under {policy}{rival}: "
            f"{both('electives_served', 'nonelectives_served')} cases are done, a case starts "
            f"{both('delay')} minutes from its planned time or arrival, and the rooms together "
            f"run {both('overtime')} minutes over.{waits}"
        )
    means = {name: in_minutes(results, name) for name in results.scores}
    yield Table(
        f"Means a day over {results.day_count:,} days, the same for every policy",
        [
            "Policy",
            "Reward",
            *(f"Gain over {rival}" for rival in results.rivals),
            *map(metric_heading, list(METRICS)[-2:]),
            "Overtime (min)",
        ],
        [
            [
                name,
                number(days["reward"].mean(), 1),
                "best rule" if name == results.best_rule else results.gain(name).text(),
                *(
                    "–" if name == rival else results.gain(name, rival).text()
                    for rival in results.rivals[1:]
                ),
                number(days["emergency_wait"].mean(), 0),
                number(days["emergencies_unserved"].mean(), 3),
                number(days["overtime"].mean(), 0),
            ]
            for name, days in sorted(means.items(), key=lambda item: -item[1]["reward"].mean())
        ],
        results.challengers,
    )


def theatre_table(results: Results) -> Iterator[Block]:
    minutes, scores = results.scenario.day.slot_minutes, results.scores
    measures = {
        "utilisation": ("Utilisation within hours (%)", 100),
        "overtime": ("Overtime (min)", minutes),
        "worst_overtime": ("Overtime, worst tenth of days (min)", minutes),
        "first_cases_on_time": ("First cases on time (%)", 100),
        "turnover": ("Turnover (min)", minutes),
        "electives_put_off": ("Electives put off", 1),
        **{f"{u}_wait": (f"Time to theatre, {u} (min)", minutes) for u in URGENCIES[1:]},
        **{f"{u}_target_met": (f"Within target, {u} (%)", 100) for u in URGENCIES},
        "blocked": ("Rooms blocked for a bed (min)", minutes),
        "moved": ("Cases moved from their room", 1),
    }
    names = sorted(
        scores, key=lambda name: (name not in results.challengers, name not in results.rivals)
    )
    means = pd.DataFrame({name: scores[name].mean() for name in names})
    means.loc["worst_overtime"] = [
        scores[name]["overtime"].nlargest(math.ceil(results.day_count / 10)).mean()
        for name in names
    ]
    rows = [
        [label, *(number(value * scale, 1) for value in means.loc[key])]
        for key, (label, scale) in measures.items()
        if key in means.index and means.loc[key].notna().any()
    ]
    yield Heading("For the theatre manager", 3)
    yield Table(
        "Means a day. as-booked runs each room's own list in order, and coordinator adds a "
        "sensible coordinator's habits",
        ["Measure", *names],
        rows,
    )


def subset_tables(results: Results) -> Iterator[Block]:
    scores, whole = {}, {name: in_minutes(results, name) for name in results.scores}
    yield Heading("Results by kind of day", 3)
    for key, title in SUBSETS.items():
        days = {name: subset(table, key)[list(METRICS)] for name, table in whole.items()}
        count = len(days[results.best_rule])
        if count == 0 or (key != "all" and count == results.day_count):
            continue
        rows = [
            [
                name,
                *(
                    "–"
                    if table[m].isna().all()
                    else f"{number(table[m].mean())} ± {number(table[m].std())}"
                    for m in METRICS
                ),
            ]
            for name, table in days.items()
        ]
        yield Table(
            f"{title} ({count:,}): mean ± sd",
            ["Policy", *map(metric_heading, METRICS)],
            rows,
            results.challengers,
        )
        scores[title] = score_table(
            pd.DataFrame({name: table.mean() for name, table in days.items()}).T
        )

    yield Heading("Scores", 3)
    yield Text(
        "Each of the seven metrics is scaled from the worst policy here (0) to the best (1)."
    )
    for title, table in scores.items():
        rows = [[str(name), *(f"{value:.2f}" for value in row)] for name, row in table.iterrows()]
        yield Table(
            title,
            ["Policy", *(m.label for m in PAPER_METRICS.values()), "Average"],
            rows,
            results.challengers,
        )
    named = list(dict.fromkeys([*results.challengers, results.best_rule, EMERGENCY_YARDSTICK]))
    yield Chart("The scores. Further out is better.", charts.radars(scores, named))


def behaviour(results: Results) -> Iterator[Block]:
    measured = Behaviour(results)
    yield Heading("How each policy behaves", 3)
    verdicts = {True: "Yes", False: "No", None: "Cannot tell"}
    for policy in results.challengers:
        rows = [
            [
                claim,
                verdicts[holds],
                "This scenario does not show it." if holds is None else evidence,
            ]
            for claim, holds, evidence in measured.claims(policy)
        ]
        yield Table(
            f"Does {policy} behave as the paper claims?",
            ["Claim", "Holds", "Evidence"],
            rows,
            prose=True,
        )
    figures = measured.figures
    keys = [
        key
        for key in MEASURES
        if any(key in f and not math.isnan(f[key].mean) for f in figures.values())
    ]
    panels = {MEASURES[key]: {name: figures[name][key] for name in figures} for key in keys}
    yield Chart(
        f"Over {len(measured.daily[results.best_rule]):,} days, with 95% intervals. A long case "
        "is of a type that takes longer than the average case. An elective's wait is its "
        "lateness against the plan.",
        charts.intervals(panels, results.challengers),
    )
