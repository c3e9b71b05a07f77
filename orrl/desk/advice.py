"""What each free room should do now. Rooms choose in turn, so no two are given the same thing."""

from collections.abc import Sequence

from orrl.desk import reasons
from orrl.desk.day import Case, DeskDay
from orrl.desk.events import Recommendation
from orrl.desk.fallback import MostUrgentFirst, fallback_suite, has_fixed_rooms, why_fall_back
from orrl.desk.live import Live
from orrl.desk.position import Position
from orrl.policies import Policy
from orrl.policies.look_ahead import base_of
from orrl.sim import Simulator, Suite


class Advice:
    def __init__(self, day: DeskDay, suite: Suite, policy: Policy, now: float) -> None:
        self.day, self.now, self.usual_suite = day, now, suite
        self.fallback = why_fall_back(day, suite, policy, now)
        self.policy = MostUrgentFirst() if self.fallback else policy
        self.suite = suite._replace(room_calendar=day.calendar(suite.room_calendar))
        if has_fixed_rooms(day):
            self.suite = self.suite._replace(cases_are_interchangeable=False)
        if self.fallback:
            self.suite = fallback_suite(day, self.suite, now)
        self.live = Live(day, self.suite, now)
        # Accepting one recommendation must not change the others that were made with it.
        slot = day.clock.slot
        fresh = [case for case in self.live.running if slot(case.started or 0) == slot(now)]
        choices = self._choices(fresh)
        if not all(c.room in choices and choices[c.room].case == c.name for c in fresh):
            choices = self._choices([])
        self.choices = {room: made for room, made in choices.items() if not day.occupant(room)}

    def _choices(self, pending: Sequence[Case]) -> dict[int, Recommendation]:
        live = Live(self.day, self.suite, self.now, pending) if pending else self.live
        position = Position.expected(live)
        simulator, choices = position.play(), {}
        while (room := position.turn(simulator)) is not None:
            made = choices[room] = self._recommended(position, simulator, room)
            position.take(simulator, self.day.cases[made.case] if made.case else None)
        return choices

    def _recommended(self, position: Position, simulator: Simulator, room: int) -> Recommendation:
        name, is_forced = self.day.room_names[room], simulator.state.progress["forced"][0] >= 0
        if self.fallback or is_forced:
            case = position.case_in(self.policy.pick(simulator)[0])
            if case and self.fallback:
                reason = f"{self.fallback}, so the most urgent case goes first."
                return Recommendation(room=name, case=case.name, basis="fallback", reason=reason)
            if case:
                reason = reasons.forced(self.day, case, self.now)
                return Recommendation(room=name, case=case.name, basis="guardrail", reason=reason)
        case, reason = reasons.compared(self.policy, position, simulator, room)
        return Recommendation(
            room=name, case=case.name if case else None, basis="policy", reason=reason
        )

    def is_open(self, room: int) -> bool:
        return self.suite.room_calendar.is_open(room, self.live.slot)

    @property
    def recommendations(self) -> list[Recommendation]:
        """One for each room that is free and open. Before the day, those for its first minute."""
        taken = {made.case: made.room for made in self.choices.values() if made.case}
        return [
            self.choices.get(room)
            or Recommendation(
                room=name,
                case=None,
                basis="no_choice",
                reason=reasons.no_choice(self.live, room, taken),
            )
            for room, name in enumerate(self.day.room_names)
            if self.is_open(room) and not self.day.occupant(room)
        ]

    def follow(
        self, position: Position, simulator: Simulator, until_room: int | None = None
    ) -> None:
        """Do as recommended in the live slot, up to that room's turn."""
        while (room := position.turn(simulator)) is not None and room != until_room:
            made = self.choices.get(room)
            position.take(simulator, self.day.cases[made.case] if made and made.case else None)

    def finish(self, position: Position) -> Simulator:
        simulator = position.play()
        self.follow(position, simulator)
        base_of(self.policy).finish(simulator)
        return simulator
