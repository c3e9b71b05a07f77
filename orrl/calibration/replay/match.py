"""How closely simulated days resemble logged ones, in the whole suite and in each room."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from orrl.calibration.fit.periods import FEWEST_DAYS
from orrl.calibration.fit.room_days import Hours, hours_of, in_sequence, room_days, urgent_waits
from orrl.measures import Played, by_case
from orrl.policies.rules import AS_BOOKED, untuned
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario
from orrl.scenario.fields import clock_minutes, clock_text, room_title
from orrl.sim import DaySource, Simulator, Stream

SUITE = ""  # in place of a room's name
# Made-up days are judged by a room only if it was used on enough days, and this share of them.
SMALLEST_SHARE = 0.2
SUITE_ERRORS, ROOM_ERRORS = 2.8, 3.3  # standard errors, which luck seldom passes in any measure
MOST_DAYS, MOST_CASES = 2000, 50_000
PLANNED_DAYS = 100  # where each list takes time to plan


class Yardstick(NamedTuple):
    label: str
    form: Literal["count", "clock", "share"]
    # How far a replay and made-up days may be off: the greater of a share and an amount.
    replayed: tuple[float, float] | None = None
    made_up: tuple[float, float] | None = None

    def text(self, value: float) -> str:
        if np.isnan(value):
            return "–"
        if self.form == "count":
            return f"{value:,.1f}" if value < 100 else f"{value:,.0f}"
        return clock_text(round(value)) if self.form == "clock" else f"{value:.0%}"


YARDSTICKS = {
    "cases": Yardstick("Cases a day", "count", (0.005, 0)),
    "busy": Yardstick("Busy minutes a day", "count"),
    "rooms": Yardstick("Rooms in use", "count", made_up=(0.1, 0)),
    "overtime": Yardstick("Minutes of overtime a day", "count", (0.1, 10), (0.2, 15)),
    "standby": Yardstick("Of those, empty until a call-out", "count"),
    "utilisation": Yardstick("Utilisation", "share", (0, 0.05), (0, 0.08)),
    "first": Yardstick("The first start", "clock", (0, 10), (0, 20)),
    "finish": Yardstick("The median room's finish", "clock", (0, 10), (0, 30)),
    "last_finish": Yardstick("The last finish, on the median day", "clock"),
    "wait": Yardstick("Minutes from an urgent request to wheels-in", "count"),
}
BY_ROOM = ("overtime", "utilisation", "first", "finish")
_WORDS = {"rooms": "rooms in use", "first": "first start", "cases": "cases done"}


def as_logged(scenario: Scenario, simulator: Simulator) -> pd.DataFrame:
    """The served cases, in minutes from midnight, as a theatre system would record them."""
    played, slot = Played(simulator), scenario.day.slot_minutes
    dawn, done = clock_minutes(scenario.day.start), played.served
    return pd.DataFrame(
        {
            "day": np.nonzero(done)[0],
            "room": np.array(scenario.room_names, object)[played.outcomes["room"][done]],
            "urgency": by_case(simulator, "urgency", -1)[done],
            "booked_start": np.nan,
            "requested": dawn + played.cases["arrival"][done] * slot,
            "start": dawn + played.wheels_in[done] * slot,
            "duration": played.lengths[done] * slot,
        }
    )


def figures(cases: pd.DataFrame, hours: Mapping[str, Hours]) -> pd.DataFrame:
    """A row for the suite and for each room that was used, on each day."""
    rooms = room_days(in_sequence(cases, hours))
    days = rooms.groupby("day")
    suite = days[["cases", "busy", "overtime", "standby", "in_hours", "session"]].sum()
    suite = suite.join(days[["first", "finish"]].median())
    suite = suite.assign(room=SUITE, rooms=days.size(), last_finish=days["finish"].max())
    suite["wait"] = urgent_waits(cases).groupby(cases["day"]).mean()
    both = pd.concat([suite.reset_index(), rooms.reset_index().assign(rooms=1)])
    return both.assign(utilisation=both["in_hours"] / both["session"]).set_index(["room", "day"])


def made_up_figures(source: DaySource) -> pd.DataFrame:
    """Of the scenario's own days, run as booked."""
    scenario, most = source.scenario, MOST_DAYS if source.scenario.logged_lists else PLANNED_DAYS
    numbers = range(
        int(np.clip(MOST_CASES / source.suite.types["usual_count"].sum(), PLANNED_DAYS, most))
    )
    days, shut = source.draw(0, numbers), source.shut_rooms(0, numbers, Stream.TEST)
    played = play_staffed(untuned(AS_BOOKED), source.suite, days, shut)
    return figures(as_logged(scenario, played), hours_of(scenario))


def means(days: pd.DataFrame) -> pd.DataFrame:
    """By room. Utilisation is of all the hours together, as an audit has it."""
    rooms = days.groupby("room")
    return rooms.mean().assign(
        utilisation=rooms["in_hours"].sum() / rooms["session"].sum(),
        last_finish=rooms["last_finish"].median(),
    )


class Match(NamedTuple):
    """Each is from `figures`. Made-up days stand for the `working` days among the `real`."""

    real: pd.DataFrame
    working: pd.DataFrame
    made_up: pd.DataFrame
    replayed: pd.DataFrame | None = None

    @property
    def real_suite(self) -> pd.Series:
        return means(self.real).loc[SUITE]

    @property
    def finish_miss(self) -> float:
        """By how many minutes the replay misses a room's finish, on average."""
        assert self.replayed is not None
        misses = (self.real["finish"] - self.replayed["finish"]).abs()
        return float(misses.drop(SUITE, level="room", errors="ignore").mean())

    def replay_faults(self) -> str:
        """Where the replay is far from what happened, in words. Empty if it is nowhere."""
        assert self.replayed is not None
        return _in_words(_faults(self.real, self.replayed, "replayed", False))

    def made_up_faults(self, by_chance: bool = False) -> str:
        """With `by_chance`, the real days are other days, which may differ by their luck."""
        return _in_words(_faults(self.working, self.made_up, "made_up", by_chance))


def _faults(
    real: pd.DataFrame, simulated: pd.DataFrame, which: str, by_chance: bool
) -> Iterator[tuple[str, str]]:
    theirs, counts = means(real), real.groupby("room").count()
    ours = means(simulated).reindex(theirs.index)
    # A room's few days say little of their own spread, or of rare long ones. So it takes the wider.
    spreads = simulated.groupby("room").std().reindex(theirs.index)
    spreads = np.fmax(spreads, real.groupby("room").std().mul(theirs.index != SUITE, axis=0))
    fewest = max(FEWEST_DAYS, SMALLEST_SHARE * counts["cases"].max()) if which == "made_up" else 1
    for room in theirs.index:
        for key in BY_ROOM if room != SUITE else YARDSTICKS:
            days, margins = counts.loc[room, key], getattr(YARDSTICKS[key], which)
            if not margins or days < fewest:
                continue
            allowed = max(margins[0] * theirs.loc[room, key], margins[1])
            if by_chance or (which == "made_up" and room != SUITE):
                errors = SUITE_ERRORS if room == SUITE else ROOM_ERRORS
                allowed = np.hypot(allowed, errors * spreads.loc[room, key] / np.sqrt(days))
            if not abs(ours.loc[room, key] - theirs.loc[room, key]) <= allowed:
                yield room, _WORDS.get(key, key)


def _in_words(faults: Iterator[tuple[str, str]]) -> str:
    by_room: dict[str, list[str]] = {}
    for room, what in faults:
        by_room.setdefault(room_title(room) or "the whole suite", []).append(what)
    return "; ".join(f"{room} ({', '.join(what)})" for room, what in by_room.items())
