"""How the base and each change do, on the same patients. Times are in minutes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orrl.calibration.fit.periods import FEWEST_DAYS
from orrl.errors import InputError
from orrl.measures import Gain, Interval, Played, interval, measure_in_minutes
from orrl.measures.played import by_case, mean_where
from orrl.policies import load_policy
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario
from orrl.sim import EMERGENCY, URGENT
from orrl.study.what_if.same_patients import Patients, SamePatients

MOST_CHANGES = 20
_MEASURED = (
    "overtime", "utilisation", "electives_served", "electives_put_off", "nonelectives_served",
    "nonelectives_unserved", "emergencies_served", "emergencies_unserved", "elective_wait",
    "worked_overtime",
)  # fmt: skip


def _days(patients: Patients, policy: str, base: Scenario) -> pd.DataFrame:
    source, shut = patients.source, [plan.shut for plan in patients.plans]
    # Some changes tell a suite's rooms apart, so none may treat its cases as alike.
    suite = source.suite._replace(cases_are_interchangeable=False)
    ended = play_staffed(load_policy(policy, source), suite, patients.days, shut)
    days = pd.DataFrame(measure_in_minutes(played := Played(ended, shut=shut), _MEASURED))
    # To wheels-in, as a log and the audit have them.
    waits = (played.wheels_in - played.cases["arrival"]).clip(0) * suite.slot_minutes
    for key, urgency in (("urgent_wait", URGENT), ("emergency_wait", EMERGENCY)):
        days[key] = mean_where(waits, played.served & (by_case(ended, "urgency", -1) == urgency))
    new = np.flatnonzero(~np.isin(source.scenario.room_names, base.room_names))
    days["cases_in_new_rooms"] = np.isin(played.outcomes["room"], new).sum(axis=1)
    minutes = source.suite.room_calendar.regular().open_time * source.suite.slot_minutes
    return days.assign(
        staffed=[minutes.sum() - minutes[list(rooms)].sum() for rooms in shut],
        electives_put_off=days["electives_put_off"]
        + [len(plan.left_out) for plan in patients.plans],
        emergencies=days["emergencies_served"] + days["emergencies_unserved"],
        nonelectives=days["nonelectives_served"] + days["nonelectives_unserved"],
    )


@dataclass(frozen=True)
class WhatIf:
    base: Scenario
    policy: str
    days: dict[str, pd.DataFrame]  # by the scenario's name, the base's first
    lists: np.ndarray  # days that share a list share its luck, so an interval counts them once
    doubt: str | None  # a reason to give no verdict
    cautions: list[str]

    @property
    def changes(self) -> list[str]:
        return list(self.days)[1:]

    @property
    def year(self) -> int:
        """Its working days: fifty weeks of five, or more if the log's suite worked at weekends."""
        counts = Counter(day.weekday for day in self.base.logged_lists).values()
        return 50 * max(5, round(sum(counts) / max(counts, default=1)))

    def change(self, name: str, **weights: float) -> Interval:
        """In a day, of a weighted sum of measures."""
        ours, theirs = (
            sum(self.days[n][k] * w for k, w in weights.items()) for n in (name, self.base.name)
        )
        differences = pd.Series(Gain(ours, theirs).differences).round(9)
        _, low, high = by_list = interval(differences.groupby(self.lists).mean())
        mean = float(differences.mean())
        return Interval(mean, mean + low - by_list.mean, mean + high - by_list.mean)


def _doubt(base: Scenario) -> str | None:
    if 0 < len(base.logged_lists) < FEWEST_DAYS:
        return (
            f"Warning: the log is too short to judge. It takes {FEWEST_DAYS} working days, and "
            f"this scenario rests on {len(base.logged_lists)}."
        )
    if base.log and base.log.unlike_the_log:
        return (
            "Warning: when it was calibrated, this scenario's days differed from the log's in "
            f"{base.log.unlike_the_log}. Rely on none of this until that is put right."
        )
    return None


def _cautions(base: Scenario, others: Sequence[Scenario]) -> Iterator[str]:
    if base.log and not base.log.closes:
        yield (
            "Caution: unless you have edited them, the closing times were inferred, which hides "
            "most real overtime. Calibrate with --closes to set them."
        )
    has_waits = any(one.waits for day in base.logged_lists for one in day.sessions)
    if base.logged_lists and base.arrival_rates().any() and not has_waits:
        yield (
            "Caution: the log did not show how long urgent cases waited, so a change that would "
            "shorten those waits gets no credit for it."
        )
    for other in others:
        if not base.logged_lists and any(
            other.weekdays.get(n) != day for n, day in base.weekdays.items()
        ):
            yield (
                f"Caution: the days are the base's, so the [weekdays] of '{other.name}' are not "
                "compared."
            )
        if any(other.delays.get(room, own) != own for room, own in base.delays.items()):
            yield (
                f"Caution: patients keep their delays, so the [delays] of '{other.name}' are not "
                "compared. Change first_case_delay_minutes or turnover_minutes instead."
            )


def what_if(
    base: Scenario, others: Sequence[Scenario], policy: str, count: int, seed: int
) -> WhatIf:
    """The base is planned again just as the others are, so that no plan has had more care."""
    if not 1 <= len(others) <= MOST_CHANGES:
        raise InputError(
            f"Give 1 to {MOST_CHANGES} changes to compare: an edited scenario, or --demand, "
            "--closes, --add-room or --emergency-room."
        )
    patients, days = Patients.of(base, count, seed), dict[str, pd.DataFrame]()
    for scenario in (base, *others):
        name = scenario.name
        while name in days:
            name += " again"
        days[name] = _days(SamePatients(patients, scenario, seed).patients(), policy, base)
    lists = patients.lists if len(set(patients.lists)) > 1 else np.arange(count)
    return WhatIf(base, policy, days, lists, _doubt(base), list(_cautions(base, others)))
