"""Improve a plan by playing its neighbours on sampled days, scored by the scenario's reward."""

import random
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from orrl.measures import Comparison
from orrl.measures.gain import ROUNDING
from orrl.planning.moves import Move, draw_move
from orrl.planning.sampled import SampledDays
from orrl.planning.timetable import Timetable
from orrl.policies import Policy
from orrl.sim import DaySource, Stream

HEATS = (24, 64, 128)  # a neighbour plays the next heat's days only while it keeps up
PROOF_DAYS = 400  # which no heat has seen
PROOF = 2  # standard errors, by which a gain there must be clear of noise
# In a typical case's worth: the loss that an early step of the walk may take, and the least gain
# for which a booking is changed, or a room that has no list is given one.
WANDER, WORTH_A_CHANGE, WORTH_A_ROOM = 0.1, 0.05, 0.3
FEWEST_CHANGES, CASES_A_CHANGE = 6, 7  # that the search may make
CASES_A_ROUND = 40  # on a longer list, a round makes several changes, and seeks out late rooms
ADDED_RISK = 0.1  # the most that the changes may add to a case's chance of being put off, or late
MOST_FUTILE_DRAWS = 300
_OVERHEAD = 200  # of laying out or scoring a plan, in cases played


class Change(NamedTuple):
    """One step from the booked list. Without a move, it only gives later times."""

    move: Move | None
    before: Timetable
    after: Timetable
    is_required: bool = False  # by a case's earliest start or deadline, whatever it costs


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
        self._trials = Comparison(self._play)
        *self._heats, self._proof = map(self._trials.add_round, (*HEATS, proof))
        self._days = {
            numbers: SampledDays(source, start.problem, numbers, Stream.TRAINING)
            for numbers in self._trials.rounds
        }
        self._worth = start.problem.suite.reward_unit
        self._guarded = "risk"
        self._among: Sequence[int] = range(size)
        self._forecast = cache(lambda table: self._days[self._proof].forecast(table.spots, rule))

    def freely(self) -> Timetable:
        """For a list that came without a plan: a walk of many moves, judged together at the end."""
        first = best = here = self._start
        self._guarded = "chance_past_deadline"  # nobody has been promised a place yet
        known: dict[object, Timetable | None] = {}
        while self._spent < self._effort:
            for _, new in self._neighbours(here, self._effort, known):
                cooled = WANDER * self._worth * (1 - self._spent / self._effort)
                if self._lead(new, here, -cooled * self._rng.expovariate(1)) is not None:
                    here, best = new, max(best, new, key=self._total)
                    self._spent += _OVERHEAD
                    break
            else:
                break
        is_better = self._is_proved(best, first) and self._spares(best)
        return self._with_likely_times(best if is_better else first)

    def sparingly(self, settled: Sequence[int] = ()) -> list[Change]:
        """For a booked list: changes that are each worth making. No case is moved twice, and
        those that are `settled` not at all, so every change still holds after the later ones.
        """
        best, changes, size = self._start, list[Change](), len(self._start.spots)
        most, moved = max(FEWEST_CHANGES, size // CASES_A_CHANGE), set(settled)
        while (left := most - len(changes)) > 0:
            until = self._spent + (self._effort - self._spent) / min(left, 3)
            if size > CASES_A_ROUND:
                made = self._forecast(best)
                late = [
                    c for c, spot in best.spots.items() if made.chance_overtime[spot.room] > 0.3
                ]
                self._among = [*range(size), *late * 4]
            if not (
                found := self._best_changes(
                    best, until, moved, min(left, size // CASES_A_ROUND * 2 or 1)
                )
            ):
                break
            changes, best = changes + found, found[-1].after
        honest = self._with_likely_times(best, WORTH_A_CHANGE * self._worth)
        return changes if honest is best else [*changes, Change(None, best, honest)]

    def _play(self, tables: list[Timetable], numbers: range) -> dict[str, np.ndarray]:
        self._spent += len(tables) * (_OVERHEAD + len(numbers) * self._a_day)
        days = self._days[numbers]
        return {"reward": np.array([days.rewards(table.spots, self._rule) for table in tables])}

    def _total(self, table: Timetable) -> float:
        return sum(self._trials.values(table, rounds=[heat]).sum() for heat in self._heats)

    def _lead(self, new: Timetable, old: Timetable, least: float = 0) -> float | None:
        """What `new` gains over `old`; or None, once it seems to gain no more than `least`."""
        for played in range(1, len(HEATS) + 1):
            gain = self._trials.gain(new, old, rounds=self._heats[:played])
            benefit_of_doubt = gain.error / 2 if played < len(HEATS) else 0
            if gain.mean + benefit_of_doubt <= least + ROUNDING:
                return None
        return gain.mean

    def _is_proved(self, new: Timetable, old: Timetable, least: float = 0) -> bool:
        gain = self._trials.gain(new, old, rounds=[self._proof])
        return gain.mean > max(least, PROOF * gain.error) + ROUNDING

    def _neighbours(
        self, of: Timetable, until: float, known: dict[object, Timetable | None]
    ) -> Iterator[tuple[Move, Timetable]]:
        """Each once, in random order. `known` keeps them by their orders, so none plays twice."""
        seen, futile = set(), 0
        while self._spent < until and futile < MOST_FUTILE_DRAWS:
            move, futile = draw_move(of, self._rooms, self._rng, self._among), futile + 1
            self._spent += 5
            if not move or (key := tuple({**of.orders, **move.orders}.values())) in seen:
                continue
            seen.add(key)
            if key not in known:
                self._spent += _OVERHEAD
                table = of.relaid(move.orders)
                known[key] = table if table and not table.opens_after(of) else None
            if new := known[key]:
                futile = 0
                yield move, new

    def _spares(self, new: Timetable) -> bool:
        """Whether no patient is much worse off than at the start."""
        after, before = (
            getattr(self._forecast(table), self._guarded) for table in (new, self._start)
        )
        return bool((after - before <= ADDED_RISK).all())

    def _retimed(self, old: Timetable, rooms: tuple[int, ...]) -> Timetable:
        table = old.relaid({room: old.orders[room] for room in rooms})
        return table if table and table.spots != old.spots else old

    def _best_changes(
        self, old: Timetable, until: float, moved: set[int], most: int
    ) -> list[Change]:
        """A move times its rooms afresh, so it must also beat those rooms merely timed afresh.

        It adds the cases that it moves to `moved`.
        """
        retimed, ahead, changes = cache(self._retimed), [], list[Change]()
        for move, new in self._neighbours(old, until, {}):
            rooms, cases = tuple(sorted(move.orders)), move.cases + move.others
            share = WORTH_A_CHANGE if all(old.orders[r] for r in rooms) else WORTH_A_ROOM
            least = (
                share * self._worth + len(cases) * (len(rooms) > 1) * old.problem.suite.moved_cost
            )
            lead = moved.isdisjoint(cases) and self._lead(new, retimed(old, rooms), least)
            if lead and self._lead(new, old, least):
                ahead.append((lead, move, new, rooms, least))
        touched, tries = set[int](), 3 * most
        for _, move, new, rooms, least in sorted(ahead, key=lambda found: -found[0]):
            after = touched.isdisjoint(rooms) and (old.relaid(move.orders) if changes else new)
            if not (after and tries and len(changes) < most):
                continue
            cases = move.cases + move.others
            # A move that leaves its own case likely to be put off only shuffles the loss about.
            if not self._spares(after) or self._forecast(after).risk[list(cases)].max() > 0.5:
                continue
            tries -= 1
            if self._is_proved(after, retimed(old, rooms), least) and self._is_proved(
                after, old, least
            ):
                changes.append(Change(move, old, after))
                old = after
                touched.update(rooms)
                moved.update(cases)
        return changes

    def _with_likely_times(self, old: Timetable, least: float = 0) -> Timetable:
        """Planned starts put back to the cases' median starts, if that pays.

        Still later ones would pay more, as nobody would seem to wait, but they would not be true.
        """
        likely = self._days[self._heats[-1]].forecast(old.spots, self._rule).setup_begins
        new = old.no_sooner_than(likely.tolist())
        return new if self._is_proved(new, old, least) and self._spares(new) else old
