"""A log's real days as the kernel's days."""

import numpy as np
import pandas as pd

from orrl.calibration.case_types import TypeRule, assign_types
from orrl.calibration.periods import arrivals
from orrl.caselog.labels import label_key
from orrl.scenario import URGENCIES, Scenario
from orrl.scenario.fields import clock_minutes
from orrl.scenario.provenance import InLog
from orrl.sim import Days, Suite
from orrl.sim.days import arrange, blank_cases
from orrl.sim.suite import ELECTIVE


def type_rules(scenario: Scenario) -> dict[str, TypeRule]:
    """A type written by hand stands for the group of its own name."""
    return {
        name: TypeRule(URGENCIES.index(kind.urgency), kind.in_log or InLog(groups=(name,)))
        for name, kind in scenario.types.items()
    }


class Replay:
    """`cases` are those of whole days, with `surgeon` as a place in the scenario's surgeons."""

    def __init__(self, scenario: Scenario, suite: Suite, cases: pd.DataFrame) -> None:
        self._scenario, self._suite = scenario, suite
        self.misplaced = 0  # electives whose logged room the scenario lacks, or forbids them
        places = {label_key(name): n for n, name in enumerate(scenario.room_names)}
        cases = cases.assign(
            type=assign_types(cases, type_rules(scenario)),
            place=cases["room"].map(lambda name: places.get(label_key(name), -1)),
            begins=self._slots(cases["start"]),
            booked=self._slots(cases["booked_start"]),
            asked=self._slots(arrivals(cases)),
        ).sort_values("start", kind="stable")
        by_day = [day for _, day in cases.groupby("day")]
        records = blank_cases((len(by_day), max(map(len, by_day))), len(suite.types))
        for row, day in zip(records, by_day, strict=True):
            self._fill(row[: len(day)], day)
        turn_order = np.tile(np.arange(suite.rooms), (len(by_day), 1, 1))
        self.days: Days = arrange(records, len(suite.types), turn_order)

    def _slots(self, minutes: pd.Series) -> pd.Series:
        day = self._scenario.day
        since_dawn = (minutes - clock_minutes(day.start)) // day.slot_minutes
        return since_dawn.clip(0, self._suite.slots - 1)

    def _fill(self, records: np.ndarray, day: pd.DataFrame) -> None:
        scenario, kinds = self._scenario, list(self._scenario.types.values())
        records["type"] = day["type"]
        records["duration"] = np.ceil(day["duration"] / scenario.day.slot_minutes - 1e-6).clip(1)
        usual = np.array([kind.usual_booking if kind.booked_spread else np.nan for kind in kinds])
        records["scale"] = (day["expected"] / usual[day["type"]]).fillna(1)
        listed = self._suite.types["urgency"][records["type"]] == ELECTIVE
        evenly = (np.arange((~listed).sum()) + 0.5) * self._suite.slots // max(1, (~listed).sum())
        asked = day["asked"][~listed].to_numpy()
        records["arrival"][~listed] = np.where(np.isnan(asked), evenly, asked)
        records["reference"] = records["arrival"]
        records["surgeon"] = np.where(listed, day["surgeon"], -1)
        self._book([records[n] for n in np.flatnonzero(listed)], day[listed])

    def _book(self, records: list[np.void], electives: pd.DataFrame) -> None:
        """Each case's room and planned start. No plan may use a duration not known beforehand."""
        scenario, suite = self._scenario, self._suite
        calendar = suite.room_calendar
        planned_free, really_free = (calendar.opens.astype(float) for _ in range(2))
        last_type = np.full(suite.rooms, -1)
        ready = scenario.day.ready_minutes_before
        for record, case in zip(records, electives.itertuples(), strict=True):
            room = case.place
            if room < 0 or not suite.allowed[room, case.type]:
                self.misplaced += case.room != ""
                room = np.where(suite.allowed[:, case.type], really_free, np.inf).argmin()
            setup = suite.setup[last_type[room], case.type]
            planned = planned_free[room] if np.isnan(case.booked) else case.booked
            planned = int(np.clip(planned, 0, suite.slots - 1))
            if calendar.time_left[room, planned]:
                planned = int(calendar.next_open[room, planned])
            record["planned_room"], record["reference"] = room, planned
            record["arrival"] = 0 if ready is None else max(0, planned - scenario.to_slots(ready))
            planned_free[room] = (
                planned + setup + round(suite.types["mean"][case.type] * record["scale"])
            )
            began = really_free[room] + setup if np.isnan(case.begins) else case.begins
            really_free[room], last_type[room] = began + record["duration"], case.type
