"""The parts of a report that compare policies' results."""

import math
from collections.abc import Iterator

import pandas as pd

from orrl.evaluation.behaviour import MEASURES, Behaviour
from orrl.evaluation.metrics import METRICS, PAPER_METRICS, reported_metrics
from orrl.evaluation.published import subset
from orrl.evaluation.results import EMERGENCY_YARDSTICK, Results
from orrl.evaluation.scores import score_table
from orrl.evaluation.verdict import verdict
from orrl.report import charts
from orrl.report.figures import metric_heading, number
from orrl.report.page import Block, Chart, Heading, Table, Text, finding
from orrl.scenario import URGENCIES

SUBSETS = {"all": "All days", "emergency": "Days with an emergency", "no_emergency": "Days without"}


def in_minutes(results: Results, policy: str) -> pd.DataFrame:
    days = results.scores[policy].copy()
    times = [key for key, metric in METRICS.items() if metric.is_time]
    days[times] = days[times] * results.scenario.day.slot_minutes
    return days


def _average_day(results: Results, policy: str) -> str:
    ours = in_minutes(results, policy).mean()
    theirs = in_minutes(results, results.best_rule).mean()

    def both(*keys: str) -> str:
        places = 0 if METRICS[keys[0]].is_time else 1
        mine, other = (number(sum(means[key] for key in keys), places) for means in (ours, theirs))
        return f"{mine} ({other})" if results.challengers else mine

    rival = f", with {results.best_rule} in brackets" if results.challengers else ""
    waits = f" An emergency waits {both('emergency_wait')} minutes."
    return (
        f"On an average day under {policy}{rival}: "
        f"{both('electives_served', 'nonelectives_served')} cases are done, a case starts "
        f"{both('delay')} minutes from its planned time or arrival, and the rooms together "
        f"run {both('overtime')} minutes over.{waits if ours['emergency_wait'] >= 0 else ''}"
    )


def answer(results: Results) -> Iterator[Text]:
    yield from map(finding, verdict(results))
    for policy in results.challengers or [results.best_rule]:
        yield Text(_average_day(results, policy))


def gain_table(results: Results) -> Table:
    rows = []
    for name in sorted(results.scores, key=lambda name: -results.scores[name]["reward"].mean()):
        days = in_minutes(results, name)
        row = {"Policy": name, "Reward": number(days["reward"].mean(), 1)}
        for rival in results.rivals:
            gain = results.gain(name, rival).text()
            itself = "best rule" if name == results.best_rule else "–"
            row[f"Gain over {rival}"] = itself if name == rival else gain
        for key, places in (("emergency_wait", 0), ("emergencies_unserved", 3), ("overtime", 0)):
            row[metric_heading(key)] = number(days[key].mean(), places)
        rows.append(row)
    caption = f"Means a day over {results.day_count:,} days, the same for every policy"
    return Table.of(caption, rows, results.challengers)


def _leaders_first(results: Results) -> list[str]:
    return sorted(
        results.scores, key=lambda n: (n not in results.challengers, n not in results.rivals)
    )


def type_tables(results: Results) -> Iterator[Block]:
    names, types = _leaders_first(results), results.types
    yield Heading("For each type's patients", 3)
    for key, caption, scale in (
        ("put_off_share", "Cases put off or never started, in each 100 of that type", 100),
        ("wait_minutes", "Mean wait of those that start, from plan or arrival (min)", 1),
    ):
        rows = [
            [kind, *(number(types.loc[(name, kind), key] * scale, 1) for name in names)]
            for kind in results.scenario.types
        ]
        yield Table(caption, ["Type", *names], rows)
    yield Text(
        "Each case counts once here. Other tables count each day once, so their waits differ."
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
    added = (key for key in reported_metrics(results.scenario) if key not in METRICS)
    measures |= {key: (metric_heading(key), 1) for key in added}
    names = _leaders_first(results)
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
        "Means a day. as-booked runs each room's own list in order. coordinator also does what a "
        "sensible theatre coordinator would",
        ["Measure", *names],
        rows,
    )


def _mean_and_sd(values: pd.Series) -> str:
    return "–" if values.isna().all() else f"{number(values.mean())} ± {number(values.std())}"


def subset_tables(results: Results) -> Iterator[Block]:
    scores, whole = {}, {name: in_minutes(results, name) for name in results.scores}
    headings = ["Policy", *map(metric_heading, METRICS)]
    yield Heading("Results by kind of day", 3)
    for key, title in SUBSETS.items():
        days = {name: subset(table, key)[list(METRICS)] for name, table in whole.items()}
        count = len(days[results.best_rule])
        if count == 0 or (key != "all" and count == results.day_count):
            continue
        rows = [[name, *table.apply(_mean_and_sd)] for name, table in days.items()]
        yield Table(f"{title} ({count:,}): mean ± sd", headings, rows, results.challengers)
        means = pd.DataFrame({name: table.mean() for name, table in days.items()})
        scores[title] = score_table(means.T)

    yield Heading("Scores", 3)
    yield Text(
        "Each of the seven metrics is scaled from the worst policy here (0) to the best (1)."
    )
    headings = ["Policy", *(metric.label for metric in PAPER_METRICS.values()), "Average"]
    for title, table in scores.items():
        rows = [[str(name), *(f"{value:.2f}" for value in row)] for name, row in table.iterrows()]
        yield Table(title, headings, rows, results.challengers)
    named = list(dict.fromkeys([*results.challengers, results.best_rule, EMERGENCY_YARDSTICK]))
    yield Chart("The scores. Further out is better.", charts.radars(scores, named))


def behaviour(results: Results) -> Iterator[Block]:
    measured = Behaviour(results)
    yield Heading("How each policy behaves", 3)
    verdicts = {True: "Yes", False: "No", None: "Cannot tell"}
    unseen = "This scenario does not show it."
    for policy in results.challengers:
        rows = [
            [claim, verdicts[holds], unseen if holds is None else evidence]
            for claim, holds, evidence in measured.claims(policy)
        ]
        caption = f"Does {policy} behave as the paper claims?"
        yield Table(caption, ["Claim", "Holds", "Evidence"], rows, prose=True)
    figures = measured.figures
    panels = {
        title: {name: figures[name][key] for name in figures}
        for key, title in MEASURES.items()
        if any(key in f and not math.isnan(f[key].mean) for f in figures.values())
    }
    yield Chart(
        f"Over {len(measured.daily[results.best_rule]):,} days, with 95% intervals. A long case "
        "is of a type that takes longer than the average case. An elective's wait is its "
        "lateness against the plan.",
        charts.intervals(panels, results.challengers),
    )
