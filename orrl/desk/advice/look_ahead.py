"""Look-ahead at the desk: each free room's few best choices, played out within a time limit.

A quick rule plays the rest of the day, since a network would get through too few futures.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from orrl.desk.advice.edge import Edge, desk_measures
from orrl.desk.advice.position import Position
from orrl.desk.advice.reasons import differences
from orrl.desk.concurrency import GiveWay, lazily
from orrl.desk.day.case import Case
from orrl.desk.day.events import Recommendation
from orrl.desk.day.lists import pinned_obstacle
from orrl.measures import Comparison, Played
from orrl.policies import Policy
from orrl.policies.cards.card import Card
from orrl.policies.look_ahead import USUAL_FUTURES, play_out
from orrl.policies.network import scores_cases
from orrl.policies.rules import untuned
from orrl.scenario import URGENCIES
from orrl.sim import Simulator
from orrl.sim.constraints import is_move
from orrl.sim.futures import FutureSource
from orrl.views import view_of

ROLLOUT = untuned("atcs")
USUAL_SECONDS = 0.5
PLANNED_SHARE = 0.6  # of the time; the rest is for first rounds that overrun
MOST_RIVALS = 3
FIRST_ROUND, ENOUGH, LARGEST_ROUND = 8, 32, 96  # futures; no fewer than ENOUGH show a clear gain
OVERRULES, JUSTIFIES_A_MOVE = 3.0, 2.0  # standard errors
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
        self._behind: list[Case | None] = []  # choices that the futures have yet to take

    def begin(self, position: Position, free_rooms: int) -> None:
        self._position, self._live, self._turns_left = position, position.live, free_rooms

    def taken(self, case: Case | None) -> None:
        self._behind.append(case)
        self._turns_left -= 1

    @lazily
    def _drawn(self) -> tuple[Position, Simulator]:
        drawn = self._position.redrawn(self.thinking.futures, self._source)
        return drawn, drawn.play()

    def _play(
        self, moved: Case | None, options: list[Case | None], rows: range
    ) -> dict[str, np.ndarray]:
        """Under the other options, the `moved` case stays on its list. If the rule could move it
        a little later, moving it now would never seem to gain.
        """
        drawn, futures = self._drawn
        played = futures.select(np.tile(rows, len(options)))
        if moved:
            played.days.cases["room_is_fixed"][:, drawn.column_of(moved)] = True
        play_out(ROLLOUT, played, np.repeat([drawn.column_of(c) for c in options], len(rows)))
        return desk_measures(Played(played))

    def _compared(self, options: list[Case | None], moved: Case | None) -> Comparison[Case | None]:
        """On as many futures as this room's share of the time allows."""
        started = time.monotonic()
        # Most turns that follow need no weighing, so each takes more than an even share.
        planned_end = self._deadline - (1 - PLANNED_SHARE) * self.thinking.seconds
        limit = started + (planned_end - started) / max(1, self._turns_left / 2) ** 0.7
        drawn, futures = self._drawn
        while self._behind:
            drawn.take(futures, self._behind.pop(0))
        trials, size = Comparison(partial(self._play, moved)), min(FIRST_ROUND, drawn.futures.size)
        while size > 0:
            self._give_way()
            began = time.monotonic()
            trials.play(options, trials.add_round(size))
            now = time.monotonic()
            affordable = size * (limit - now) / max(now - began, 1e-6)
            size = int(min(affordable, LARGEST_ROUND, drawn.futures.size - trials.futures))
        return trials

    def _is_a_move(self, case: Case | None, room: int) -> bool:
        """Taking an elective off the list of a room that could still do it."""
        if case is None or not case.is_elective or self._live.day.is_stranded(case):
            return False
        return is_move(self._live.suite, case.planned_room, room)

    def weighed(
        self, made: Recommendation, policy: Policy, simulator: Simulator, room: int
    ) -> Recommendation:
        """`made` is the policy's own choice."""
        day, decides = self._live.day, self.thinking.decides
        first, kept = day.cases.get(made.case or ""), None
        allowed = [
            case
            for case in ranked_options(policy, self._position, simulator)
            if not (case and pinned_obstacle(day, case, room, self._live.now))
        ]
        before = self._earlier.advice.get(room)
        advised = day.cases.get((before and before.case) or "")
        if before and before.basis == "policy" and self._earlier.stands:
            if self._earlier.in_this_slot and advised in (*allowed, first):
                return before
            if advised and advised in allowed:  # a start stays advised until something happens
                first = kept = advised
        ranked = list(dict.fromkeys([first, *allowed]))
        stays = [case for case in ranked if not self._is_a_move(case, room)] or [None]
        if first is None and len(stays) == 1:
            idle = "None of its own cases can start now, and the policy would move none here."
            return made.model_copy(update={"reason": idle}) if decides else made
        if time.monotonic() > self._deadline:
            return self._unweighed(made, stays[0] if decides and not kept else first)
        rivals: list[Case | None] = [case for case in ranked[1:] if case]
        options = list(dict.fromkeys([first, stays[0], *(rivals[:MOST_RIVALS] or [None])]))
        moved = None if first is stays[0] else first
        trials = self._compared(options, moved)
        chosen = _best(trials, options, stays[0], advised) if decides and not kept else first
        others = [case for case in options if case is not chosen]
        rival = max(others, key=lambda case: trials.values(case).mean())
        edge = Edge(trials, chosen, rival)
        reason = self._reason(chosen, rival, edge, room)
        is_own = not decides and chosen is day.cases.get(made.case or "")
        return Recommendation(
            room=made.room,
            case=chosen.name if chosen else None,
            basis="policy",
            reason=f"{made.reason} {reason}" if is_own else reason,
            next_best=rival.name if rival else None,
            saves=edge.saving(),
        )

    def _unweighed(self, made: Recommendation, case: Case | None) -> Recommendation:
        name, late = case.name if case else None, "There was no time to look ahead"
        reason = (
            f"{made.reason} {late}." if name == made.case else f"{late}, so nothing is changed."
        )
        return made.model_copy(update={"case": name, "reason": reason})

    def _fact(self, case: Case | None, rival: Case | None, room: int) -> str | None:
        day = self._live.day
        if case is None:
            if rival and self._is_a_move(rival, room):
                return f"Moving {rival.name} here gains too little to be sure of"
            if rival and rival.is_listed and rival.due > self._live.now:
                due = day.clock.text(rival.due_in_room or rival.due)
                return f"The policy keeps the room free. {rival.name} is not due until {due}"
            return "The policy keeps the room free for now"
        if self._is_a_move(case, room):
            return f"It comes from the list of {day.room_names[case.planned_room]}"
        if rival:
            return next((f"It {fact}" for fact in differences(day, room, case, rival)), None)
        return "It is next on this room's list" if case.planned_room == room else None

    def _reason(self, case: Case | None, rival: Case | None, edge: Edge, room: int) -> str:
        wait = f"waiting {self._live.day.scenario.day.slot_minutes:g} minutes"
        against = f"starting {rival.name}" if rival else wait
        effect = edge.in_words() or "makes no clear difference in minutes or cases"
        lead = "Against" if self.thinking.decides else "Look-ahead finds that against"
        sentences = [
            self._fact(case, rival, room) if self.thinking.decides else None,
            f"{lead} {against}, {'it' if case else wait} {effect}",
        ]
        if effect.startswith("costs") and not edge.clearly_costs("reward", OVERRULES):
            sentences.append("By the suite's costs, the two are about level")
        return " ".join(f"{sentence}." for sentence in sentences if sentence)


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
        return None  # the rule cannot tell what it is worth to keep a room free
    least = URGENCIES.index(usual.urgency)
    better = [
        case
        for case in options
        if case and URGENCIES.index(case.urgency) >= least and beats(case, usual, OVERRULES)
    ]
    return max(better, key=lambda case: trials.values(case).mean(), default=usual)
