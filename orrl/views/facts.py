"""What a desk knows, in minutes and by name, for a researcher's own reward and features."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from orrl.errors import suggestion
from orrl.sim import ELECTIVE, Days, Simulator, State, Suite
from orrl.sim.constraints import vacated_at
from orrl.sim.jit import compiled, inlined
from orrl.sim.outlook import expected_time_left
from orrl.views.features import Features


class OfTurn(Features):
    minute = "minutes"
    minutes_left = "minutes"
    room = "index"


class ByType(Features):
    urgency = "index"
    utility = "reward"
    mean_length = "minutes"
    waiting = "cases"
    not_ready = "cases"
    started = "cases"
    can_start = "yes or no"
    first_wait = "minutes"
    waited = "minutes"
    setup = "minutes"


class ByRoom(Features):
    free_in = "minutes"
    closes_in = "minutes"
    overtime = "minutes"
    last_type = "index"


class _Sheets(NamedTuple):
    """In slots."""

    of_turn: np.ndarray  # [rows, OfTurn]
    by_type: np.ndarray  # [rows, ByType, types]
    by_room: np.ndarray  # [rows, ByRoom, rooms]


_PLACES = {
    feature.name: (sheet, feature)
    for sheet, group in enumerate((OfTurn, ByType, ByRoom))
    for feature in group
}
_WHOLE = {"index": np.int64, "cases": np.int64, "yes or no": np.bool_}


@inlined
def _note_type(suite: Suite, days: Days, state: State, day: int, kind: int, out: Any) -> None:
    now, about = state.progress[day], suite.types[kind]
    slot = min(now.slot, suite.slots)
    waiting = not_ready = started = waited = first_wait = 0
    for index in range(days.queue[day, kind], days.queue[day, kind + 1]):
        case, start = days.cases[day, index], state.outcomes[day, index].start
        has_come = case.arrival <= slot
        if start >= 0:
            started, waited = started + 1, waited + max(0, start - case.reference)
        elif not case.cancelled if has_come else about.urgency == ELECTIVE:
            first_wait = first_wait if waiting + not_ready else slot - case.reference
            waiting, not_ready = waiting + has_come, not_ready + (not has_come)
            waited += max(0, slot - case.reference)
    out[ByType.urgency.value, kind], out[ByType.utility.value, kind] = about.urgency, about.utility
    out[ByType.mean_length.value, kind] = about.mean
    out[ByType.waiting.value, kind], out[ByType.not_ready.value, kind] = waiting, not_ready
    out[ByType.started.value, kind], out[ByType.waited.value, kind] = started, waited
    out[ByType.first_wait.value, kind] = first_wait
    out[ByType.can_start.value, kind] = state.offer[day, 1 + kind] >= 0
    setup = suite.setup[state.rooms[day, now.room].type, kind]
    out[ByType.setup.value, kind] = setup if now.room >= 0 else 0


@compiled
def _note(suite: Suite, days: Days, state: State, rows: np.ndarray, sheets: _Sheets) -> None:
    for place in range(len(rows)):
        day, turn, out = rows[place], sheets.of_turn[place], sheets.by_room[place]
        now = state.progress[day]
        slot, is_over = min(now.slot, suite.slots), now.room < 0
        turn[OfTurn.minute], turn[OfTurn.minutes_left] = slot, suite.slots - slot
        turn[OfTurn.room] = now.room
        for kind in range(len(suite.types)):
            _note_type(suite, days, state, day, kind, sheets.by_type[place])
        for room in range(suite.rooms):
            held, closes = state.rooms[day, room], suite.room_calendar.closes[room]
            used_until = vacated_at(held) if is_over else min(slot, vacated_at(held))
            left = 0.0 if is_over else expected_time_left(suite, days, state, day, room)
            out[ByRoom.free_in.value, room], out[ByRoom.closes_in.value, room] = left, closes - slot
            out[ByRoom.overtime.value, room] = max(0, used_until - closes)
            out[ByRoom.last_type.value, room] = held.type


class Arrays(Mapping[str, np.ndarray]):
    """Arrays with the same rows, as keys and as attributes."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._arrays = arrays

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __getattr__(self, name: str) -> np.ndarray:
        if name.startswith("_") or name not in self._arrays:
            advice = "" if name.startswith("_") else self._advice(name)
            raise AttributeError(f"there is no array '{name}'. {advice}")
        return self[name]

    def _advice(self, wrong: str) -> str:
        return suggestion(wrong, self)

    def __repr__(self) -> str:
        return ", ".join(f"{name} {array.shape}" for name, array in self.items())


class Facts(Arrays):
    """Read-only. Each is put into its unit only if it is asked for."""

    def __init__(self, makers: Mapping[str, Callable[[str], np.ndarray]]) -> None:
        self._arrays: Any = makers

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            raise KeyError(f"there is no array {name!r}. {self._advice(str(name))}")
        array = self._arrays[name](name)
        array.flags.writeable = False
        return array

    def _advice(self, wrong: str) -> str:
        is_later = wrong in ("started_type", "ends_day") or wrong.removeprefix("next_") in self
        return "Only a reward hook gets it." if is_later else super()._advice(wrong)


def facts_of(simulator: Simulator, rows: np.ndarray) -> Facts:
    """Of these days as they now stand, whether or not they are over."""
    suite, count = simulator.suite, len(rows)
    sheets = _Sheets(
        np.empty((count, len(OfTurn))),
        np.empty((count, len(ByType), len(suite.types))),
        np.empty((count, len(ByRoom), suite.rooms)),
    )
    _note(*simulator.arrays[:3], rows, sheets)

    def read(name: str) -> np.ndarray:
        sheet, feature = _PLACES[name]
        values = sheets[sheet][:, feature]
        if feature.unit == "minutes":
            return values * suite.slot_minutes
        return values.astype(_WHOLE.get(feature.unit, float))

    return Facts(dict.fromkeys(_PLACES, read))


def made_up_facts(types: int, rooms: int, turn: int = 0) -> Facts:
    """The same in every release, since policy files hold a hook's answer to them."""
    tops = {"room": rooms, "last_type": types, "urgency": 3, "cases": 5, "yes or no": 2}

    def make(name: str) -> np.ndarray:
        sheet, feature = _PLACES[name]
        places = np.ones([(4,), (4, types), (4, rooms)][sheet]).cumsum().reshape(4, -1)
        shares = (0.618 * (places + turn) + zlib.crc32(name.encode()) / 2**32) % 1
        values = np.floor(shares * tops.get(name, tops.get(feature.unit, 240)))
        return (values if sheet else values[:, 0]).astype(_WHOLE.get(feature.unit, float))

    return Facts(dict.fromkeys(_PLACES, make))


def facts_of_step(before: Facts, actions: np.ndarray, after: Facts) -> Facts:
    """A turn, the kernel's actions at it, and the same days at their next turns or their ends."""
    return Facts(
        dict.fromkeys(before, before.__getitem__)
        | {"started_type": lambda _: actions - 1, "ends_day": lambda _: after["room"] < 0}
        | dict.fromkeys((f"next_{n}" for n in after), lambda n: after[n.removeprefix("next_")])
    )


def made_up_step(types: int, rooms: int) -> Facts:
    """As fixed as `made_up_facts`. One room waits, and two days end."""
    later = made_up_facts(types, rooms, turn=1)
    ending = dict.fromkeys(later, later.__getitem__) | {"room": lambda _: np.array([0, -1, 0, -1])}
    return facts_of_step(made_up_facts(types, rooms), np.array([1, 0, types, 1]), Facts(ending))
