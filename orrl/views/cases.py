"""A room chooses among a few cases. Sizes and meanings are the same in every suite."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from orrl.sim import Days, Simulator, State, Suite
from orrl.sim.jit import compiled
from orrl.views.agenda import Agenda, Turn, blank_agenda, draw_up, share_out_arrivals
from orrl.views.candidates import MOST_CANDIDATES, shortlist
from orrl.views.cases_critic import STATE_SIZE, Hidden, Term, reveal_day
from orrl.views.choices import Choices
from orrl.views.features import clip, squash
from orrl.views.of_case import OfCase, observe_case, observe_gains
from orrl.views.projection import COSTS, Cost, Sketch, blank_sketch, project
from orrl.views.surroundings import EXPOSURE, Around, observe_surroundings

CONTEXT_SIZE, BLOCK_SIZE = len(Around), len(OfCase)


class _Space(NamedTuple):
    agenda: Agenda
    sketch: Sketch
    costs: np.ndarray  # of waiting, and then of each candidate [actions, costs]
    places: np.ndarray  # of the candidates on the agenda
    exposure: np.ndarray


def _blank_space(suite: Suite, days: Days) -> _Space:
    agenda = blank_agenda(suite, days)
    return _Space(
        agenda,
        blank_sketch(agenda),
        np.empty((1 + MOST_CANDIDATES, COSTS)),
        np.empty(MOST_CANDIDATES, np.int64),
        np.empty(1, EXPOSURE),
    )


class Packed(NamedTuple):
    """Observations without the blocks of zeros, which would be most of their size."""

    context: np.ndarray  # [rows, Around]
    blocks: np.ndarray  # [candidates, OfCase], one row's after another's
    counts: np.ndarray  # of each row's candidates. A row with none has one block of zeros

    @classmethod
    def of(cls, observations: np.ndarray) -> "Packed":
        """Any features of a user's come first, and count as context."""
        context, blocks = np.split(observations, [-MOST_CANDIDATES * BLOCK_SIZE], axis=1)
        blocks = blocks.reshape(len(observations), MOST_CANDIDATES, BLOCK_SIZE)
        counts = (blocks[:, :, OfCase.offered] > 0).sum(axis=1).clip(1)
        return cls(context, blocks[_first(counts)], counts)

    @property
    def offered(self) -> np.ndarray:
        """[rows, MOST_CANDIDATES]"""
        return _first(self.counts)

    def observations(self) -> np.ndarray:
        out = np.zeros((len(self.counts), CasesView.size), np.float32)
        out[:, :CONTEXT_SIZE] = self.context
        blocks = out[:, CONTEXT_SIZE:].reshape(len(out), MOST_CANDIDATES, BLOCK_SIZE)
        blocks[self.offered] = self.blocks
        return out


def _first(counts: np.ndarray) -> np.ndarray:
    return np.arange(MOST_CANDIDATES) < counts[:, None]


@compiled
def _look(
    suite: Suite,
    days: Days,
    state: State,
    live: np.ndarray,
    space: _Space,
    hindsight: bool,
    cases: np.ndarray,
    masks: np.ndarray,
    out: Packed,
) -> int:
    """One function for actor and critic, so that the projection is compiled once.

    Gives the number of blocks that it filled.
    """
    agenda, sketch, costs, places, exposure = space
    share_out_arrivals(suite, agenda)
    filled = 0
    for row in range(len(live)):
        day, seen, blocks = live[row], out.context[row], out.blocks[filled:]
        room, count = state.progress[day].room, draw_up(suite, days, state, day, hindsight, agenda)
        turn = Turn(days, state, day, agenda, count)
        action = listed = following = 0
        lowest = np.inf
        while action <= listed:
            place = places[action - 1] if action else -1
            project(suite, agenda, count, room, place, 1.0, sketch, costs[action])
            if hindsight:
                reveal_day(suite, turn, costs[0], seen)
            elif action == 0:
                listed, masks[row, 0] = shortlist(suite, turn, places)
                following = observe_surroundings(suite, turn, costs[0], exposure[0], seen)
            else:
                cases[row, action], masks[row, action] = agenda.items[place].case, True
                lowest, block = min(lowest, costs[action, Cost.total]), blocks[action - 1]
                for feature in range(BLOCK_SIZE):
                    block[feature] = 0
                observe_case(suite, turn, place, following, exposure[0], block)
                observe_gains(suite, costs[0], costs[action], block)
            action += 1
        if listed:
            scale = 5 / suite.reward_unit
            seen[Around.best_gain] = squash((costs[0, Cost.total] - lowest) * scale)
            clip(seen)
            for number in range(listed):
                behind = costs[1 + number, Cost.total] - lowest
                blocks[number, OfCase.gain_behind_best] = squash(behind * scale)
                clip(blocks[number])
        elif not hindsight:  # the desk may have masked every case
            for feature in range(BLOCK_SIZE):
                blocks[0, feature] = 0
        out.counts[row] = max(1, listed)
        filled += 0 if hindsight else max(1, listed)
    return filled


class CasesView:
    """An observation is the room's surroundings, then a block for each candidate, or zeros."""

    name = "cases"
    block_size = BLOCK_SIZE
    size = CONTEXT_SIZE + MOST_CANDIDATES * BLOCK_SIZE
    critic_size, worth_at = STATE_SIZE, -1
    action_count = 1 + MOST_CANDIDATES

    def feature_names(self, type_names: Iterable[str]) -> list[str]:
        numbers = range(1, self.action_count)
        blocks = [f"case_{number}.{feature.name}" for number in numbers for feature in OfCase]
        return [feature.name for feature in Around] + blocks

    def state_names(self, type_names: Iterable[str]) -> list[str]:
        terms = list(Term.__members__)
        return [*Hidden.__members__, *(f"{name}_a_room" for name in terms), *terms, "worth"]

    def _filled(self, simulator: Simulator, hindsight: bool) -> tuple[Packed, Choices]:
        rows = len(simulator.live)
        out = Packed(
            np.zeros((rows, self.critic_size if hindsight else CONTEXT_SIZE), np.float32),
            np.empty((0 if hindsight else rows * MOST_CANDIDATES, BLOCK_SIZE), np.float32),
            np.empty(rows, np.int64),
        )
        cases = np.full((rows, self.action_count), -1, np.int32)
        masks, space = np.zeros(cases.shape, bool), _blank_space(simulator.suite, simulator.days)
        filled = _look(*simulator.arrays, space, hindsight, cases, masks, out)
        return out._replace(blocks=out.blocks[:filled].copy()), Choices(masks, cases)

    def packed(self, simulator: Simulator) -> tuple[Packed, Choices]:
        return self._filled(simulator, hindsight=False)

    def look(self, simulator: Simulator) -> tuple[np.ndarray, Choices]:
        seen, choices = self.packed(simulator)
        return seen.observations(), choices

    def observe(self, simulator: Simulator) -> np.ndarray:
        return self.look(simulator)[0]

    def choices(self, simulator: Simulator) -> Choices:
        return self.packed(simulator)[1]

    def critic_state(self, simulator: Simulator) -> np.ndarray:
        return self._filled(simulator, hindsight=True)[0].context
