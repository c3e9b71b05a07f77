"""What a log says about its suite. Whatever it cannot say is recorded as an assumption."""

import math

import numpy as np
import pandas as pd

from orrl.calibration import periods, rooms
from orrl.calibration.case_types import FEWEST_CASES, assign_types, design_types
from orrl.calibration.durations import FEWEST_TO_FIT, fit_duration
from orrl.calibration.rooms import Hours
from orrl.calibration.surgeons import pseudonyms
from orrl.caselog.log import overlaps
from orrl.sim.suite import ELECTIVE

SLOT = 5  # minutes
ASSUMED_READY = 120  # minutes before the planned start
OWN_PROFILE_ARRIVALS = 200  # with fewer, a type shares its urgency's hours
SURGEON_OVERLAP_SHARE = 0.1


class Estimate:
    def __init__(self, cases: pd.DataFrame, room_count: int | None) -> None:
        self.assumptions: list[str] = []
        self.rules = design_types(cases)
        self.cases = cases = cases.assign(type=assign_types(cases, self.rules))
        self.fits = [
            fit_duration(cases[cases["type"] == n], rule.urgency == ELECTIVE)
            for n, rule in enumerate(self.rules.values())
        ]
        self.counts = np.bincount(cases["type"], minlength=len(self.rules))
        if self.counts.min() < FEWEST_TO_FIT:
            self._assume(f"A type with under {FEWEST_TO_FIT} cases varies by 40% of its mean.")
        self.days = periods.working_days(cases)
        working = cases[cases["day"].isin(self.days)] if len(self.days) else cases
        self.room_hours, self.allowed = self._rooms(working, room_count)
        opens, closes = zip(*self.room_hours.values(), strict=True)
        self.hours = Hours(min(opens), min(max(closes), min(opens) + 1440))
        self._keep_a_room_for_urgent_cases()
        self.modelled = working[periods.within_hours(working, *self.hours)]
        self.turnovers = self._turnovers()
        self.day_count = len(self.days) or self._days_worth()
        self.daily = np.bincount(self.modelled["type"], minlength=len(self.rules)) / self.day_count
        self.ready_minutes = self._ready_minutes()
        self.surgeons = self._surgeons()

    def _assume(self, text: str) -> None:
        self.assumptions.append(text)

    def _rooms(self, cases: pd.DataFrame, count: int | None) -> tuple[dict[str, Hours], np.ndarray]:
        overall = rooms.opening_hours(cases)
        if overall is None:
            overall = Hours(*rooms.ASSUMED_HOURS)
            self._assume("The log has no clock times, so rooms are open from 08:00 to 16:00.")
        if count is None and (cases["room"] != "").mean() > 0.5:
            names = rooms.usual_rooms(cases)
            rare = cases["room"][~cases["room"].isin(["", *names])].value_counts()
            if len(rare):
                named = ", ".join(rare.index[rare >= FEWEST_CASES][:8]) or "each with a few cases"
                self._assume(
                    f"{len(rare)} rarely used rooms are left out ({named}). The others do their "
                    "cases."
                )
            hours = {n: rooms.opening_hours(cases[cases["room"] == n]) or overall for n in names}
            return hours, rooms.types_by_room(cases, names, len(self.rules))
        if count is None:
            count = rooms.rooms_needed(cases, overall)
            basis = "enough for four days in five" if len(self.days) else "a guess"
            self._assume(f"The log names no rooms. There are {count}, {basis}; --rooms sets it.")
        self._assume("All rooms keep the same hours and take every type.")
        names = [str(number + 1) for number in range(count)]
        return dict.fromkeys(names, overall), np.ones((count, len(self.rules)), bool)

    def _keep_a_room_for_urgent_cases(self) -> None:
        names = np.array(list(self.room_hours), object)
        for (kind, rule), takes in zip(self.rules.items(), self.allowed.T, strict=True):
            room = max(names[takes], key=lambda name: self.room_hours[name].closes)
            if rule.urgency != ELECTIVE and self.room_hours[room].closes < self.hours.closes:
                self.room_hours[room] = self.room_hours[room]._replace(closes=self.hours.closes)
                self._assume(f"Room {room} stays open to the day's end, for {kind}.")

    def _turnovers(self) -> list[int]:
        measured = rooms.turnovers(self.modelled, len(self.rules))
        if measured is None:
            self._assume(
                f"The log does not show turnover. It takes {rooms.ASSUMED_TURNOVER} minutes."
            )
            return [rooms.ASSUMED_TURNOVER] * len(self.rules)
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
        electives = self.modelled[self.modelled["urgency"] == ELECTIVE]
        early = (electives["booked_start"] - electives["start"]).quantile(0.99)
        if np.isnan(early):
            self._assume(f"No booked starts: patients are ready {ASSUMED_READY} minutes ahead.")
            return ASSUMED_READY
        return min(720, max(30, math.ceil(early / rooms.STEP) * rooms.STEP))

    def _surgeons(self) -> dict[str, pd.DataFrame]:
        """Each surgeon's electives."""
        electives = self.modelled[self.modelled["urgency"] == ELECTIVE]
        names = pseudonyms(self.cases)
        if not names:
            self._assume("No surgeons are known, so one is always free.")
            return {}
        if (share := overlaps(electives, "surgeon").mean()) > SURGEON_OVERLAP_SHARE:
            self._assume(
                f"{share:.0%} of electives overlap another of the same surgeon, as when a team "
                "shares a name. So surgeons are left out, and one is always free."
            )
            return {}
        self._assume("Surgeons stay all day. Urgent cases find one free.")
        by_number = dict(list(electives.groupby("surgeon")))
        return {name: by_number[number] for number, name in names.items() if number in by_number}

    @property
    def list_size_sd(self) -> float:
        electives = self.modelled[self.modelled["urgency"] == ELECTIVE]
        sizes = electives["day"].value_counts().reindex(self.days, fill_value=0)
        return float(sizes.std() if len(sizes) > 1 else 0.1 * len(electives) / self.day_count)

    @property
    def mix_variation(self) -> float:
        """How much each room's, or else each type's, count varies, against a random list's."""
        electives = self.modelled[self.modelled["urgency"] == ELECTIVE]
        if len(self.days) < 2 or electives.empty:
            return 1.0
        counts = pd.crosstab(electives["day"], electives["type" if self.allowed.all() else "room"])
        shares = counts.sum() / len(electives)
        expected = np.outer(counts.sum(axis=1), shares)
        by_chance = (expected * (1 - shares.to_numpy())).sum()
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
