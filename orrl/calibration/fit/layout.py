"""A scenario's rooms, as a log shows them: their hours, their last starts and what each takes."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from orrl.calibration.fit import periods, rooms
from orrl.calibration.fit.room_days import Hours
from orrl.calibration.fit.unnamed_rooms import likely_rooms
from orrl.caselog.stored.type_rules import TypeRule
from orrl.caselog.tables.timing import DAY
from orrl.measures.day import LONGEST_TURNOVER
from orrl.scenario.provenance import LogReading
from orrl.sim import ELECTIVE

SLOT = 5  # minutes
MOST_GUESSED = 20_000  # cases, the latest


class Layout:
    """`working` are those of the `cases` that fell on working days."""

    def __init__(
        self,
        cases: pd.DataFrame,
        working: pd.DataFrame,
        rules: Mapping[str, TypeRule],
        count: int | None,
        reading: LogReading,
    ) -> None:
        self.assumptions: list[str] = []
        self.are_named = count is None and rooms.are_named(working)
        self.hold_the_log = True  # whether its days would fit into these rooms as they ran
        overall = rooms.opening_hours(working)
        if overall is None:
            overall = Hours(*rooms.ASSUMED_HOURS)
            self.assumptions.append(
                "The log has no clock times, so rooms are open from 08:00 to 16:00."
            )
        elif not reading.closes:
            self.assumptions.append(
                "Closing times are inferred from when the rooms finished, which hides most real "
                "overtime. If you know when overtime begins, add it, as in --closes 15:30."
            )
        if self.are_named:
            inferred = rooms.hours_by_room(cases, working, overall)
            self.allowed = rooms.types_by_room(cases, list(inferred), len(rules))
        else:
            inferred = dict.fromkeys(self._numbered(working, count, overall), overall)
            self.allowed = np.ones((len(inferred), len(rules)), bool)
        self.hours = rooms.as_told(inferred, reading, SLOT)
        self._settle_last_starts(working, inferred, rules)

    def _numbered(self, cases: pd.DataFrame, count: int | None, hours: Hours) -> list[str]:
        needed = rooms.rooms_needed(cases, hours)
        if count is None:
            basis = (
                "would be enough on four days in five"
                if cases["day"].notna().any()
                else "is a guess"
            )
            self.assumptions.append(
                f"The log names no rooms. The scenario has {needed}, which {basis}. To set the "
                "number, add --rooms."
            )
        self.hold_the_log = (count or needed) >= needed
        self.assumptions.append("All rooms keep the same hours and take every type.")
        return [str(number + 1) for number in range(count or needed)]

    def _settle_last_starts(
        self, cases: pd.DataFrame, inferred: Mapping[str, Hours], rules: Mapping[str, TypeRule]
    ) -> None:
        """And the day that holds them all. A room that is called out stays open to its end."""
        self.last_starts = {}
        for name, (_, closes) in self.hours.items():
            last = rooms.last_start(cases[cases["room"] == name] if self.are_named else cases)
            self.last_starts[name] = max(last, inferred[name].closes) if last > closes else closes
        begins, ends = min(h.opens for h in self.hours.values()), max(self.last_starts.values())
        urgent = cases[cases["urgency"] != ELECTIVE]
        if (latest := periods.arrivals(urgent).max()) + LONGEST_TURNOVER > ends:
            ends = math.ceil((latest + LONGEST_TURNOVER) / rooms.STEP) * rooms.STEP
        self.day = Hours(begins, min(ends, begins + DAY))
        names = np.array(list(self.hours), object)
        closing = (
            urgent["room"]
            .map({name: hours.closes for name, hours in self.hours.items()})
            .astype(float)
        )
        called_out = set(urgent["room"][urgent["start"] > closing - LONGEST_TURNOVER])
        if not self.are_named:
            called_out = (
                set(names) if urgent["start"].max() > max(self.hours.values()).closes else set()
            )
        use = urgent["room"].value_counts().reindex(names, fill_value=0).to_numpy() + 1
        for rule, takes in zip(rules.values(), self.allowed.T, strict=True):
            if rule.urgency != ELECTIVE and called_out.isdisjoint(names[takes]):
                called_out.add(names[(takes * use).argmax()])
        self.last_starts |= dict.fromkeys(called_out, self.day.closes)

    def placed(self, cases: pd.DataFrame) -> pd.DataFrame:
        """With each in one of these rooms: its own, or else a likely one."""
        if self.are_named:
            return cases
        days = cases["day"].sort_values()
        cases = cases[cases["day"] >= days.iloc[-min(len(days), MOST_GUESSED)]]
        return cases.assign(room=(likely_rooms(cases, len(self.hours)) + 1).astype(str))

    def allow(self, cases: pd.DataFrame) -> None:
        """Let each room take the types that it has among these."""
        places = {name: place for place, name in enumerate(self.hours)}
        self.allowed[cases["room"].map(places), cases["type"]] = True
