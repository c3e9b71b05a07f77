"""What a log says about its suite. Whatever it cannot say is recorded as an assumption."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.calibration.fit import periods, rooms, unnamed_rooms
from orrl.calibration.fit.case_types import FEWEST_CASES, design_types
from orrl.calibration.fit.durations import FEWEST_TO_FIT, fit_duration
from orrl.calibration.fit.patterns import Patterns, shut_by_weekday, tally, weekday_of
from orrl.calibration.fit.rooms import Hours
from orrl.caselog.logs.rows import overlaps
from orrl.caselog.stored.type_rules import assign_types
from orrl.caselog.tables.times import to_date
from orrl.caselog.tables.timing import DAY
from orrl.errors import InputError
from orrl.scenario.fields import clock_minutes, clock_text
from orrl.sim import ELECTIVE

SLOT = 5  # minutes
ASSUMED_READY = 120  # minutes before the planned start
OWN_PROFILE_ARRIVALS = 200  # with fewer, a type shares its urgency's hours
SURGEON_OVERLAP_SHARE = 0.1


class HiddenDelays(NamedTuple):
    """What holds cases up although no column of the log shows it. All are in minutes."""

    ready_minutes: float  # how long before their booked time a patient can be fetched
    idle_minutes: float = 0  # lost before each case that is not its room's first
    early_by: float = 0  # how much too early the replayed days end without that idle time


class Estimate:
    def __init__(self, cases: pd.DataFrame, room_count: int | None, closes: str | None) -> None:
        self.assumptions: list[str] = []
        self.rules = design_types(cases)
        self.cases = cases = cases.assign(type=assign_types(cases, self.rules))
        self._is_elective = np.array([rule.urgency == ELECTIVE for rule in self.rules.values()])
        self.fits = [
            fit_duration(cases[cases["type"] == n], is_elective)
            for n, is_elective in enumerate(self._is_elective)
        ]
        self.counts = np.bincount(cases["type"], minlength=len(self.rules))
        if self.counts.min() < FEWEST_TO_FIT:
            self._assume(
                f"A type with under {FEWEST_TO_FIT} cases has too few to show how its length "
                "varies, so its standard deviation is taken to be 40% of its mean."
            )
        self.days = periods.working_days(cases)
        working = cases[cases["day"].isin(self.days)] if len(self.days) else cases
        has_rooms = (working["room"] != "").mean() > 0.5
        self._rooms_are_named = room_count is None and has_rooms
        self.room_hours, self.allowed = self._rooms(working, room_count)
        self._settle_closing(working, closes)
        self.modelled = working[periods.within_hours(working, *self.hours)]
        self._electives = self.modelled[self.modelled["urgency"] == ELECTIVE]
        placed = self.modelled if has_rooms else unnamed_rooms.with_likely_rooms(self.modelled)
        self.turnovers = self._turnovers(placed, has_rooms)
        self.first_case_delay = self._first_case_delay(placed)
        work = np.add([fit.duration.mean for fit in self.fits], self.turnovers)
        self.list_minutes = None if has_rooms else unnamed_rooms.list_minutes(placed, work)
        self.day_count = len(self.days) or self._days_worth()
        self.daily = np.bincount(self.modelled["type"], minlength=len(self.rules)) / self.day_count
        self.patterns = self._patterns() if len(self.days) else None
        self.shut = self._shut_by_weekday()
        self.delays = HiddenDelays(self._ready_minutes())
        self.surgeons = self._surgeons()

    def set_delays(self, delays: HiddenDelays) -> None:
        self.delays = delays
        if delays.idle_minutes:
            self._assume(
                f"With turnover as the only gap between cases, the log's days would have ended "
                f"{delays.early_by:.0f} minutes earlier than they did. So each room also stands "
                f"idle for {delays.idle_minutes:g} minutes between cases. No plan or policy can "
                "use that time."
            )

    def _assume(self, text: str) -> None:
        self.assumptions.append(text)

    def _rooms(self, cases: pd.DataFrame, count: int | None) -> tuple[dict[str, Hours], np.ndarray]:
        overall = rooms.opening_hours(cases)
        if overall is None:
            overall = Hours(*rooms.ASSUMED_HOURS)
            self._assume("The log has no clock times, so rooms are open from 08:00 to 16:00.")
        if self._rooms_are_named:
            names = rooms.usual_rooms(cases)
            rare = cases["room"][~cases["room"].isin(["", *names])].value_counts()
            if len(rare):
                named = ", ".join(rare.index[rare >= FEWEST_CASES][:8]) or "each with a few cases"
                self._assume(
                    f"{len(rare)} rarely used rooms are left out ({named}). Their cases go to the "
                    "other rooms."
                )
            hours = {n: rooms.opening_hours(cases[cases["room"] == n]) or overall for n in names}
            return hours, rooms.types_by_room(cases, names, len(self.rules))
        if count is None:
            count = rooms.rooms_needed(cases, overall)
            basis = "would be enough on four days in five" if len(self.days) else "is a guess"
            self._assume(
                f"The log names no rooms. The scenario has {count}, which {basis}. To set the "
                "number, add --rooms."
            )
        self._assume("All rooms keep the same hours and take every type.")
        names = [str(number + 1) for number in range(count)]
        return dict.fromkeys(names, overall), np.ones((count, len(self.rules)), bool)

    def _settle_closing(self, cases: pd.DataFrame, given: str | None) -> None:
        """Each room's closing time and last start, and the day that holds them all."""
        opens = min(hours.opens for hours in self.room_hours.values())
        inferred = dict(self.room_hours)
        if given:
            closes = opens + ((clock_minutes(given) - opens) % DAY or DAY)
            if closes - opens > 17 * 60 and closes > max(h.closes for h in inferred.values()):
                raise InputError(
                    f"--closes {given}: the log's rooms open at {clock_text(opens)}. Give a later "
                    "time, on the 24-hour clock."
                )
            closes = opens + math.ceil((closes - opens) / SLOT) * SLOT
            self.room_hours |= {
                n: h._replace(closes=closes) for n, h in inferred.items() if h.opens < closes
            }
        elif cases["start"].notna().any():
            self._assume(
                "Closing times are inferred from when the rooms finished, which hides most real "
                "overtime. If you know when overtime begins, add it, as in --closes 15:30."
            )
        self.last_starts = {}
        for name, (_, closes) in self.room_hours.items():
            own = cases[cases["room"] == name] if self._rooms_are_named else cases
            last = rooms.last_start(own)
            self.last_starts[name] = max(last, inferred[name].closes) if last > closes else closes
        self.hours = Hours(opens, min(max(self.last_starts.values()), opens + DAY))
        names = np.array(list(self.room_hours), object)
        latest = max(hours.closes for hours in self.room_hours.values())
        for (kind, rule), takes in zip(self.rules.items(), self.allowed.T, strict=True):
            room = max(names[takes], key=self.last_starts.__getitem__)
            if rule.urgency != ELECTIVE and self.last_starts[room] < self.hours.closes:
                self.room_hours[room] = self.room_hours[room]._replace(closes=latest)
                self.last_starts[room] = self.hours.closes
                self._assume(f"Room {room} stays open until the day ends, to take {kind} cases.")

    def _first_case_delay(self, placed: pd.DataFrame) -> int:
        opens = placed["room"].map({name: hours.opens for name, hours in self.room_hours.items()})
        delay = rooms.first_case_delay(placed, opens.astype(float).fillna(self.hours.opens))
        return round(delay / SLOT) * SLOT

    def _patterns(self) -> Patterns:
        counts = tally(self.modelled["day"], self.modelled["type"])
        counts = counts.reindex(index=self.days, columns=range(len(self.rules)), fill_value=0)
        found = Patterns(counts, self._is_elective)
        self.daily = found.daily
        for cases, span in zip(("electives", "urgent cases"), found.spans, strict=True):
            if span < len(self.days):
                since = to_date(self.days[-span])
                self._assume(
                    f"The number of {cases} a day changed during the log, so the scenario uses the "
                    f"average since {since}."
                )
        return found

    def _shut_by_weekday(self) -> dict[int, list[str]]:
        """The rooms that are shut on each weekday. Each urgent type keeps at least one room."""
        names, cases = list(self.room_hours), self.modelled
        if self._rooms_are_named:
            found = shut_by_weekday(cases)
        else:
            varying = self.patterns.by_weekday if self.patterns else ()
            on = {day: cases[weekday_of(cases["day"]) == day] for day in varying}
            found = {day: names[rooms.rooms_needed(on[day], self.hours) :] for day in on}
        shut = {}
        for day, unused in found.items():
            is_open = ~np.isin(names, unused)
            for takes in (*self.allowed.T[~self._is_elective], np.ones(len(names), bool)):
                is_open[takes.argmax()] |= not (takes & is_open).any()
            shut[day] = [name for name, staffed in zip(names, is_open, strict=True) if not staffed]
        return shut if any(shut.values()) else {}

    def _turnovers(self, placed: pd.DataFrame, has_rooms: bool) -> list[int]:
        measured = rooms.turnovers(placed, len(self.rules))
        if measured is None:
            self._assume(
                f"The log does not show turnover, so it is set to {rooms.ASSUMED_TURNOVER} minutes."
            )
            return [rooms.ASSUMED_TURNOVER] * len(self.rules)
        if not has_rooms:
            self._assume("Turnover is the gap from one case to the next of the same service.")
        # Durations are rounded up to a slot, which already covers part of each gap.
        rounding = (-self.cases["duration"] % SLOT).mean()
        return [max(0, round((gap - rounding) / SLOT)) * SLOT for gap in measured]

    def _days_worth(self) -> float:
        """How many days the cases would fill, where the log has no dates."""
        work = (self.modelled["duration"] + np.take(self.turnovers, self.modelled["type"])).sum()
        open_minutes = sum(closes - opens for opens, closes in self.room_hours.values())
        self._assume(
            f"The log has no dates, so a day has enough cases to fill {rooms.ASSUMED_LOAD:.0%} of "
            "its hours. Such a log cannot be replayed in a backtest."
        )
        return work / (rooms.ASSUMED_LOAD * open_minutes)

    def _ready_minutes(self) -> int:
        early = (self._electives["booked_start"] - self._electives["start"]).quantile(0.99)
        if np.isnan(early):
            self._assume(
                f"The log has no booked starts, so patients are taken to be ready {ASSUMED_READY} "
                "minutes before their planned time."
            )
            return ASSUMED_READY
        return min(720, max(30, math.ceil(early / rooms.STEP) * rooms.STEP))

    def _surgeons(self) -> dict[str, pd.DataFrame]:
        """Each surgeon's electives."""
        electives = self._electives
        if not self.cases["pseudonym"].any():
            self._assume("No surgeons are known, so no case waits for one.")
            return {}
        if (share := overlaps(electives, "surgeon").mean()) > SURGEON_OVERLAP_SHARE:
            self._assume(
                f"{share:.0%} of electives overlap another of the same surgeon, as when a team "
                "shares a name. So surgeons are left out, and no case waits for one."
            )
            return {}
        self._assume("Surgeons stay all day, and an urgent case never waits for one.")
        by_name = dict(list(electives[electives["pseudonym"] != ""].groupby("pseudonym")))
        return {name: by_name[name] for name in sorted(by_name, key=rooms.natural_order)}

    @property
    def list_size_sd(self) -> float:
        if self.patterns and self.patterns.size_sd is not None:
            return self.patterns.size_sd
        return 0.1 * len(self._electives) / self.day_count

    @property
    def mix_variation(self) -> float:
        """How much the case mix varies from day to day: 0 for not at all, 1 for at random."""
        electives = self._electives
        if len(self.days) < 2 or electives.empty:
            return 1.0
        counts = tally(electives["day"], electives["type" if self.allowed.all() else "room"])
        by_weekday = bool(self.patterns and self.patterns.by_weekday)
        totals = counts.groupby(weekday_of(counts.index) * by_weekday).transform("sum").to_numpy()
        shares = totals / totals.sum(axis=1, keepdims=True)
        expected = counts.to_numpy().sum(axis=1, keepdims=True) * shares
        by_chance = (expected * (1 - shares)).sum()
        return min(1.0, ((counts.to_numpy() - expected) ** 2).sum() / by_chance) if by_chance else 1

    def hourly_arrivals(self, kind: int) -> dict[int, float]:
        """Arrivals an hour, from each minute of the day at which the rate changes."""
        cases, (begins, ends) = self.modelled, self.hours
        own = cases[cases["type"] == kind]
        if len(own) < OWN_PROFILE_ARRIVALS:
            own = cases[cases["urgency"] == list(self.rules.values())[kind].urgency]
        times = periods.arrivals(own).dropna().clip(begins, ends)
        edges = [begins, *range(begins // 60 * 60 + 60, ends, 60), ends]
        if len(times) < 3 * len(edges):
            edges, times = [begins, ends], pd.Series([begins])
        shares = np.histogram(times, edges)[0] / len(times)
        rates = self.daily[kind] * shares * 60 / np.diff(edges)
        return dict(zip(edges, rates.tolist(), strict=False))
