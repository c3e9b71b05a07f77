"""One scenario's patients in another, so that a difference is the change's and not luck's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orrl.cores import side_by_side
from orrl.errors import InputError
from orrl.planning.list_search import plan_list
from orrl.planning.plans import Pool
from orrl.scenario import ListedCase, Plan, Scenario
from orrl.scenario.dated import pattern_of, pattern_on
from orrl.scenario.fields import clock_minutes
from orrl.scenario.logged import resized
from orrl.sim import ELECTIVE, Days, DaySource, Stream
from orrl.sim.days import CASE, padded, planned_cases, stacked
from orrl.sim.lengths import LengthLaw

FEWEST_PLANS = 24  # so that a list with more cases is not always the same one


class Patients(NamedTuple):
    source: DaySource
    days: Days
    plans: list[Plan]  # each day's
    lists: np.ndarray  # the number of each day's list

    @classmethod
    def of(cls, scenario: Scenario, count: int, seed: int) -> "Patients":
        source = DaySource(scenario, Pool(scenario))
        lists = source.plan_numbers(seed, range(count), Stream.TEST)
        plans = source.pool.plans(Stream.TEST, lists.tolist())
        return cls(source, source.draw(seed, range(count)), plans, lists)

    def cases(self, day: int) -> tuple[np.ndarray, np.ndarray]:
        """That day's electives, in the order of its plan, and its other cases."""
        cases = self.days.cases[day, : self.days.queue[day, -1]]
        is_listed = self.source.suite.types["urgency"][cases["type"]] == ELECTIVE
        listed, planned = cases[is_listed], self.plans[day].cases
        ours = np.lexsort((listed["reference"], listed["planned_room"]))
        theirs = np.lexsort(([case.start for case in planned], [case.room for case in planned]))
        return listed[ours[theirs.argsort()]], cases[~is_listed]


def _places(ours: Sequence[str], theirs: Sequence[str]) -> np.ndarray:
    """Of each of our names among theirs, or -1. The last maps -1 to itself."""
    return np.array([*(theirs.index(name) if name in theirs else -1 for name in ours), -1])


def _arrivals_a_day(scenario: Scenario, begins: float, ends: float) -> np.ndarray:
    """Of each type, between those minutes of its day."""
    minutes = np.arange(scenario.slots) * scenario.day.slot_minutes
    batches = (kind.batch for kind in scenario.types.values())
    singly = scenario.arrival_rates() @ ((minutes >= begins) & (minutes < ends))
    return singly + [batch.size * batch.chance_a_day if batch else 0 for batch in batches]


class SamePatients:
    """Each patient keeps their luck in the `other` scenario, unless it has fewer of their type.

    If it has more, further ones are drawn, but only in the hours in which the base's arrive.
    """

    def __init__(self, base: Patients, other: Scenario, seed: int) -> None:
        ours = self._ours = base.source.scenario
        if ours.day.slot_minutes != other.day.slot_minutes:
            raise InputError(f"{other.name}: day.slot_minutes must be as in '{ours.name}'.")
        self._base, self._other, self._seed, self._pool = base, other, seed, Pool(other)
        self._types = _places(list(ours.types), list(other.types))
        if (self._types < 0).all():
            raise InputError(
                f"{other.name}: it has none of the types of '{ours.name}', so none of its patients."
            )
        self._rooms = _places(ours.room_names, other.room_names)
        self._surgeons = _places(list(ours.surgeons), list(other.surgeons))
        later = clock_minutes(ours.day.start) - clock_minutes(other.day.start)
        self._later = round(later / other.day.slot_minutes)
        wanted = _arrivals_a_day(other, later, later + ours.day.length_minutes)
        self._arrivals = self._times(wanted, _arrivals_a_day(ours, 0, ours.day.length_minutes))
        self._is_logged = bool(ours.logged_lists) and ours.logged_lists == other.logged_lists
        self._is_logged &= self._pool.size == base.source.pool.size

    def _times(self, wanted: np.ndarray, had: np.ndarray) -> np.ndarray:
        """For each of the other's types, how many times as many it has. Infinite for a new one."""
        before = np.zeros(len(wanted) + 1)
        before[self._types[:-1]] = had
        return np.divide(
            wanted, before[:-1], np.where(wanted, np.inf, 1.0), where=before[:-1] > 0
        ).round(4)

    def _listed(self, place: int, case: ListedCase) -> ListedCase:
        kind = list(self._ours.types)[case.type]
        longer = self._other.types[kind].duration.mean / self._ours.types[kind].duration.mean
        return replace(
            case,
            type=int(self._types[case.type]),
            surgeon=int(self._surgeons[case.surgeon]),
            booked_room=int(self._rooms[case.booked_room]),
            booked_minutes=case.booked_minutes and case.booked_minutes * longer,
            expected_minutes=case.expected_minutes and case.expected_minutes * longer,
            earliest=case.earliest + self._later if case.earliest > 0 else -1,
            label=str(place),
        )

    def _plan(self, day: int) -> Plan:
        """A case that the base has too is labelled with its place in the base's plan."""
        other, plan, number = self._other, self._base.plans[day], int(self._base.lists[day])
        listed = (case.listed or ListedCase(case.type) for case in plan.cases)
        cases = [
            self._listed(n, case) for n, case in enumerate(listed) if self._types[case.type] >= 0
        ]
        weekday = self._pool.weekday(number) if self._is_logged else ""
        wanted = pattern_of(other, weekday).counts
        times, rng = (
            self._times(wanted, pattern_of(self._ours, weekday).counts),
            np.random.default_rng([self._seed, day]),
        )
        cases = resized(cases, np.nan_to_num(times, posinf=1), rng, wanted * np.isinf(times))
        if self._is_logged:
            return self._pool.logged_plan(number, cases)
        shut = {*self._rooms[list(plan.shut)].tolist(), *pattern_on(other, None).shut} - {-1}
        return plan_list(other, cases, quick=True, shut=sorted(shut))

    def _as_theirs(self, cases: np.ndarray) -> np.ndarray:
        """Each takes as long, unless its type's duration differs. Then it keeps its rank."""
        cases, slot = cases[self._types[cases["type"]] >= 0], self._other.day.slot_minutes
        for number, (name, kind) in enumerate(self._ours.types.items()):
            if (
                name in self._other.types
                and (theirs := self._other.types[name].duration) != kind.duration
            ):
                own = cases[is_own := cases["type"] == number]
                lengths = own["duration"] - own["delay"]
                luck = kind.duration.cdf((lengths - 0.5) * slot / own["scale"]).clip(0.001, 0.999)
                after, before = (
                    LengthLaw(law, slot).ticks(luck) for law in (theirs, kind.duration)
                )
                own["duration"] = ((lengths * after / before).round().clip(1) + own["delay"]).clip(
                    1
                )
                cases[is_own] = own
        cases["type"], cases["usual_room"] = (
            self._types[cases["type"]],
            self._rooms[cases["usual_room"]],
        )
        return cases

    def _day(self, day: int, fresh: Patients) -> np.ndarray:
        (had, came), (listed, extra) = self._base.cases(day), fresh.cases(day)
        labels = [case.listed.label if case.listed else "" for case in fresh.plans[day].cases]
        is_ours = np.array([bool(label) for label in labels], bool)
        same = self._as_theirs(had[[int(label) for label in labels if label]])
        for key in ("duration", "delay"):
            listed[key][is_ours] = same[key]
        chances = [
            [s.types[name].cancel_chance for s in (self._ours, self._other) if name in s.types]
            for name in self._other.types
        ]
        keeps_its_chance = np.array([len({*pair}) == 1 for pair in chances])[same["type"]]
        listed["cancelled"][is_ours] = np.where(
            keeps_its_chance, same["cancelled"], listed["cancelled"][is_ours]
        )
        came, rng = self._as_theirs(came), np.random.default_rng([self._seed, day, 1])
        came["arrival"] = came["reference"] = (came["arrival"] + self._later).clip(0)
        came["absent_until"] += self._later * (came["absent_until"] > 0)
        came = came[rng.random(len(came)) < self._arrivals[came["type"]]]
        is_new = rng.random(len(extra)) * self._arrivals[extra["type"]] > 1
        is_new &= (extra["arrival"] >= self._later) & (
            extra["arrival"] < self._later + self._ours.slots
        )
        return np.concatenate([listed, came, extra[is_new]], dtype=CASE)

    def patients(self) -> Patients:
        """Where lists take time to plan, the days that share one share its plan."""
        lists, source = self._base.lists, DaySource(self._other, self._pool)
        numbers, types = range(len(lists)), len(self._other.types)
        keys = lists * len(lists) + np.arange(len(lists)) % max(1, FEWEST_PLANS // len({*lists}))
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        firsts = np.arange(len(lists)) if self._is_logged else firsts[places]
        distinct = np.unique(firsts).tolist()
        made = dict(zip(distinct, side_by_side(self._plan, distinct), strict=True))
        plans = [made[day] for day in firsts.tolist()]
        electives = padded([planned_cases(self._other, plan) for plan in plans], types)
        fresh = Patients(
            source, source.around(electives, self._seed, numbers, Stream.VALIDATION), plans, lists
        )
        return fresh._replace(
            days=stacked([self._day(day, fresh) for day in numbers], types, source.suite.rooms)
        )
