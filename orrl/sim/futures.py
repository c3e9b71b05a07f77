"""How the rest of a part-played day might go. Look-ahead and the desk both draw it here."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from orrl.scenario import Scenario
from orrl.scenario.duration import TICKS_A_SLOT
from orrl.sim.days import Days, blank_cases
from orrl.sim.habits import Delays
from orrl.sim.simulator import Simulator
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, NEVER, Suite

REVISED_SPREAD = 0.25  # of the time left, around an end that the room has given
MOST_CASE_FUTURES = 2_000_000  # cases times futures; a larger day gets fewer futures
_ARRIVALS, _BATCHES, _DURATIONS, _CANCELLATIONS, _TURNS, _DELAYS = range(6)


class Futures(NamedTuple):
    """A row for each future. A case has the same column in all of them.

    A column that one future has no arrival for holds a cancelled case that never comes.
    """

    suite: Suite
    days: Days
    state: State
    columns: np.ndarray  # of each case of the day that was copied; -1 if it was not yet known

    @property
    def size(self) -> int:
        return len(self.days.cases)

    def play(self, rows: np.ndarray | None = None) -> Simulator:
        """A fresh copy of these futures, at their next turns. Rewards count from here."""
        rows = np.arange(self.size) if rows is None else rows
        return Simulator(self.suite, self.days.select(rows), self.state.select(rows))


class FutureSource:
    """The same seed gives the same luck at every turn, so advice changes only with the facts."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._scenario, self._seed = scenario, seed
        self._kinds = list(scenario.types.values())
        self._rates = scenario.arrival_rates()
        self._room_for_arrivals = scenario.most_cases - scenario.most_electives
        self._delays = Delays(scenario)
        self._luck = lru_cache(16)(self._uniforms)
        self._all_day = lru_cache(4)(self._single_arrivals)

    def __reduce__(self) -> tuple[type, tuple[Scenario, int]]:
        return FutureSource, (self._scenario, self._seed)

    def _uniforms(self, draw: int, count: int, width: int) -> np.ndarray:
        return np.random.default_rng([self._seed, draw]).random((width, count)).T

    def _chance(self, draw: int, count: int, width: int) -> np.ndarray:
        return self._luck(draw, count, (width | 63) + 1)[:, :width]

    def _single_arrivals(self, count: int) -> list[np.ndarray]:
        """For each type, the slots [futures, cases] of a whole day's arrivals, or NEVER."""
        rng, by_type = np.random.default_rng([self._seed, _ARRIVALS]), []
        for reach in self._rates.cumsum(axis=1):
            sizes = rng.poisson(reach[-1], count)
            slots = np.searchsorted(reach, rng.random((count, sizes.max())) * reach[-1], "right")
            by_type.append(np.where(np.arange(sizes.max()) < sizes[:, None], slots, NEVER))
        return by_type

    def _arrivals(self, kind: int, slot: int, so_far: np.ndarray, count: int) -> np.ndarray:
        """The same for those after `slot`, in order. `so_far` are the slots of the earlier ones."""
        slots, batch = self._all_day(count)[kind], self._kinds[kind].batch
        slots, length = np.where(slots > slot, slots, NEVER), self._scenario.slots
        together = np.unique(so_far, return_counts=True)[1] if slots.size else [len(so_far)]
        if batch and 0 < batch.chance_a_day < 1 and max(together, default=0) < batch.size:
            luck = self._chance(_BATCHES, count, len(self._kinds))[:, [kind]]
            after = slot + 1 + (length * np.log1p(-luck) / np.log1p(-batch.chance_a_day))
            comes = np.where(after < length, after, NEVER).astype(int)
            slots = np.hstack([slots, comes.repeat(batch.size, axis=1)])
        slots.sort(axis=1)
        return slots[:, : (slots < NEVER).any(axis=0).sum()]

    def draw(self, suite: Suite, days: Days, state: State, day: int, count: int) -> Futures:
        """Copy one day as a desk knows it, and draw everything else afresh."""
        slot, cases = int(state.progress["slot"][day]), days.cases[day, : days.queue[day, -1]]
        count = max(1, min(count, MOST_CASE_FUTURES // (len(cases) + self._room_for_arrivals + 1)))
        is_elective = suite.types["urgency"] == ELECTIVE
        has_come = np.minimum(cases["arrival"], cases["reference"]) <= slot  # it may be on hold
        known = np.flatnonzero(is_elective[cases["type"]] | has_come | (cases["planned_room"] >= 0))
        types = cases["type"][known]
        arrivals = {
            kind: self._arrivals(kind, slot, cases["arrival"][known][types == kind], count)
            for kind in np.flatnonzero(~is_elective).tolist()
        }
        had = np.bincount(types, minlength=len(is_elective))
        added = np.array([arrivals[k].shape[1] if k in arrivals else 0 for k in range(len(had))])
        queue = np.r_[0, (had + added).cumsum()].astype(np.int32)
        columns = np.full(days.cases.shape[1] + 1, -1, np.int32)  # the last maps -1 to itself
        columns[known] = np.arange(len(known)) + (added.cumsum() - added)[types]

        one = blank_cases(max(1, queue[-1]), len(had))
        one["type"][: queue[-1]] = np.repeat(np.arange(len(had)), had + added)
        one[columns[known]] = cases[known]
        one["delay"] = one["absent_until"] = 0
        outcomes = np.full(len(one), np.array((-1, -1, 0, 0), state.outcomes.dtype))
        outcomes[columns[known]] = state.outcomes[day, known]
        copies = np.zeros(count, int)
        drawn = Days(one[None], queue[None], days.turn_order[[day]]).select(copies)
        for kind, slots in arrivals.items():
            new = drawn.cases[:, queue[kind + 1] - slots.shape[1] : queue[kind + 1]]
            new["arrival"] = new["reference"] = np.minimum(slots, suite.slots)
            new["cancelled"] = slots == NEVER
        copied = state.select([day])._replace(outcomes=outcomes[None])
        copied.progress["reward"] = copied.progress["paid"] = 0
        copied.progress["forced"] = -1
        copied.rooms["case"] = columns[copied.rooms["case"]]
        copied.head[:] += queue[:-1] - days.queue[day, :-1]
        copied.offer[:] = -1
        futures = Futures(suite, drawn, copied.select(copies), columns[:-1])
        self._redraw(futures, one, slot)
        return futures

    def _redraw(self, futures: Futures, one: np.ndarray, slot: int) -> None:
        """Lengths, cancellations and turns. A running case lasts longer than it has so far."""
        suite, days, state, _ = futures
        count, outcomes, queue = futures.size, state.outcomes[0], days.queue[0]
        running = state.rooms[0][state.rooms["ends_at"][0] > slot]
        elapsed = slot - outcomes["start"] - outcomes["setup"]
        is_open = outcomes["start"] < 0
        lasted = np.zeros(len(one), int)
        is_open[running["case"]] = True
        lasted[running["case"]] = elapsed[running["case"]].clip(0)
        luck = self._chance(_DURATIONS, count, len(one))
        for kind, about in enumerate(self._kinds):
            chosen = queue[kind] + np.flatnonzero(is_open[queue[kind] : queue[kind + 1]])
            if not len(chosen):
                continue
            cdf = about.duration.tick_cdf(self._scenario.day.slot_minutes)
            scale, so_far = one["scale"][chosen], lasted[chosen]
            past = np.minimum((so_far * TICKS_A_SLOT / scale).astype(int), len(cdf))
            ruled_out = np.where(past > 0, cdf[past - 1], 0)
            ticks = np.searchsorted(cdf, ruled_out + (1 - ruled_out) * luck[:, chosen], "right")
            slots = np.ceil((ticks + 1) * scale / TICKS_A_SLOT - 1e-4)
            days.cases["duration"][:, chosen] = np.maximum(slots, so_far + 1)
            if about.urgency == "elective":
                unheard = chosen[(one["arrival"][chosen] > slot) & (outcomes["start"][chosen] < 0)]
                cancels = self._chance(_CANCELLATIONS, count, len(one))[:, unheard]
                days.cases["cancelled"][:, unheard] = cancels < about.cancel_chance
        if self._delays:
            self._delays.add(
                days.cases, self._chance(_DELAYS, count, len(one)), outcomes["start"] < 0
            )
        for room in running[running["expected_end"] > slot]:
            spread = np.exp(REVISED_SPREAD * ndtri(luck[:, room["case"]]))
            left = ((room["expected_end"] - slot) * spread).round().clip(1)
            days.cases["duration"][:, room["case"]] = elapsed[room["case"]] + left
        hold_until_they_end(suite, days, state, np.flatnonzero(state.rooms["ends_at"][0] > slot))
        later = days.turn_order[:, slot + 1 :]
        if later.size:
            later[:] = self._chance(_TURNS, count, later[0].size).reshape(later.shape).argsort()


def hold_until_they_end(suite: Suite, days: Days, state: State, rooms: np.ndarray) -> None:
    """Set when these rooms' running cases end and release what they hold, from their durations.

    The rooms must have the same cases on every day.
    """
    state.held_until[:, : suite.first_unit[-2]] = 0
    next_unit = suite.first_unit.copy()
    for number in rooms.tolist():
        room = state.rooms[:, number]
        index, about = room["case"][0], suite.types[room["type"][0]]
        outcome, surgeon = state.outcomes[0, index], days.cases["surgeon"][0, index]
        ends = outcome["start"] + outcome["setup"] + days.cases["duration"][:, index]
        room["ends_at"], room["free_at"] = ends, NEVER if about["recovery"] else ends
        units = [surgeon] if surgeon >= 0 else []
        for bit in range(len(suite.first_unit) - 2):
            if int(about["needs"]) >> bit & 1:  # an overbooked resource shares its last unit
                units.append(min(next_unit[bit], suite.first_unit[bit + 1] - 1))
                next_unit[bit] += 1
        for unit in units:
            np.maximum(state.held_until[:, unit], ends, out=state.held_until[:, unit])
