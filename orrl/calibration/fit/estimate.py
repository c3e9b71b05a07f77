"""What a log says about its suite. Whatever it cannot say is recorded as an assumption."""

import math

import numpy as np
import pandas as pd

from orrl.calibration.fit import habits, periods, rooms
from orrl.calibration.fit.case_types import design_types
from orrl.calibration.fit.durations import FEWEST_TO_FIT, fit_duration
from orrl.calibration.fit.layout import SLOT, Layout
from orrl.calibration.fit.patterns import shut_by_weekday, steady_span
from orrl.calibration.fit.room_days import in_sequence
from orrl.calibration.fit.unnamed_rooms import list_minutes
from orrl.caselog.logs.plausibility import DEEP_OVERLAP
from orrl.caselog.logs.rows import overlaps
from orrl.caselog.stored.type_rules import assign_types
from orrl.caselog.tables.times import to_date
from orrl.measures.day import LONGEST_TURNOVER
from orrl.scenario.fields import clock_text
from orrl.scenario.provenance import LogReading
from orrl.sim import ELECTIVE

ASSUMED_READY = 120  # minutes before the planned start
OWN_PROFILE_ARRIVALS = 200  # with fewer, a type shares its urgency's hours
SURGEON_OVERLAP_SHARE = 0.1
FEWEST_GAPS = 20


class Estimate:
    """`days` are the working days."""

    def __init__(
        self, cases: pd.DataFrame, days: np.ndarray, room_count: int | None, reading: LogReading
    ) -> None:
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
        self.days = self._latest_steady(days)
        working = cases[cases["day"].isin(self.days)] if len(self.days) else cases
        self.layout = layout = Layout(cases, working, self.rules, room_count, reading)
        self.assumptions += layout.assumptions
        self.modelled = working[periods.within_hours(working, *layout.day)]
        self._electives = self.modelled[self.modelled["urgency"] == ELECTIVE]
        self.sequence = habits.with_pauses(in_sequence(layout.placed(self.modelled), layout.hours))
        self.turnovers, self.first_case_delay = self._setups()
        work = np.add([fit.duration.mean for fit in self.fits], self.turnovers)
        self.list_minutes = None if layout.are_named else list_minutes(self.sequence, work)
        self.day_count = len(self.days) or self._days_worth()
        self.daily = np.bincount(self.modelled["type"], minlength=len(self.rules)) / self.day_count
        self.ready_minutes = self._ready_minutes()
        self.surgeons = self._surgeons()
        self.delays: dict[str, dict[str, list[float]]] = {}
        self.logged: list[dict] = []
        self.shut: dict[int, list[str]] = {}
        if layout.hold_the_log and self.modelled["start"].notna().mean() > 0.5 and len(self.days):
            self._keep_habits()
        elif layout.are_named and len(self.days):
            self._shut_by_weekday(self.modelled)

    def _assume(self, text: str) -> None:
        self.assumptions.append(text)

    def _latest_steady(self, days: np.ndarray) -> np.ndarray:
        span = steady_span(self.cases["day"].value_counts()[days].to_numpy())
        if span < len(days):
            self._assume(
                "The number of cases a day changed during the log, so the scenario's days are like "
                f"those since {to_date(days[-span])}."
            )
        return days[len(days) - span :]

    def _setups(self) -> tuple[list[int], int]:
        """Each type's mean turnover, and the mean delay of a list's first case."""
        usual = self.sequence[self.sequence["gap"].abs() <= LONGEST_TURNOVER]
        firsts, later = (
            usual[usual["is_first"] & (usual["urgency"] == ELECTIVE)],
            usual[~usual["is_first"]],
        )
        late_by = max(0, round(firsts["gap"].mean() / SLOT)) * SLOT if len(firsts) else 0
        if later.empty:
            self._assume(
                f"The log does not show turnover, so it is set to {rooms.ASSUMED_TURNOVER} minutes."
            )
            return [rooms.ASSUMED_TURNOVER] * len(self.rules), late_by
        if not self.layout.are_named:
            self._assume("Turnover is the gap from one case to the next of the same service.")
        by_type = later.groupby("type")["gap"].agg(["mean", "size"])
        means = by_type["mean"][by_type["size"] >= FEWEST_GAPS]
        gaps = means.reindex(range(len(self.rules)), fill_value=later["gap"].mean())
        return [max(0, round((gap - self._rounding) / SLOT)) * SLOT for gap in gaps], late_by

    @property
    def _rounding(self) -> float:
        """Durations are rounded up to a slot, which already covers this much of each gap."""
        return (-self.cases["duration"] % SLOT).mean()

    def _keep_habits(self) -> None:
        cases, names = self.sequence, np.array(list(self.rules), object)
        setups = np.where(
            cases["is_first"], self.first_case_delay, np.take(self.turnovers, cases["type"])
        )
        self.delays = habits.room_delays(
            cases.assign(setup=setups + self._rounding * ~cases["is_first"])
        )
        days = habits.sample_days(cases)
        scales = cases["expected"] / cases.groupby("type")["expected"].transform("mean")
        is_scaled = np.array([fit.booked_spread > 0 for fit in self.fits])[cases["type"]]
        cases = cases.assign(
            setup=setups,
            type_name=names[cases["type"]],
            mean=np.array([fit.duration.mean for fit in self.fits])[cases["type"]],
            scale=scales.where(is_scaled).fillna(1).clip(0.05, 20).round(2),
        )[cases["day"].isin(days)]
        self.logged = habits.logged_lists(cases, self.surgeons)
        self.daily = np.bincount(cases["type"], minlength=len(names)) / len(days)
        self.layout.allow(cases)
        self._shut_by_weekday(cases)

    def _shut_by_weekday(self, cases: pd.DataFrame) -> None:
        """Each urgent type keeps at least one room."""
        names, allowed = list(self.layout.hours), self.layout.allowed
        use = cases["room"].value_counts().reindex(names, fill_value=0).to_numpy() + 1
        for day, unused in shut_by_weekday(cases, names).items():
            is_open = ~np.isin(names, unused)
            for takes in (*allowed.T[~self._is_elective], np.ones(len(names), bool)):
                is_open[(takes * use).argmax()] |= not (takes & is_open).any()
            self.shut[day] = [n for n, staffed in zip(names, is_open, strict=True) if not staffed]
        if not any(self.shut.values()):
            self.shut = {}

    def _days_worth(self) -> float:
        """How many days the cases would fill, where the log has no dates."""
        work = (self.modelled["duration"] + np.take(self.turnovers, self.modelled["type"])).sum()
        open_minutes = sum(closes - opens for opens, closes in self.layout.hours.values())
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
        electives = self._electives[self._electives["pseudonym"] != ""]
        if electives.empty:
            self._assume("No surgeons are known, so no case waits for one.")
            return {}
        shares = overlaps(electives, "surgeon", DEEP_OVERLAP).groupby(electives["pseudonym"]).mean()
        if len(in_two := shares.index[shares > SURGEON_OVERLAP_SHARE]):
            self._assume(
                f"The cases of {len(in_two)} of the {len(shares)} surgeons often overlap, as when "
                "one alternates between two rooms, or a team shares a name. No case waits for them."
            )
        self._assume("Surgeons stay all day, and an urgent case never waits for one.")
        by_name = dict(list(electives.groupby("pseudonym")))
        return {n: by_name[n] for n in sorted(by_name, key=rooms.natural_order) if n not in in_two}

    @property
    def list_size_sd(self) -> float:
        sizes = self._electives["day"].value_counts().reindex(self.days, fill_value=0)
        return sizes.std() if len(sizes) > 1 else 0.1 * len(self._electives) / self.day_count

    def patience(self, kind: int) -> float | None:
        """The wait within which nine in ten of an urgent type's cases had been sent for."""
        own = self.modelled[self.modelled["type"] == kind]
        waits = (own["start"] - own["requested"] - self.turnovers[kind]).dropna().clip(0, 1440)
        return round(waits.quantile(0.9)) if len(waits) >= FEWEST_TO_FIT else None

    def hourly_arrivals(self, kind: int) -> dict[str, float]:
        """Arrivals an hour, from each time at which the rate changes.

        It falls to 0 after the log's last arrival, so that a longer day brings no more of them.
        """
        cases, (begins, ends) = self.modelled, self.layout.day
        own = cases[cases["type"] == kind]
        if len(own) < OWN_PROFILE_ARRIVALS:
            own = cases[cases["urgency"] == list(self.rules.values())[kind].urgency]
        times = periods.arrivals(own).dropna().clip(begins, ends - 1)
        ends = min(ends, int(times.max() // 60 + 1) * 60) if len(times) else ends
        edges = [begins, *range(begins // 60 * 60 + 60, ends, 60), ends]
        if len(times) < len(edges):
            edges, times = [begins, ends], pd.Series([begins])
        shares = np.histogram(times, edges)[0] / len(times)
        rates = self.daily[kind] * shares * 60 / np.diff(edges)
        table = dict(zip(map(clock_text, edges), rates.round(4).tolist(), strict=False))
        return table | {clock_text(ends): table.get(clock_text(ends), 0)}
