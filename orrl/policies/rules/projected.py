"""Start the candidate whose projected day costs least, unless waiting costs less."""

import math
from typing import NamedTuple

import numpy as np

from orrl.policies.rules.tuning import Parameter, nudged
from orrl.sim import ELECTIVE, Days, DaySource, State, Suite
from orrl.sim.jit import inlined
from orrl.views.agenda import Agenda, Turn, blank_agenda, draw_up, share_out_arrivals
from orrl.views.candidates import MOST_CANDIDATES, shortlist
from orrl.views.projection import COSTS, Cost, Sketch, blank_sketch, project

# The guesses did best on training days of `hospital`. Times are in typical cases, and
# bonuses in typical utilities.
PARAMETERS = {
    "arrivals": Parameter(0.4, 0.0, 2.0),  # of the time that the view sets aside for them
    "doubt": Parameter(0.4, 0.0, 2.0),  # of the variance of each length
    "lengths": Parameter(0.97, 0.8, 1.5),  # of each expected length
    "pause": Parameter(0.1, 0.0, 1.2),  # for which a room that waits is taken to stay empty
    "waits": Parameter(2.0, 0.0, 5.0),  # weight of the waiting of non-electives
    "start": Parameter(0.035, -0.15, 0.25),  # bonus for any start
    "unplanned": Parameter(0.06, -0.15, 0.25),  # bonus for a non-elective
    "own": Parameter(0.05, -0.15, 0.25),  # bonus for the next case on the room's list
    "moving": Parameter(0.035, -0.15, 0.25),  # penalty for another room's case
    "setup": Parameter(-0.3, -2.0, 5.0),  # penalty for the time of a changeover
    "early": Parameter(0.025, -0.15, 0.75),  # penalty for the time ahead of its plan
}
ARRIVALS, DOUBT, LENGTHS, PAUSE, WAITS, START, UNPLANNED, OWN, MOVING, SETUP, EARLY = range(11)
# Where the search also begins: what did best in a full suite whose rooms are alike.
FOR_ALIKE_ROOMS = 0.0, 1.3, 1.33, 0.85, 2.3, 0.035, 0.125, 0.05, 0.035, 2.05, 0.34
# A huge day's work would grow as the square of its cases, so the latest of them are left out.
MOST_PROJECTED, MOST_FOR_A_ROOM = 200, 3


class Space(NamedTuple):
    agenda: Agenda
    sketch: Sketch
    costs: np.ndarray  # of waiting, and of one candidate
    places: np.ndarray  # of the candidates on the agenda


def blank_space(suite: Suite, days: Days) -> Space:
    agenda = blank_agenda(suite, days)
    places = np.empty(MOST_CANDIDATES, np.int64)
    return Space(agenda, blank_sketch(agenda), np.empty((2, COSTS)), places)


def fit(source: DaySource) -> list[float]:
    parameters = list(PARAMETERS.values())
    return nudged("projected/3", choose, blank_space, parameters, FOR_ALIKE_ROOMS, source)


@inlined
def _bonus(suite: Suite, turn: Turn, place: int, fitted: np.ndarray) -> float:
    """For what the projection misjudges."""
    now, items = turn.state.progress[turn.day], turn.agenda.items
    item, is_next = items[place], items[place].room == now.room
    for earlier in range(place if is_next else 0):
        is_next &= items[earlier].room != now.room
    setups = suite.setup[:, item.type]
    changeover = max(0, setups[turn.agenda.lanes[now.room].type] - setups[item.type])
    slots = fitted[SETUP] * changeover + fitted[EARLY] * max(0, item.reference - now.slot)
    bonus = fitted[START] + fitted[OWN] * is_next - fitted[MOVING] * (0 <= item.room != now.room)
    bonus += fitted[UNPLANNED] * (suite.types[item.type].urgency != ELECTIVE)
    return suite.reward_unit * (bonus - slots / suite.time_unit)


def choose(
    suite: Suite, days: Days, state: State, day: int, fitted: np.ndarray, space: Space
) -> int:
    agenda, sketch, costs, places = space
    now = state.progress[day]
    if now.forced >= 0:
        return 1 + days.cases[day, now.forced].type
    share_out_arrivals(suite, agenda)
    count = draw_up(suite, days, state, day, False, agenda)
    count = min(count, max(MOST_PROJECTED, MOST_FOR_A_ROOM * suite.rooms))
    for place in range(count):
        item = agenda.items[place]
        if item.room >= 0:
            agenda.lanes[item.room].work += (fitted[LENGTHS] - 1) * item.length
        item.length *= fitted[LENGTHS]
        item.variance *= fitted[DOUBT]
    for room in range(suite.rooms):
        agenda.lanes[room].variance *= fitted[DOUBT]
        agenda.unplanned[room] *= fitted[ARRIVALS]
    turn, pause = Turn(days, state, day, agenda, count), 1 + fitted[PAUSE] * suite.time_unit
    number = listed = 0
    best, highest = -1, 0.0
    while number <= listed:
        place = places[number - 1] if number else -1
        project(suite, agenda, count, now.room, place, pause, sketch, costs[min(number, 1)])
        if number:
            gain = costs[0, Cost.total] - costs[1, Cost.total] + _bonus(suite, turn, place, fitted)
            waits = costs[0, Cost.other_waiting] - costs[1, Cost.other_waiting]
            gain += (fitted[WAITS] - 1) * waits
            if gain > highest or (gain == highest and best < 0):
                best, highest = agenda.items[place].case, gain
        else:
            listed, may_wait = shortlist(suite, turn, places)
            highest = 0.0 if may_wait else -math.inf
        number += 1
    if best < 0:
        return 0
    action = 1 + days.cases[day, best].type
    state.offer[day, action] = best
    return action
