"""A log's real days as the kernel's days. Their lists use only what was known beforehand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from orrl.calibration.fit.periods import arrivals
from orrl.caselog.stored.type_rules import as_edited, assign_types, type_rules
from orrl.caselog.tables.labels import first_label, label_key
from orrl.caselog.tables.times import to_date
from orrl.planning.list_problem import ListProblem
from orrl.planning.sampled import ReadyTimes, records, rooms_and_starts
from orrl.planning.timetable import Timetable, as_booked
from orrl.scenario import ListedCase, Scenario
from orrl.scenario.dated import pattern_on
from orrl.scenario.fields import clock_minutes
from orrl.scenario.lists import rooms_for_service
from orrl.sim import ELECTIVE, Days, Simulator, Suite
from orrl.sim.days import CASE, arrange, blank_cases
from orrl.solver.problem import Schedule


@dataclass(frozen=True)
class LoggedDay:
    date: date
    booked: Timetable  # all that was known the day before
    electives: pd.DataFrame  # the log's rows, in the order of that list
    records: np.ndarray  # CASE: what came, and how long it took; the electives first
    shut: tuple[int, ...]  # the rooms that had no case


class Replay:
    """`cases` are those of whole days, with `surgeon` as a place in the scenario's surgeons,
    `expected` as in calibration, and `forecast` from the model, if there is one.
    """

    def __init__(self, scenario: Scenario, suite: Suite, cases: pd.DataFrame) -> None:
        self.scenario, self.suite = scenario, suite
        self.misplaced = 0  # electives whose logged room the scenario lacks, or forbids them
        self._has_rooms = bool(cases["room"].any() or cases["booked_room"].any())
        places = {label_key(name): n for n, name in enumerate(scenario.room_names)}
        types = assign_types(cases, type_rules(scenario))
        kinds = list(scenario.types.values())
        follows_booking = np.array([bool(k.booked_spread or k.booked_minutes) for k in kinds])
        booking = cases["booked_minutes"].fillna(cases["expected"].where(cases["forecast"].isna()))
        listed_in = first_label(cases, "booked_room", "room")
        cases = cases.assign(
            type=types,
            forecast=as_edited(cases["forecast"], types, scenario),
            listed_in=listed_in,
            place=listed_in.map(lambda name: places.get(label_key(name), -1)),
            used=cases["room"].map(lambda name: places.get(label_key(name), -1)),
            booking=booking.where(follows_booking[types]),
            booked_slot=self._slots(cases["booked_start"]),
            asked=self._slots(arrivals(cases)).clip(0, suite.slots - 1) // 1,
            slots=np.ceil(cases["duration"] / scenario.day.slot_minutes - 1e-6).clip(1),
            # Only where a case has no booked time does its real start give its place on the list.
            turn=cases["booked_start"].fillna(cases["start"]),
        ).sort_values("turn", kind="stable")
        self.logged = [self._logged(to_date(day), rows) for day, rows in cases.groupby("day")]

    def _slots(self, minutes: pd.Series) -> pd.Series:
        return (minutes - clock_minutes(self.scenario.day.start)) / self.scenario.day.slot_minutes

    def _logged(self, day: date, cases: pd.DataFrame) -> LoggedDay:
        suite = self.suite
        is_listed = suite.types["urgency"][cases["type"]] == ELECTIVE
        electives, urgent = cases[is_listed], cases[~is_listed]
        known = electives[["type", "surgeon", "booking", "forecast", "booked_slot"]]
        listed = [
            ListedCase(
                kind,
                surgeon,
                None if math.isnan(booking) else booking,
                expected_minutes=None if math.isnan(forecast) else forecast,
                booked_slot=None if math.isnan(slot) else slot,
            )
            for kind, surgeon, booking, forecast, slot in known.itertuples(index=False)
        ]
        rooms = self._rooms(electives, listed)
        # Every room's first case, then every second: which of two rooms began first is an outcome.
        order = np.lexsort((rooms, pd.Series(rooms).groupby(rooms).cumcount()))
        listed = [replace(listed[n], booked_room=int(rooms[n])) for n in order]
        unstaffed = [room for room in pattern_on(self.scenario, day).shut if room not in rooms]
        problem = ListProblem(self.scenario, listed, unstaffed, suite)
        unforecast = [replace(case, expected_minutes=None) for case in listed]
        timed = problem
        if unforecast != listed and electives["booked_slot"].isna().any():  # times need lengths
            timed = ListProblem(self.scenario, unforecast, unstaffed, suite)
        booked = Timetable.of(problem, as_booked(timed).spots, may_overflow=True)

        staffed = np.isin(np.arange(suite.rooms), [*rooms, *cases["used"]])
        for kind in urgent["type"].unique():
            if not (staffed & suite.allowed[:, kind]).any():
                staffed[suite.allowed[:, kind].argmax()] = True
        shut = tuple(np.flatnonzero(~staffed).tolist())
        electives = electives.iloc[order]
        return LoggedDay(day, booked, electives, self._outcomes(problem, electives, urgent), shut)

    def _outcomes(
        self, problem: ListProblem, electives: pd.DataFrame, urgent: pd.DataFrame
    ) -> np.ndarray:
        listed, came = records(self.scenario, problem), blank_cases(len(urgent), 0)
        asked = urgent["asked"].to_numpy()
        listed["duration"] = electives["slots"].to_numpy()
        evenly = (np.arange(len(came)) + 0.5) * self.suite.slots // max(1, len(came))
        came["type"], came["duration"] = urgent["type"].to_numpy(), urgent["slots"].to_numpy()
        came["arrival"] = came["reference"] = np.where(np.isnan(asked), evenly, asked)
        return np.concatenate([listed, came], dtype=CASE)

    def _rooms(self, electives: pd.DataFrame, listed: Sequence[ListedCase]) -> np.ndarray:
        """Each elective's room: the logged one if the scenario allows it, or else a likely one."""
        scenario, suite, types = self.scenario, self.suite, electives["type"].to_numpy()
        kinds, rooms = list(scenario.types.values()), electives["place"].to_numpy().copy()
        scales = np.array([case.scale(kinds[case.type]) for case in listed])
        work = suite.types["mean"][types] * scales + suite.setup[types, types]
        is_forbidden = (rooms >= 0) & ~suite.allowed[rooms, types]
        rooms[is_forbidden] = -1
        named = electives["listed_in"].to_numpy()
        self.misplaced += int(((rooms < 0) & (named != "")).sum())
        load = np.bincount(rooms[rooms >= 0], work[rooms >= 0], suite.rooms)

        # A service without rooms, or a room that the scenario lacks, is given some that are empty.
        lists = (
            np.where(is_forbidden, "", named) if self._has_rooms else electives["group"].to_numpy()
        )
        most = scenario.log and scenario.log.list_minutes
        a_list = most / scenario.day.slot_minutes if most else suite.room_calendar.open_time.max()
        totals = pd.Series(work[rooms < 0]).groupby(lists[rooms < 0]).sum()
        for name, total in totals.sort_values(ascending=False, kind="stable").items():
            own = np.flatnonzero((rooms < 0) & (lists == name))
            wanted = int(bool(name)) if self._has_rooms else rooms_for_service(total, a_list)
            empty = np.flatnonzero((load == 0) & suite.allowed[:, types[own]].any(axis=1))
            given = np.isin(np.arange(suite.rooms), empty[:wanted])
            shares = len(empty) < wanted or not wanted
            for case in own:
                allowed = suite.allowed[:, types[case]]
                usable = allowed & (given | (load > 0) & shares)
                room = np.where(usable if usable.any() else allowed, load, np.inf).argmin()
                rooms[case] = room
                load[room] += work[case]
        return rooms

    def days(self, plans: Sequence[Schedule] | None = None) -> Days:
        """What really came, and how long it took, under these plans or else as booked."""
        plans = plans or [day.booked.spots for day in self.logged]
        rows = [self._records(*pair) for pair in zip(self.logged, plans, strict=True)]
        cases = blank_cases((len(rows), max(map(len, rows))), len(self.suite.types))
        for padded, row in zip(cases, rows, strict=True):
            padded[: len(row)] = row
        turn_order = np.tile(np.arange(self.suite.rooms), (len(rows), 1, 1))
        return arrange(cases, len(self.suite.types), turn_order)

    def _records(self, day: LoggedDay, plan: Schedule) -> np.ndarray:
        cases = day.records.copy()
        listed = cases[: len(plan)]
        listed["planned_room"], starts = rooms_and_starts(plan)
        listed["reference"] = starts.clip(0, self.suite.slots - 1)
        listed["arrival"] = ReadyTimes(self.scenario, day.booked.problem).slots(listed["reference"])
        return cases

    def wheels_in(self, played: Simulator) -> pd.Series:
        """By the log's row: each elective's start in the days as booked, in minutes, or NaN."""
        starts = []
        for day, outcomes in zip(self.logged, played.state.outcomes, strict=True):
            cases = self._records(day, day.booked.spots)
            columns = np.lexsort((cases["reference"], cases["type"])).argsort()
            own = outcomes[columns[: len(day.electives)]]
            slots = np.where(own["start"] >= 0, own["start"] + own["setup"], np.nan)
            starts.append(pd.Series(slots, day.electives.index))
        return self.minutes(pd.concat(starts))

    def minutes(self, slots: pd.Series) -> pd.Series:
        return clock_minutes(self.scenario.day.start) + slots * self.scenario.day.slot_minutes

    @property
    def shut(self) -> list[tuple[int, ...]]:
        return [day.shut for day in self.logged]
