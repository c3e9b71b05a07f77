"""What each free room should do now. Rooms choose in turn, so no two are given the same thing."""

from collections.abc import Sequence

from orrl.desk.advice import reasons
from orrl.desk.advice.calendars import from_now_on, with_hours_of
from orrl.desk.advice.fallback import AFTER_HOURS, MostUrgentFirst, fallback_suite, why_fall_back
from orrl.desk.advice.live import Live
from orrl.desk.advice.look_ahead import Judge
from orrl.desk.advice.position import Position
from orrl.desk.concurrency import lazily
from orrl.desk.day.case import Case
from orrl.desk.day.lists import pinned_ahead
from orrl.desk.day.state import DeskDay
from orrl.desk.history.events import Recommendation
from orrl.policies import Policy
from orrl.policies.experience import chooses_cases
from orrl.policies.look_ahead import base_of
from orrl.policies.rules import Rule
from orrl.sim import Simulator, Suite

RULE_IS_FASTER = 10
CASES_A_ROOM = 4  # that cost as much to play as a free room does, by choosing in every slot


class Advice:
    """The `stand_in` takes over, within the day's hours, where the policy does not fit."""

    def __init__(
        self,
        day: DeskDay,
        suite: Suite,
        policy: Policy | None,
        now: float,
        judge: Judge | None = None,
        stand_in: Policy | None = None,
    ) -> None:
        self.day, self.now, self.usual_suite = day, now, with_hours_of(day, suite)
        self.fallback = why_fall_back(day, self.usual_suite, policy, now)
        suite = fallback_suite(day, self.usual_suite, now) if self.fallback else self.usual_suite
        self.suite = from_now_on(day, suite, now)
        self.live = Live(day, self.suite, now)
        if stand_in and self.fallback not in (None, AFTER_HOURS):
            policy, self.fallback = stand_in, None
        self.policy = MostUrgentFirst() if self.fallback or policy is None else policy
        self._judge = None if self.fallback else judge
        self.player = base_of(self.policy)  # of the rest of the day, wherever that is played
        self.is_shown = False

    def affordable(self, futures: int, work: int, fewest: int) -> int:
        """`work` is futures times the square of the day's size, as a network's time goes."""
        waiting = max(1, len(self.live.cases) - len(self.live.started))
        size = max(waiting, CASES_A_ROOM * min(waiting, self.suite.rooms))
        is_quick = isinstance(self.player, Rule) and not chooses_cases(self.player)
        return min(futures, max(fewest, work * (RULE_IS_FASTER if is_quick else 1) // size**2))

    @lazily
    def choices(self) -> dict[int, Recommendation]:
        # Accepting one recommendation must not change the others that were made with it. A judge
        # remembers them. Without one, the slot is played again from before its starts.
        slot, running = self.day.clock.slot, [] if self._judge else self.live.running
        fresh = [case for case in running if slot(case.started or 0) == slot(self.now)]
        choices = self._choices(fresh)
        if not all(c.room in choices and choices[c.room].case == c.name for c in fresh):
            choices = self._choices([])
        self._judge = None  # and with it, its futures
        return {room: made for room, made in choices.items() if not self.day.occupant(room)}

    def _choices(self, pending: Sequence[Case]) -> dict[int, Recommendation]:
        live = Live(self.day, self.suite, self.now, pending) if pending else self.live
        position = Position.expected(live)
        simulator, choices = position.play(), {}
        if self._judge:
            self._judge.begin(position, len(self.free_rooms))
        while (room := position.turn(simulator)) is not None:
            made = choices[room] = self._recommended(position, simulator, room)
            case = self.day.cases[made.case] if made.case else None
            position.take(simulator, case)
            if self._judge:
                self._judge.taken(case, made.room)
        return choices

    def _recommended(self, position: Position, simulator: Simulator, room: int) -> Recommendation:
        name, is_forced = self.day.room_names[room], simulator.state.progress["forced"][0] >= 0
        case = None
        if self.fallback or is_forced:
            case = position.case_in(self.policy.pick(simulator)[0])
        if case and self.fallback:
            reason = f"{self.fallback}, so the most urgent case goes first."
            made = Recommendation(room=name, case=case.name, basis="fallback", reason=reason)
        elif case:
            reason = reasons.forced(self.day, case, self.now)
            return Recommendation(room=name, case=case.name, basis="guardrail", reason=reason)
        else:
            case, reason = reasons.compared(self.policy, position, simulator, room)
            made = Recommendation(
                room=name, case=case.name if case else None, basis="policy", reason=reason
            )
        if case and pinned_ahead(self.day, case, room, self.now):  # as a solver's plan may have it
            case, reason = reasons.compared(self.player, position, simulator, room)
            made = made.model_copy(update={"case": case and case.name, "reason": reason})
        return self._judge.weighed(made, self.policy, simulator, room) if self._judge else made

    @property
    def free_rooms(self) -> list[int]:
        rooms, is_open = range(len(self.day.room_names)), self.suite.room_calendar.is_open
        return [n for n in rooms if is_open(n, self.live.slot) and not self.day.occupant(n)]

    @lazily
    def recommendations(self) -> list[Recommendation]:
        """One for each room that is free and open. Before the day, those for its first minute."""
        taken = {made.case: made.room for made in self.choices.values() if made.case}
        return [
            self.choices.get(room)
            or Recommendation(
                room=self.day.room_names[room],
                case=None,
                basis="no_choice",
                reason=reasons.no_choice(self.live, room, taken),
            )
            for room in self.free_rooms
        ]

    def follow(
        self, position: Position, simulator: Simulator, until_room: int | None = None
    ) -> None:
        """Do as recommended in the live slot, up to that room's turn."""
        while (room := position.turn(simulator)) is not None and room != until_room:
            made = self.choices.get(room)
            position.take(simulator, self.day.cases[made.case] if made and made.case else None)
