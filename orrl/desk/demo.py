"""A simulated day to play through: it reports to the desk as a theatre system would."""

from dataclasses import replace

import numpy as np

from orrl.desk import events
from orrl.desk.clock import Clock
from orrl.desk.day import Case, DeskDay
from orrl.desk.files import bookings
from orrl.desk.service import Desk
from orrl.sim.days import Draw, Stream, uniforms
from orrl.sim.suite import ELECTIVE

LONGEST_STEP = 240  # minutes


class Demo:
    """The day is day 0 of `orrl evaluate` with the same seed."""

    def __init__(self, desk: Desk, seed: int) -> None:
        self._desk, source = desk, desk.source
        self._clock = Clock(desk.scenario, desk.today())
        luck = uniforms(seed, Stream.TEST, Draw.LISTS, range(1), 1)[0, 0]
        plan = source.pool.plans(Stream.TEST, [int(luck * source.pool.size)])[0]
        plan = replace(plan, left_out=())  # what did not fit was never on the list
        names = [f"E{number + 1:02}" for number in range(len(plan.cases))]
        drawn = source.draw(seed, range(1))
        records = drawn.cases[0, : drawn.queue[0, -1]]
        listed = source.suite.types["urgency"][records["type"]] == ELECTIVE
        keys = {name: (case.type, case.start) for name, case in zip(names, plan.cases, strict=True)}
        in_queue_order = sorted(names, key=keys.__getitem__)
        unplanned = np.sort(records[~listed], order="arrival", kind="stable")
        self._arrivals = {f"N{number + 1:02}": row for number, row in enumerate(unplanned)}
        self._truth = dict(zip(in_queue_order, records[listed], strict=True)) | self._arrivals
        if not desk.entries(desk.today()):
            cases = bookings(desk.scenario, plan, names)
            desk.record(desk.today(), events.ListLoaded(kind="list_loaded", cases=cases))
            self._report(0)

    def _ends(self, case: Case) -> int:
        usual = round(self._desk.source.suite.types["mean"][case.type])
        duration = self._truth[case.name]["duration"] if case.name in self._truth else usual
        return self._clock.slot(case.started or 0) + case.setup + duration

    def _bed_is_free(self, day: DeskDay, case: Case, slot: int) -> bool:
        recovery = self._desk.source.suite.types["recovery"]
        left = [(c.left, c.type) for c in day.cases.values() if c.left is not None]
        in_beds = sum(self._clock.slot(minute) + recovery[kind] > slot for minute, kind in left)
        return not recovery[case.type] or in_beds < (day.scenario.recovery_beds or 0)

    def _due(self, day: DeskDay, slot: int) -> dict[str, object] | None:
        cases = list(day.cases.values())
        for case in sorted((c for c in cases if c.status == "blocked"), key=self._ends):
            if self._bed_is_free(day, case, slot):
                return {"kind": "bed_found", "case": case.name}
        for case in sorted(cases, key=lambda case: case.room):
            if case.status == "running" and self._ends(case) <= slot:
                no_bed = not self._bed_is_free(day, case, slot)
                return {"kind": "finished", "case": case.name, "no_bed": no_bed}
            truth = self._truth.get(case.name)
            cancels = truth is not None and truth["cancelled"] and truth["arrival"] == slot
            if cancels and case.status == "waiting":
                return {"kind": "cancelled", "case": case.name}
        for name, truth in self._arrivals.items():
            if truth["arrival"] == slot and name not in day.cases:
                return {"kind": "arrived", "case": name, "type": day.type_names[truth["type"]]}
        return None

    def _post(self, slot: int, event: dict[str, object]) -> None:
        at = self._clock.moment(self._clock.minute(slot)).isoformat()
        self._desk.record(self._clock.day, events.AnyEvent.model_validate(event | {"at": at}).root)

    def _report(self, slot: int) -> bool:
        """Tell the desk all that happens in that slot. False if nothing does."""
        happened = False
        while event := self._due(self._desk.state(self._clock.day), slot):
            self._post(slot, event)
            happened = True
        return happened

    def advance(self) -> None:
        """Move on until something happens, or a room has a case to start."""
        desk, clock = self._desk, self._clock
        with desk.lock:
            first = clock.slot(desk.now(clock.day)) + 1
            for slot in range(first, first + desk.scenario.to_slots(LONGEST_STEP)):
                if self._report(slot):
                    return
                if any(
                    made.case for made in desk.advice(clock.day, clock.minute(slot)).recommendations
                ):
                    break
            self._post(slot, {"kind": "ticked"})
