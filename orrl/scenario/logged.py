"""Made-up lists that are a log's own, fitted to the scenario as it now stands."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, repeat

import numpy as np

from orrl.scenario.dated import pattern_of
from orrl.scenario.habits import AsLogged, LoggedList
from orrl.scenario.lists import ListedCase
from orrl.scenario.model import Scenario
from orrl.scenario.sections import MONTHS

RARELY = 0.2  # of a weekday's days. A room that is used no more often counts as shut then


def resized(
    cases: Sequence[ListedCase], factors: np.ndarray, rng: np.random.Generator, new: np.ndarray
) -> list[ListedCase]:
    """With each type's number multiplied, and then about that many `new` ones of each type.

    An added case is like a listed one, and has no place.
    """
    # One running total, rounded down, keeps each list's size as near to its due as it can be.
    totals = np.r_[0, factors[[case.type for case in cases]].cumsum()] + rng.random()
    copies = np.diff(totals.round(9).astype(int))
    unplaced = [
        ListedCase(c.type, booked_minutes=c.booked_minutes, expected_minutes=c.expected_minutes)
        for c in cases
    ]
    kept = [case for case, times in zip(cases, copies, strict=True) if times]
    kept += [c for c, times in zip(unplaced, copies, strict=True) for _ in range(times - 1)]
    counts = (new + rng.random(len(new))).astype(int)
    return kept + [ListedCase(kind) for kind, times in enumerate(counts) for _ in range(times)]


class LoggedLists:
    """A type or a room that the scenario no longer has is passed over."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, logged = scenario, scenario.logged_lists
        self.days = [d for d in logged if d.weekday in scenario.weekdays] or list(logged)
        self._places = {name: place for place, name in enumerate(scenario.room_names)}
        self._weekdays = Counter(day.weekday for day in logged)
        self._uses = Counter((day.weekday, room) for day in logged for room in self._rooms(day))
        self.new_rooms = set(self._places.values()) - {room for _, room in self._uses}
        urgent = {name for name, kind in scenario.types.items() if kind.urgency != "elective"}
        taken = Counter(
            self._places[one.room]
            for day in logged
            for one in day.sessions
            if one.room in self._places and not urgent.isdisjoint(one.cases)
        )
        self._urgent_rooms = [room for room, _ in taken.most_common()]
        listed = {one.room for day in logged for one in day.sessions if {*one.cases} - urgent}
        self.new_rooms |= {  # it had lists, and is now kept for urgent cases
            self._places[name]
            for name, room in scenario.room_table.items()
            if name in listed and room.types and urgent.issuperset(room.types)
        }
        self._is_elective = np.array([name not in urgent for name in scenario.types])
        self._usual = np.array(scenario.logged_counts)

    def _rooms(self, day: LoggedList) -> set[int]:
        return {self._places[one.room] for one in day.sessions if one.room in self._places}

    def _cases(self, number: int) -> Iterator[ListedCase]:
        scenario, places, run, room = self.scenario, count(), -1, None
        types, surgeons = list(scenario.types), list(scenario.surgeons)
        for session in self.days[number].sessions:
            place = self._places.get(session.room, -1)
            if session.starts or session.room != room:
                run, room = run + 1, session.room
                begins = scenario.slots_between(session.starts, None)[0]
                begins = begins if session.starts or place < 0 else scenario.room_hours[place][0]
                begins *= begins < scenario.slots  # if the day has since been made to start later
            scales, waits = session.scales or repeat(1), session.waits or repeat(0)
            for name, scale, wait in zip(session.cases, scales, waits, strict=False):
                if name in scenario.types:
                    yield ListedCase(
                        types.index(name),
                        surgeons.index(session.surgeon) if session.surgeon in surgeons else -1,
                        expected_minutes=scale * scenario.types[name].duration.mean,
                        booked_room=place,
                        earliest=begins,
                        logged=AsLogged(
                            next(places), run, begins, session.pace, scenario.to_slots(wait)
                        ),
                    )

    def electives(self, number: int) -> list[ListedCase]:
        return [case for case in self._cases(number) if self._is_elective[case.type]]

    def unplanned(self, number: int) -> tuple[ListedCase, ...]:
        return tuple(case for case in self._cases(number) if not self._is_elective[case.type])

    def draw(self, number: int, rng: np.random.Generator) -> list[ListedCase]:
        """With as many cases of each type as the scenario now asks for, on average."""
        scenario, seasons = self.scenario, self.scenario.lists and self.scenario.lists.by_month
        season = seasons.get(MONTHS[rng.integers(len(MONTHS))], 1) if seasons else 1
        wanted = pattern_of(scenario, self.days[number].weekday, season).counts
        factors = np.divide(wanted, self._usual, np.ones(len(wanted)), where=self._usual > 0)
        cases = resized(self.electives(number), factors.round(2), rng, wanted * (self._usual == 0))
        return cases[: scenario.most_electives]

    def shut(self, number: int) -> tuple[int, ...]:
        """A room that no logged day has is new, and is staffed whenever its weekday allows."""
        scenario, weekday = self.scenario, self.days[number].weekday
        declared = set(pattern_of(scenario, weekday).shut)
        # A room that is shut because it is rarely used keeps the few lists that it did have.
        closed = {r for r in declared if self._uses[weekday, r] > RARELY * self._weekdays[weekday]}
        staffed = self._rooms(self.days[number]) - closed
        staffed |= self.new_rooms - declared
        for name, kind in scenario.types.items():
            rooms = scenario.rooms_for(name)
            is_listed = any(name in session.cases for session in self.days[number].sessions)
            if (is_listed or kind.arrivals_per_hour or kind.batch) and staffed.isdisjoint(rooms):
                staffed.update(
                    [r for r in (*self._urgent_rooms, *rooms) if r in {*rooms} - closed][:1]
                )
        return tuple(room for room in range(scenario.room_count) if room not in staffed)
