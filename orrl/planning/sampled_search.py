"""Improve a plan by playing its neighbours on sampled days, scored by the scenario's reward."""

import random
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from orrl.planning.moves import Move, draw_move
from orrl.planning.sampled import SampledDays, quantiles
from orrl.planning.timetable import Timetable
from orrl.policies import Policy
from orrl.sim import DaySource, Stream

HEATS = (24, 64, 128)  # a neighbour plays the next heat's days only while it keeps up
PROOF_DAYS = 400  # which no heat has seen
PROOF = 2  # standard errors, by which a gain there must be clear of noise
# In a typical case's worth: the loss that an early step of the walk may take, and the least gain
# for which a booking is changed, or a room that has no list is given one.
WANDER, WORTH_A_CHANGE, WORTH_A_ROOM = 0.1, 0.05, 0.3
MOST_CHANGES = 6
MOST_FUTILE_DRAWS = 300
_OVERHEAD = 200  # of laying out or scoring a plan, in cases played


class Change(NamedTuple):
    """One step from the booked list. Without a move, it only gives later times."""

    move: Move | None
    before: Timetable
    after: Timetable


class Entrant:
    """A plan, with its rewards on as many heats as it has had to play."""

    def __init__(self, table: Timetable) -> None:
        self.table = table
        self.rewards: dict[int, np.ndarray] = {}


class Search:
    """A case may go to any of `rooms`. `effort` counts cases played, not seconds, so the same
    input always gives the same plan.
    """

    def __init__(
        self, source: DaySource, start: Timetable, rule: Policy, rooms: Sequence[int], effort: float
    ) -> None:
        self._start, self._rule, self._rooms, self._effort = start, rule, rooms, effort
        self._rng, self._spent, size = random.Random(0), 0.0, len(start.spots)
        self._a_day = 20 + size * (1 + size / 60)  # each turn reads down the whole list
        proof = int(np.clip(effort / 10 / self._a_day, HEATS[-1], PROOF_DAYS))
        self._days = [
            SampledDays(source, start.problem, range(*span), Stream.TRAINING)
            for span in pairwise(accumulate((0, *HEATS, proof)))
        ]
        self._worth = start.problem.suite.reward_unit

    def freely(self) -> Timetable:
        """For a list that came without a plan: a walk of many moves, judged together at the end."""
        first = best = here = Entrant(self._start)
        known: dict[object, Entrant | None] = {}
        while self._spent < self._effort:
            for _, new in self._neighbours(here, self._effort, known):
                cooled = WANDER * self._worth * (1 - self._spent / self._effort)
                if self._lead(new, here, -cooled * self._rng.expovariate(1)) is not None:
                    here, best = new, max(best, new, key=self._total)
                    self._spent += _OVERHEAD
                    break
            else:
                break
        return self._with_likely_times(best if self._is_proved(best, first) else first).table

    def sparingly(self) -> list[Change]:
        """For a booked list: a few changes, each of which is worth making by itself."""
        best, changes = Entrant(self._start), []
        for left in range(MOST_CHANGES, 0, -1):
            until = self._spent + (self._effort - self._spent) / min(left, 3)
            if not (found := self._best_change(best, until)):
                break
            changes.append(Change(found[0], best.table, found[1].table))
            best = found[1]
        honest = self._with_likely_times(best, WORTH_A_CHANGE * self._worth)
        return changes if honest is best else [*changes, Change(None, best.table, honest.table)]

    def _rewards(self, entrant: Entrant, heat: int) -> np.ndarray:
        if heat not in entrant.rewards:
            days = self._days[heat]
            entrant.rewards[heat] = days.rewards(entrant.table.spots, self._rule)
            self._spent += _OVERHEAD + days.count * self._a_day
        return entrant.rewards[heat]

    def _total(self, entrant: Entrant) -> float:
        return sum(self._rewards(entrant, heat).sum() for heat in range(len(HEATS)))

    def _lead(self, new: Entrant, old: Entrant, least: float = 0) -> float | None:
        """What `new` gains over `old`; or None, once it seems to gain no more than `least`."""
        gains = np.zeros(0)
        for heat in range(len(HEATS)):
            gains = np.r_[gains, self._rewards(new, heat) - self._rewards(old, heat)]
            benefit_of_doubt = _error(gains) / 2 if heat < len(HEATS) - 1 else 0
            if gains.mean() + benefit_of_doubt <= least + 1e-9:
                return None
        return float(gains.mean())

    def _is_proved(self, new: Entrant, old: Entrant, least: float = 0) -> bool:
        gains = self._rewards(new, len(HEATS)) - self._rewards(old, len(HEATS))
        return bool(gains.mean() > max(least, PROOF * _error(gains)) + 1e-9)

    def _neighbours(
        self, of: Entrant, until: float, known: dict[object, Entrant | None]
    ) -> Iterator[tuple[Move, Entrant]]:
        """Each once, in random order. `known` keeps them, and their rewards, by their orders."""
        seen, futile = set(), 0
        while self._spent < until and futile < MOST_FUTILE_DRAWS:
            move, futile = draw_move(of.table, self._rooms, self._rng), futile + 1
            self._spent += 5
            if not move or (key := tuple({**of.table.orders, **move.orders}.values())) in seen:
                continue
            seen.add(key)
            if key not in known:
                self._spent += _OVERHEAD
                table = of.table.relaid(move.orders)
                known[key] = Entrant(table) if table and not table.opens_after(of.table) else None
            if new := known[key]:
                futile = 0
                yield move, new

    def _best_change(self, old: Entrant, until: float) -> tuple[Move, Entrant] | None:
        """A move times its rooms afresh, so it must also beat those rooms merely timed afresh."""
        retimed: dict[tuple[int, ...], Entrant] = {}
        ahead = []
        for move, new in self._neighbours(old, until, {}):
            rooms = tuple(sorted(move.orders))
            if rooms not in retimed:
                table = old.table.relaid({room: old.table.orders[room] for room in rooms})
                retimed[rooms] = Entrant(table) if table and table.spots != old.table.spots else old
            moved = len(move.cases + move.others) * (len(rooms) > 1)
            share = WORTH_A_CHANGE if all(old.table.orders[r] for r in rooms) else WORTH_A_ROOM
            least = share * self._worth + moved * old.table.problem.suite.moved_cost
            lead = self._lead(new, retimed[rooms], least)
            if lead and self._lead(new, old, least):
                ahead.append((lead, move, new, retimed[rooms], least))
        for _, move, new, rival, least in sorted(ahead, key=lambda found: -found[0])[:3]:
            if self._is_proved(new, rival, least) and self._is_proved(new, old, least):
                return move, new
        return None

    def _with_likely_times(self, old: Entrant, least: float = 0) -> Entrant:
        """Planned starts put back to the cases' median starts, if that pays.

        Still later ones would pay more, as nobody would seem to wait, but they would not be true.
        """
        played, columns = self._days[len(HEATS) - 1].play(old.table.spots, self._rule)
        starts = np.take_along_axis(played.state.outcomes["start"], columns, axis=1)
        likely = quantiles(starts, starts >= 0, 0.5, 0).astype(int).tolist()
        new = Entrant(old.table.no_sooner_than(likely))
        return new if self._is_proved(new, old, least) else old


def _error(gains: np.ndarray) -> float:
    return float(gains.std(ddof=1) / np.sqrt(len(gains)))
