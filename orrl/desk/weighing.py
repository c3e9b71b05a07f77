"""Look-ahead at the desk: each free room's few best choices, played out within a time limit.

A quick rule plays the rest of the day, since a network would get through too few futures.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orrl.desk.case import Case
from orrl.desk.events import Recommendation
from orrl.desk.lists import pinned_obstacle
from orrl.desk.position import Position
from orrl.desk.reasons import differences
from orrl.desk.tallies import EMERGENCY_WAIT, REWARD, Edge, tallies
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.look_ahead import USUAL_FUTURES, play_out
from orrl.policies.rules import Rule, untuned
from orrl.scenario import URGENCIES
from orrl.sim import Simulator
from orrl.sim.constraints import is_move
from orrl.sim.futures import FutureSource
from orrl.views import view_of

ROLLOUT = untuned("atcs")
USUAL_SECONDS = 0.3
MOST_RIVALS = 3
FIRST_ROUND, ENOUGH, LARGEST_ROUND = 8, 32, 96  # futures; no fewer than ENOUGH show a clear gain
OVERRULES, JUSTIFIES_A_MOVE = 3.0, 2.0  # standard errors


@dataclass(frozen=True)
class Thinking:
    """How a desk looks ahead. It overrules its policy only if it `decides`."""

    decides: bool
    seconds: float = USUAL_SECONDS  # for all the rooms together
    futures: int = USUAL_FUTURES
    seed: int = 0
    rule: Rule = ROLLOUT


class Earlier(NamedTuple):
    """What was advised before, if since then only time has passed or the advice was taken."""

    advice: Mapping[int, Recommendation] = {}
    in_this_slot: bool = False


def ranked_options(policy: Policy, position: Position, simulator: Simulator) -> list[Case | None]:
    """What the room may do, the policy's favourites first. None waits."""
    seen, choices = view_of(simulator.suite, "cases").look(simulator)
    actions = np.roll(np.arange(choices.masks.shape[1]), -1)
    if isinstance(policy, LearnedPolicy) and policy.fits_any_suite:
        actions = np.argsort(-policy.scores(seen, choices.masks)[0], kind="stable")
    legal = (action for action in actions if choices.masks[0, action])
    return [position.case_in(choices.case_of(simulator, 0, int(action))) for action in legal]


class Judge:
    """It follows the rooms' turns in one slot, and weighs each on the same futures."""

    def __init__(
        self,
        thinking: Thinking,
        source: FutureSource,
        earlier: Earlier,
        give_way: Callable[[], None] = lambda: None,
    ) -> None:
        self.thinking, self._source, self._earlier = thinking, source, earlier
        self._give_way, self._deadline = give_way, time.monotonic() + thinking.seconds
        self._behind: list[Case | None] = []  # choices that the futures have yet to take

    def begin(self, position: Position, free_rooms: int) -> None:
        self._position, self._live, self._turns_left = position, position.live, free_rooms

    def taken(self, case: Case | None) -> None:
        self._behind.append(case)
        self._turns_left -= 1

    @cached_property
    def _drawn(self) -> tuple[Position, Simulator]:
        drawn = self._position.redrawn(self.thinking.futures, self._source)
        return drawn, drawn.play()

    def _played(self, options: list[Case | None]) -> np.ndarray:
        """[options, futures, measures], on as many futures as this room's share of time allows."""
        started = time.monotonic()
        # Most turns that follow need no weighing, so each takes more than an even share.
        limit = started + (self._deadline - started) / max(1, self._turns_left / 2) ** 0.7
        (drawn, futures), day = self._drawn, self._live.day
        while self._behind:
            drawn.take(futures, self._behind.pop(0))
        columns, closes = [drawn.column_of(c) for c in options], futures.suite.room_calendar.closes
        rounds, done, size = [], 0, min(FIRST_ROUND, drawn.futures.size)
        while size > 0:
            self._give_way()
            began, rows = time.monotonic(), np.arange(done, done + size)
            played = futures.select(np.tile(rows, len(options)))
            play_out(self.thinking.rule, played, np.repeat(columns, size))
            counted = tallies(played, closes, day.scenario.day.slot_minutes)
            rounds.append(counted.reshape(len(options), size, -1))
            done, now = done + size, time.monotonic()
            affordable = size * (limit - now) / max(now - began, 1e-6)
            size = int(min(affordable, LARGEST_ROUND, drawn.futures.size - done))
        return np.concatenate(rounds, axis=1)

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
        first = day.cases.get(made.case or "")
        allowed = [
            case
            for case in ranked_options(policy, self._position, simulator)
            if not (case and pinned_obstacle(day, case, room, self._live.now))
        ]
        is_settled = False
        if (before := self._earlier.advice.get(room)) and before.basis == "policy":
            standing = day.cases.get(before.case or "")
            if self._earlier.in_this_slot and standing in (*allowed, first):
                return before
            if standing and standing in allowed:
                is_settled = True
                if standing is not first:
                    first, made = standing, before.model_copy(update={"reason": ""})
        ranked = list(dict.fromkeys([first, *allowed]))
        stays = [case for case in ranked if not self._is_a_move(case, room)] or [None]
        must_justify = decides and not is_settled and stays[0] is not first
        if first is None and len(stays) == 1:
            return made  # the policy leaves the other rooms' cases where they are
        rivals = [case for case in ranked[1:] if case or must_justify][:MOST_RIVALS] or [None]
        options = list(dict.fromkeys([first, *([stays[0]] if must_justify else []), *rivals]))
        counted = dict(zip(options, self._played(options), strict=True))
        chosen = first
        if must_justify and not _beats(counted[first], counted[stays[0]], JUSTIFIES_A_MOVE):
            chosen = stays[0]
        # A rule cannot tell what it is worth to keep a room free, so the policy's wait stands.
        if decides and chosen and not is_settled:
            better = [
                case
                for case in options
                if case
                and URGENCIES.index(case.urgency) >= URGENCIES.index(chosen.urgency)
                and _beats(counted[case], counted[chosen], OVERRULES)
            ]
            chosen = max(better, key=lambda case: counted[case][:, REWARD].mean(), default=chosen)
        others = [case for case in options if case is not chosen]
        rival = max(others, key=lambda case: counted[case][:, REWARD].mean())
        edge = Edge(counted[chosen], counted[rival])
        reason = self._reason(chosen, rival, edge, room)
        return Recommendation(
            room=made.room,
            case=chosen.name if chosen else None,
            basis="policy",
            reason=reason if decides else f"{made.reason} {reason}".strip(),
            next_best=rival.name if rival else None,
            saves=edge.saving(),
        )

    def _reason(self, case: Case | None, rival: Case | None, edge: Edge, room: int) -> str:
        day = self._live.day
        against = f"starting {rival.name}" if rival else "waiting"
        if rival is None:
            against += f" {day.scenario.day.slot_minutes:g} minutes"
        if case is None and self._is_a_move(rival, room):
            assert rival
            home = day.room_names[rival.planned_room]
            return f"Taking {rival.name} from the list of {home} would gain nothing clear."
        said = edge.in_words() or "makes no clear difference in minutes or cases"
        if case is None:
            return f"The policy keeps the room free for now. Against {against}, that {said}."
        facts = differences(day, room, case, rival)[:1] if rival and self.thinking.decides else []
        if self._is_a_move(case, room):
            facts = [f"comes from the list of {day.room_names[case.planned_room]}"]
        elif rival is None and case.planned_room == room and self.thinking.decides:
            facts = ["is next on this room's list"]
        return " ".join([*(f"It {fact}." for fact in facts), f"Against {against}, it {said}."])


def _beats(ours: np.ndarray, theirs: np.ndarray, margin: float) -> bool:
    """Never at a clear cost to emergencies."""
    edge = Edge(ours, theirs)
    is_sure = edge.futures >= ENOUGH and edge.is_clear(REWARD, margin)
    return is_sure and not edge.clearly_costs(EMERGENCY_WAIT)
