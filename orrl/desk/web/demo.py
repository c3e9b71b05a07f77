"""A simulated day to play through: it reports to the desk through the feed, as a theatre system."""

import threading
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.feed.intake import Intake
from orrl.desk.feed.writing import siu
from orrl.desk.history import events
from orrl.desk.history.clock import DAY
from orrl.planning.booked_times import booked_wheels_in
from orrl.scenario import ListedCase, Plan
from orrl.sim import ELECTIVE, Stream
from orrl.sim.days import Draw, planned_cases, uniforms

LONGEST_STEP = 240  # minutes
# Names to show for the types of the built-in hospital. They have no bearing on a case's length.
PROCEDURES = {
    "day_case": ("Hernia repair", "Skin lesion excision", "Vein stripping"),
    "general": ("Gallbladder removal", "Bowel resection", "Thyroid removal"),
    "robotic": ("Robotic prostatectomy",),
    "joint": ("Hip replacement", "Knee replacement"),
    "arthroscopy": ("Knee arthroscopy", "Shoulder arthroscopy"),
    "urgent_general": ("Appendix removal", "Abscess drainage"),
    "fracture": ("Ankle fixation", "Hip fracture repair"),
    "emergency": ("Laparotomy",),
}


class Demo:
    """The day is day 0 of `orrl evaluate` with the same seed. The coordinator starts each case."""

    def __init__(self, intake: Intake, seed: int) -> None:
        self._intake, self._desk, source = intake, intake.desk, intake.desk.source
        self._clock = self._desk.log(self._desk.today()).clock
        luck = uniforms(seed, Stream.TEST, Draw.LISTS, range(1), 1)[0, 0]
        plan = source.pool.plans(Stream.TEST, [int(luck * source.pool.size)])[0]
        names = [f"E{number + 1:02}" for number in range(len(plan.cases))]
        drawn = source.draw(seed, range(1))
        records = drawn.cases[0, : drawn.queue[0, -1]]
        listed = source.suite.types["urgency"][records["type"]] == ELECTIVE
        keys = {name: (case.type, case.start) for name, case in zip(names, plan.cases, strict=True)}
        in_queue_order = sorted(names, key=keys.__getitem__)
        unplanned = np.sort(records[~listed], order="arrival", kind="stable")
        self._arrivals = {f"N{number + 1:02}": row for number, row in enumerate(unplanned)}
        self._truth = dict(zip(in_queue_order, records[listed], strict=True)) | self._arrivals
        slots = self._clock.slot(self._clock.handover + DAY) - 1
        self._last_minute = self._clock.minute(max(slots, source.scenario.slots))
        self._advancing = threading.Lock()
        self._told: set[tuple[str, str]] = set()  # so that an entry that is undone stays so
        if not self._desk.log(self._clock.day).entries:
            self._book(plan, names)
            self._report(0)

    def _instant(self, slot: float) -> datetime:
        return self._clock.instant(self._clock.minute(slot))

    def _send(self, trigger: str, slot: int, case: str, **said: object) -> None:
        number = len(self._desk.log(self._clock.day).entries) + 1
        if names := PROCEDURES.get(str(said.get("service"))):
            said["procedure"] = names[number % len(names)]
        self._intake.receive(siu(trigger, str(number), self._instant(slot), case, **said))

    def _book(self, plan: Plan, names: list[str]) -> None:
        scenario = self._desk.scenario
        slots = booked_wheels_in(self._desk.source.suite, planned_cases(scenario, plan)).tolist()
        for name, case, wheels_in in zip(names, plan.cases, slots, strict=True):
            listed = case.listed or ListedCase(case.type)
            self._send(
                "S12",
                0,
                name,
                service=list(scenario.types)[case.type],
                room=scenario.room_names[case.room],
                start=self._instant(wheels_in),
                minutes=listed.booked_minutes,
                surgeon=[*scenario.surgeons, None][listed.surgeon],
            )

    def _ends(self, case: Case) -> int:
        usual = round(self._desk.source.suite.types["mean"][case.type])
        duration = self._truth[case.name]["duration"] if case.name in self._truth else usual
        return self._clock.slot(case.started or 0) + case.setup + duration

    def _bed_is_free(self, day: DeskDay, case: Case, slot: int) -> bool:
        recovery = self._desk.source.suite.types["recovery"]
        left = [(c.left, c.type) for c in day.cases.values() if c.left is not None]
        in_beds = sum(self._clock.slot(minute) + recovery[kind] > slot for minute, kind in left)
        return not recovery[case.type] or in_beds < (day.scenario.recovery_beds or 0)

    def _news(self, day: DeskDay, slot: int) -> Iterator[tuple[str, str]]:
        """What has happened by that slot, and to which case."""
        cases = list(day.cases.values())
        for case in sorted((c for c in cases if c.status == "blocked"), key=self._ends):
            if self._bed_is_free(day, case, slot):
                yield "out", case.name
        for case in sorted(cases, key=lambda case: case.room):
            if case.status == "running":
                if case.in_room is None and self._clock.slot(day.wheels_in(case)) <= slot:
                    yield "in", case.name
                if self._ends(case) <= slot:
                    yield "out" if self._bed_is_free(day, case, slot) else "no bed", case.name
            truth = self._truth.get(case.name)
            cancels = truth is not None and truth["cancelled"] and truth["arrival"] == slot
            if cancels and case.status == "waiting":
                yield "cancelled", case.name
        for name, truth in self._arrivals.items():
            if truth["arrival"] == slot and name not in day.cases:
                yield "arrived", name

    def _tell(self, day: DeskDay, slot: int, what: str, name: str) -> None:
        case, now = day.cases.get(name), self._instant(slot)
        if case is None:
            self._send("S12", slot, name, service=day.type_names[self._truth[name]["type"]])
        elif what == "cancelled":
            self._send("S15", slot, name)
        elif what == "no bed":  # for which HL7 has no message
            finish = events.Finished(kind="finished", case=name, no_bed=True, by="demo")
            self._desk.record(self._clock.day, finish.model_copy(update={"at": now.isoformat()}))
        else:
            times = {"in_room": self._clock.instant(day.wheels_in(case))}
            times |= {"out_of_room": now} if what == "out" else {}
            self._send("S14", slot, name, room=day.room_names[case.room], **times)

    def _report(self, slot: int) -> bool:
        """Tell the desk all that happens in that slot. False if nothing calls for a choice."""
        happened: set[str] = set()
        while True:
            day = self._desk.log(self._clock.day).whole
            news = next((one for one in self._news(day, slot) if one not in self._told), None)
            if news is None:
                return bool(happened - {"in"})
            self._told.add(news)
            happened.add(news[0])
            self._tell(day, slot, *news)

    def is_over(self) -> bool:
        """Once the rooms are empty and no more is to come, or else at the next day's handover."""
        log = self._desk.log(self._clock.day)
        now, cases = self._desk.now(log), log.whole.cases.values()
        has_work = any(case.visit.is_open for case in cases)
        has_work |= self._clock.slot(now) < self._desk.scenario.slots
        return not has_work or now >= self._last_minute

    def advance(self) -> None:
        """Move on until something happens, or a room has a case to start."""
        desk, clock = self._desk, self._clock
        with self._advancing:
            if self.is_over():
                return
            first = clock.slot(desk.now(desk.log(clock.day))) + 1
            last = min(
                first + desk.scenario.to_slots(LONGEST_STEP), clock.slot(self._last_minute) + 1
            )
            for slot in range(first, max(last, first + 1)):
                if self._report(slot):
                    break
                advice = desk.advice(clock.day, clock.minute(slot))
                if any(made.case for made in advice.recommendations):
                    break
            if desk.now(desk.log(clock.day)) < clock.minute(slot):
                tick = events.Ticked(kind="ticked", at=self._instant(slot).isoformat())
                desk.record(clock.day, tick)
