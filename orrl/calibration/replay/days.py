"""A log's real days as the kernel's days. Their lists use only what was known beforehand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from orrl.calibration.fit.unnamed_rooms import likely_rooms
from orrl.calibration.replay.as_run import as_run
from orrl.calibration.replay.guessed_rooms import listed_rooms
from orrl.calibration.replay.widened import allowing, suite_with_teams, widened
from orrl.caselog.stored.type_rules import as_edited, assign_types, type_rules
from orrl.caselog.tables.labels import first_label
from orrl.caselog.tables.times import to_date
from orrl.planning.list_problem import ListProblem
from orrl.planning.sampled import ReadyTimes, records, rooms_and_starts
from orrl.planning.timetable import Timetable, as_booked
from orrl.scenario import ListedCase, Scenario
from orrl.scenario.dated import pattern_on
from orrl.scenario.fields import clock_minutes
from orrl.sim import Days, Simulator
from orrl.sim.days import CASE, blank_cases, stacked
from orrl.solver.problem import Schedule


@dataclass(frozen=True)
class LoggedDay:
    date: date
    booked: Timetable  # all that was known the day before
    cases: pd.DataFrame  # the log's rows: those of that list in its order, and then the urgent
    records: np.ndarray  # CASE: what came, and how long it held its room
    ran: np.ndarray  # AS_RUN
    shut: tuple[int, ...]  # the rooms that had no case

    @property
    def electives(self) -> pd.DataFrame:
        return self.cases[: len(self.booked.spots)]


class Replay:
    """`cases` are those of whole days, with `surgeon` as a place in the scenario's surgeons,
    `expected` as in calibration, and `forecast` from the model, if there is one. A desk's have
    their `type` too.

    Plans are made for the scenario `known`. Days are played in `scenario`, whose rooms also take
    whatever came to them on the day.
    """

    def __init__(self, scenario: Scenario, cases: pd.DataFrame, finishes_lists: bool) -> None:
        listed_in = first_label(cases, "booked_room", "room")
        self.has_rooms = bool(listed_in.any())
        self._usual_rooms = scenario.room_count
        wide = self.scenario = widened(
            scenario, sorted({*listed_in, *cases["room"]} - {""}), finishes_lists
        )
        places = {name: place for place, name in enumerate(wide.room_names)}
        if "type" not in cases:
            types = assign_types(cases, type_rules(scenario))
            cases = cases.assign(type=types, forecast=as_edited(cases["forecast"], types, scenario))
        types = cases["type"]
        kinds = list(scenario.types.values())
        follows_booking = np.array([bool(k.booked_spread or k.booked_minutes) for k in kinds])
        booking = cases["booked_minutes"].fillna(cases["expected"].where(cases["forecast"].isna()))
        wheels_in, wheels_out = (
            self._slots(cases["start"] + n * cases["duration"]).round() for n in (0, 1)
        )
        cases = cases.assign(
            is_listed=np.array([kind.urgency == "elective" for kind in kinds])[types],
            place=listed_in.map(places).fillna(-1).astype(int),
            used=cases["room"].map(places).fillna(-1).astype(int),
            booking=booking.where(follows_booking[types]),
            booked_slot=self._slots(cases["booked_start"]),
            asked=self._slots(cases["requested"].mask(cases["requested"] > cases["start"])) // 1,
            wheels_in=wheels_in,
            wheels_out=wheels_out,
            slots=(wheels_out - wheels_in)
            .fillna(cases["duration"] / wide.day.slot_minutes)
            .round()
            .clip(1),
            # Only where a case has no booked time does its real start give its place on the list.
            turn=cases["booked_start"].fillna(cases["start"]),
        ).sort_values("turn", kind="stable")
        listed = cases[cases["is_listed"]]
        self.known = allowing(wide, listed["place"], listed["type"])
        self.scenario = allowing(self.known, cases["used"], cases["type"])
        self._known_suite, self.suite = map(suite_with_teams, (self.known, self.scenario))
        self.logged = [self._logged(to_date(day), rows) for day, rows in cases.groupby("day")]

    def _slots(self, minutes: pd.Series) -> pd.Series:
        return (minutes - clock_minutes(self.scenario.day.start)) / self.scenario.day.slot_minutes

    def minutes(self, slots: np.ndarray) -> np.ndarray:
        return clock_minutes(self.scenario.day.start) + slots * self.scenario.day.slot_minutes

    def _booked(self, day: date, electives: pd.DataFrame) -> tuple[Timetable, np.ndarray]:
        """The list, and the order that it has put the electives in."""
        scenario, suite = self.known, self._known_suite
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
        rooms = listed_rooms(scenario, suite, electives, listed, self.has_rooms)
        # Unless the log shows a surgeon in just one room, whoever did a list did all of it.
        surgeons = electives["surgeon"].to_numpy()
        is_known = (surgeons >= 0) & (pd.Series(rooms).groupby(surgeons).transform("nunique") == 1)
        surgeons = np.where(is_known, surgeons, len(scenario.surgeons) + rooms)
        # Every room's first case, then every second: which of two rooms began first is an outcome.
        order = np.lexsort((rooms, pd.Series(rooms).groupby(rooms).cumcount()))
        listed = [
            replace(listed[n], booked_room=int(rooms[n]), surgeon=int(surgeons[n])) for n in order
        ]
        usually_shut = *pattern_on(scenario, day).shut, *range(self._usual_rooms, suite.rooms)
        unstaffed = [room for room in usually_shut if room not in rooms]
        problem = timed = ListProblem(scenario, listed, unstaffed, suite)
        unforecast = [replace(case, expected_minutes=None) for case in listed]
        if unforecast != listed and electives["booked_slot"].isna().any():  # times need lengths
            timed = ListProblem(scenario, unforecast, unstaffed, suite)
        return Timetable.of(problem, as_booked(timed).spots, may_overflow=True), order

    def _logged(self, day: date, cases: pd.DataFrame) -> LoggedDay:
        suite, urgent = self.suite, cases[~cases["is_listed"]]
        booked, order = self._booked(day, cases[cases["is_listed"]])
        cases = pd.concat([cases[cases["is_listed"]].iloc[order].assign(asked=np.nan), urgent])
        rooms, starts = (
            np.r_[part, [-1] * len(urgent)].astype(int) for part in rooms_and_starts(booked.spots)
        )
        used = cases["used"].where(cases["used"] >= 0, rooms)
        if (cases["used"] < 0).any():
            likely = likely_rooms(cases, self._usual_rooms, used).reindex(cases.index)
            anywhere = used.where(used >= 0, suite.allowed.argmax(axis=0)[cases["type"]])
            used = cases["used"].where(cases["used"] >= 0, likely.fillna(anywhere)).astype(int)
        is_first = np.isin(np.arange(len(cases)), [one[0] for one in booked.orders.values() if one])
        evenly = np.linspace(0, suite.room_calendar.closes.max(), len(cases) + 1)[:-1] // 1
        untimed = cases["wheels_in"].isna() & cases["asked"].isna() & ~cases["is_listed"]
        cases = cases.assign(
            used=used,
            is_first=is_first,
            due=starts * is_first,
            asked=cases["asked"].mask(untimed, evenly),
        )
        ran = as_run(suite, cases)
        came = blank_cases(len(urgent), 0)
        came["type"] = urgent["type"].to_numpy()
        asked = np.fmin(cases["asked"].to_numpy(), ran["begins"])[len(rooms) - len(came) :]
        came["arrival"] = came["reference"] = asked.clip(0)
        made = np.concatenate([records(self.known, booked.problem), came], dtype=CASE)
        made["duration"], made["delay"] = ran["duration"], ran["delay"]
        staffed = np.isin(np.arange(suite.rooms), [*rooms, *used])
        for kind in urgent["type"].unique():
            staffed[suite.allowed[:, kind].argmax()] |= not (staffed & suite.allowed[:, kind]).any()
        return LoggedDay(day, booked, cases, made, ran, tuple(np.flatnonzero(~staffed).tolist()))

    def open_to_change(self, day: LoggedDay, plan: Schedule) -> np.ndarray:
        """The day's cases under that plan. Each keeps its delay, wherever it goes."""
        cases, ran = day.records.copy(), day.ran[: len(plan)]
        listed, (rooms, starts) = cases[: len(plan)], rooms_and_starts(plan)
        listed["planned_room"], listed["reference"] = rooms, starts.clip(0, self.suite.slots - 1)
        is_first = starts == pd.Series(starts).groupby(rooms).transform("min").to_numpy()
        # When each patient was there is an outcome, so no case but a list's first shows at dawn.
        dawn = self.suite.room_calendar.opens[rooms]
        listed["arrival"] = np.where(is_first, listed["reference"], dawn + 1)
        ready = ReadyTimes(self.known, day.booked.problem).slots(listed["reference"])
        as_real = ran["begins"] + starts - rooms_and_starts(day.booked.spots)[1]
        listed["absent_until"] = np.maximum(
            np.minimum(ready, as_real) * ~is_first, ran["run_begins"]
        )
        listed["absent_until"] *= ~day.electives["is_first"].to_numpy()
        return cases

    def as_it_ran(self, day: LoggedDay, plan: Schedule, changed: Sequence[int] = ()) -> np.ndarray:
        """Each case starts where and when it did, unless it belongs to one of the `changed` rooms.

        An urgent case keeps its room there too.
        """
        cases, ran = self.open_to_change(day, plan), day.ran
        is_free = np.isin(ran["room"], changed) | np.isin(cases["planned_room"], changed)
        kept = ~is_free | (cases["planned_room"] < 0)
        cases["usual_room"][kept], cases["absent_until"][kept] = (
            ran["room"][kept],
            ran["begins"][kept],
        )
        cases["arrival"][kept] = np.minimum(cases["arrival"], ran["begins"])[kept]
        cases["room_is_fixed"][kept], cases["surgeon"][kept] = True, -1
        return cases

    def days(self, rows: Sequence[np.ndarray]) -> Days:
        return stacked(rows, len(self.suite.types), self.suite.rooms)

    def places(self, rows: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The column of each of these days' cases, once they are played."""
        return [np.lexsort((row["reference"], row["type"])).argsort() for row in rows]

    def outcomes(self, rows: Sequence[np.ndarray], played: Simulator) -> list[np.ndarray]:
        return [day[own] for day, own in zip(played.state.outcomes, self.places(rows), strict=True)]

    @property
    def shut(self) -> list[tuple[int, ...]]:
        return [day.shut for day in self.logged]
