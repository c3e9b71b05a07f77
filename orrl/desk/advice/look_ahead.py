"""Look-ahead at the desk: each free room's few best choices, played out within a time limit.

The policy itself plays the rest of the day. Advice that departs from the simple thing, which is to
run the lists as they stand, must have a saving to show for it.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from orrl.desk.advice.edge import Edge, desk_measures
from orrl.desk.advice.position import Position
from orrl.desk.advice.reasons import differences, no_choice
from orrl.desk.concurrency import GiveWay, lazily
from orrl.desk.day.case import Case
from orrl.desk.day.lists import waiting_in
from orrl.desk.history.events import Recommendation
from orrl.measures import Comparison, Played
from orrl.policies import Policy
from orrl.policies.cards.card import Card
from orrl.policies.look_ahead import USUAL_FUTURES, base_of, play_out
from orrl.policies.network import scores_cases
from orrl.policies.rules import COORDINATOR, untuned
from orrl.scenario import URGENCIES
from orrl.sim import Simulator
from orrl.sim.constraints import is_move
from orrl.sim.futures import FutureSource
from orrl.views import view_of

SIMPLE = untuned(COORDINATOR, patience=0, overtime=0)  # by choice, it lets no case wait
USUAL_SECONDS = 0.5
PLANNED_SHARE = 0.6  # of the time; the rest is for first rounds that overrun
MOST_RIVALS = 2
FIRST_ROUND, ENOUGH, LARGEST_ROUND = 8, 32, 96  # futures; no fewer than ENOUGH show a clear gain
OVERRULES, JUSTIFIES_A_MOVE = 3.0, 2.0  # standard errors
ARGUES = 1.0  # the same, for a saving that a reason may name
PLAIN_SHARE = 0.4  # of a turn's time, if the policy does the simple thing anyway
KEEPS_ITS_PLACE = 1.0  # the same, for what was advised before, so that noise flips nothing


@dataclass(frozen=True)
class Thinking:
    """How a desk looks ahead. It overrules its policy only if it `decides`."""

    decides: bool
    seconds: float = USUAL_SECONDS  # for all the rooms together
    futures: int = USUAL_FUTURES
    seed: int = 0


class Earlier(NamedTuple):
    """What was advised before. It `stands` if only time has passed since, or advice was taken."""

    advice: Mapping[int, Recommendation] = {}
    stands: bool = False
    in_this_slot: bool = False


def ranked_options(policy: Policy, position: Position, simulator: Simulator) -> list[Case | None]:
    """What the room may do, the policy's favourites first. None waits."""
    if scores_cases(policy) or isinstance(policy, Card):
        scores, choices, _ = policy.weigh(simulator)
        actions = np.argsort(-scores[0], kind="stable")
    else:
        choices = view_of(simulator.suite, "cases").choices(simulator)
        actions = np.roll(np.arange(choices.masks.shape[1]), -1)
    return [position.case_in(column) for column in choices.legal_cases(simulator, 0, actions)]


class Judge:
    """It follows the rooms' turns in one slot, and weighs each on the same futures."""

    def __init__(
        self, thinking: Thinking, source: FutureSource, earlier: Earlier, give_way: GiveWay
    ) -> None:
        self.thinking, self._source, self._earlier = thinking, source, earlier
        self._give_way, self._deadline = give_way, time.monotonic() + thinking.seconds
        self._first_round = 0.0  # its seconds, when it was last played
        self._given: dict[str, str] = {}  # the room for which each case is advised
        self._behind: list[Case | None] = []  # choices that the futures have yet to take

    def begin(self, position: Position, free_rooms: int) -> None:
        self._position, self._live, self._turns_left = position, position.live, free_rooms

    def taken(self, case: Case | None, room: str) -> None:
        self._given |= {case.name: room} if case else {}
        self._behind.append(case)
        self._turns_left -= 1

    @lazily
    def _drawn(self) -> tuple[Position, Simulator]:
        drawn = self._position.redrawn(self.thinking.futures, self._source)
        return drawn, drawn.play()

    def _play(
        self, player: Policy, moved: Case | None, options: list[Case | None], rows: range
    ) -> dict[str, np.ndarray]:
        """Under the other options, the `moved` case stays on its list. If the policy could move it
        a little later, moving it now would never seem to gain.
        """
        drawn, futures = self._drawn
        played = futures.select(np.tile(rows, len(options)))
        if moved:
            played.days.cases["room_is_fixed"][:, drawn.column_of(moved)] = True
        play_out(player, played, np.repeat([drawn.column_of(c) for c in options], len(rows)))
        return desk_measures(Played(played))

    def _seconds_for_a_turn(self) -> float:
        """Most turns that follow need no weighing, so each takes more than an even share."""
        planned_end = self._deadline - (1 - PLANNED_SHARE) * self.thinking.seconds
        return (planned_end - time.monotonic()) / max(1, self._turns_left / 2) ** 0.7

    def _compared(
        self, player: Policy, options: list[Case | None], moved: Case | None, seconds: float
    ) -> Comparison[Case | None]:
        """On as many futures as that time allows."""
        limit = time.monotonic() + seconds
        drawn, futures = self._drawn
        while self._behind:
            drawn.take(futures, self._behind.pop(0))
        trials, size = (
            Comparison(partial(self._play, player, moved)),
            min(FIRST_ROUND, drawn.futures.size),
        )
        while size > 0:
            self._give_way()
            began = time.monotonic()
            trials.play(options, trials.add_round(size))
            now = time.monotonic()
            self._first_round = now - began if len(trials.rounds) == 1 else self._first_round
            affordable = size * (limit - now) / max(now - began, 1e-6)
            size = int(min(affordable, LARGEST_ROUND, drawn.futures.size - trials.futures))
        return trials

    def _is_a_move(self, case: Case | None, room: int) -> bool:
        """Taking an elective off the list of a room that could still do it."""
        if case is None or not case.is_elective or self._live.day.is_stranded(case):
            return False
        return is_move(self._live.suite, case.planned_room, room)

    def _simple(self, simulator: Simulator, room: int, options: list[Case | None]) -> Case | None:
        """A room that has done its list takes a case that no room's list can do."""
        day, usual = self._live.day, self._position.case_in(SIMPLE.pick(simulator)[0])
        stranded = (case for case in options if case and day.is_stranded(case))
        return usual if usual or waiting_in(day, room) else next(stranded, None)

    def weighed(
        self, made: Recommendation, policy: Policy, simulator: Simulator, room: int
    ) -> Recommendation:
        """`made` is the policy's own choice."""
        day, decides = self._live.day, self.thinking.decides
        first, kept = day.cases.get(made.case or ""), None
        allowed = ranked_options(policy, self._position, simulator)
        simple = self._simple(simulator, room, [first, *allowed]) if decides else first
        before = self._earlier.advice.get(room)
        advised = day.cases.get((before and before.case) or "")
        if before and before.basis == "policy" and self._earlier.stands:
            if self._earlier.in_this_slot and advised in (*allowed, first):
                return before
            if advised and advised in allowed:  # a start stays advised until something happens
                first = kept = advised
        ranked = list(dict.fromkeys([first, *allowed]))
        stays = [case for case in ranked if not self._is_a_move(case, room)] or [None]
        if first is None is simple and len(stays) == 1:
            own = (
                no_choice(self._live, room, self._given)
                if waiting_in(day, room)
                else "Its list is empty."
            )
            idle = f"{own} The policy would move no case here."
            return made.model_copy(update={"reason": idle}) if decides else made
        if time.monotonic() > self._deadline:
            return self._unweighed(made, first if kept else simple)
        seconds = self._seconds_for_a_turn() * (PLAIN_SHARE if first is simple else 1)
        if first is simple and seconds < self._first_round:
            reason = f"{self._fact(first, None, room)}." if decides else made.reason
            return made.model_copy(update={"case": first and first.name, "reason": reason})
        rivals: list[Case | None] = [case for case in ranked[1:] if case]
        options = list(dict.fromkeys([first, simple, stays[0], *(rivals[:MOST_RIVALS] or [None])]))
        moved = None if first is stays[0] else first
        trials = self._compared(base_of(policy), options, moved, seconds)
        chosen = _best(trials, options, stays[0], advised) if decides and not kept else first
        if chosen is not simple and not _argues(Edge(trials, chosen, simple), chosen is advised):
            chosen = simple
        others = [case for case in options if case is not chosen] if chosen is simple else [simple]
        rival = max(others, key=lambda case: trials.values(case).mean())
        edge = Edge(trials, chosen, rival)
        reason = self._reason(chosen, rival, edge, room, chosen is simple)
        return Recommendation(
            room=made.room,
            case=chosen.name if chosen else None,
            basis="policy",
            reason=reason if decides else f"{made.reason} {reason}",
            next_best=rival.name if rival else None,
            saves=edge.saving(),
        )

    def _unweighed(self, made: Recommendation, case: Case | None) -> Recommendation:
        name, late = case.name if case else None, "There was no time to look ahead"
        reason = (
            f"{made.reason} {late}."
            if name == made.case
            else f"{late}, so the lists run as they stand."
        )
        return made.model_copy(update={"case": name, "reason": reason})

    def _fact(self, case: Case | None, rival: Case | None, room: int) -> str:
        day = self._live.day
        if case is None:
            if rival and self._is_a_move(rival, room):
                return f"Moving {rival.name} here gains too little to be sure of"
            if rival and rival.is_listed and rival.due > self._live.now:
                due = day.clock.text(rival.due_in_room or rival.due)
                return f"{rival.name} is not due until {due}"
            return "The policy keeps the room free for now"
        if self._is_a_move(case, room):
            return f"It comes from the list of {day.room_names[case.planned_room]}"
        if not case.is_elective:
            return "It is urgent" if case.urgency == "urgent" else "It is an emergency"
        facts = differences(day, room, case, rival) if rival else []
        usual = (
            "It is next on this room's list" if case.planned_room == room else "It can start now"
        )
        return f"It {facts[0]}" if facts else usual

    def _reason(
        self, case: Case | None, rival: Case | None, edge: Edge, room: int, is_simple: bool
    ) -> str:
        wait = f"waiting {self._live.day.scenario.day.slot_minutes:g} minutes"
        against, subject = f"starting {rival.name}" if rival else wait, "it" if case else wait
        if not self.thinking.decides:
            effect = edge.in_words() or "makes no clear difference in minutes or cases"
            return f"Look-ahead finds that against {against}, {subject} {effect}."
        if not is_simple or edge.saves_something():
            is_clear = edge.saves_something()
            effect = edge.in_words() if is_clear else f"probably {edge.in_words(ARGUES)}"
            return f"{self._fact(case, rival, room)}. Against {against}, {subject} {effect}."
        cost = edge.cost_to_patients()
        though = f", though {against} would save {cost}" if cost else ""
        fact = self._fact(case, None if case else rival, room)
        return f"{fact}, and nothing else is clearly better{though}."


def _argues(edge: Edge, was_advised: bool) -> bool:
    """Whether a choice has something to say for itself against the simple thing."""
    is_ahead = not edge.clearly_costs("reward", KEEPS_ITS_PLACE if was_advised else 0)
    return is_ahead and edge.saves_something(ARGUES)


def _best(
    trials: Comparison[Case | None],
    options: list[Case | None],
    stay: Case | None,
    advised: Case | None,
) -> Case | None:
    """The first option, unless it is a move without a clear gain, or is clearly beaten."""

    def beats(case: Case | None, other: Case | None, margin: float) -> bool:
        """Never at a clear cost to emergencies."""
        edge, margin = Edge(trials, case, other), KEEPS_ITS_PLACE if case is advised else margin
        is_sure = trials.futures >= ENOUGH and edge.is_clear("reward", margin)
        return is_sure and not edge.clearly_costs("emergency_waiting")

    first = options[0]
    usual = first if first is stay or beats(first, stay, JUSTIFIES_A_MOVE) else stay
    if usual is None:
        return None
    least = URGENCIES.index(usual.urgency)
    better = [
        case
        for case in options
        if case and URGENCIES.index(case.urgency) >= least and beats(case, usual, OVERRULES)
    ]
    return max(better, key=lambda case: trials.values(case).mean(), default=usual)
