"""A good schedule for a known day, by annealing over the order of its cases.

Every candidate is played through the kernel, so it obeys every rule of the day.
"""

import math
import random
import time

import numpy as np

from orrl.hindsight.solution import Solution, as_solution
from orrl.sim import Days, Simulator, State, Suite
from orrl.sim.jit import compiled, inlined
from orrl.sim.kernel import find_turn, reopen_day, take_turn

WISH = np.dtype(
    [
        ("rank", "f8"),  # a free room takes the lowest on offer
        ("release", "i4"),  # not before this slot
        ("choosy", "i4"),  # only a room that needs no changeover may take it
        ("room", "i4"),  # where rooms differ: the only one that may take it, or -1
    ],
    align=True,
)
HOTTEST, COLDEST = 0.04, 0.004  # as shares of a typical case's utility
SECONDS_A_ROUND = 0.02


@inlined
def _play(suite: Suite, days: Days, state: State, wishes: np.ndarray) -> float:
    reopen_day(suite, days, state, 0)
    find_turn(suite, days, state, 0)
    now = state.progress[0]
    while now.room >= 0:
        action, lowest = 0, math.inf
        last = state.rooms[0, now.room].type
        for kind in range(len(suite.types)):
            case = state.offer[0, 1 + kind]
            if case < 0 or wishes[case].rank >= lowest:
                continue
            fits = not wishes[case].choosy or suite.setup[last, kind] <= suite.setup[kind, kind]
            fits &= wishes[case].room < 0 or wishes[case].room == now.room
            if case == now.forced or (fits and wishes[case].release <= now.slot):
                action, lowest = 1 + kind, wishes[case].rank
        take_turn(suite, days, state, 0, action)
    return now.reward


@inlined
def _near_miss(suite: Suite, days: Days, state: State) -> float:
    """Credit for a case that only just failed to start, which turns that cliff into a slope."""
    worth = credit = 0.0
    for case in range(days.queue[0, -1]):
        if suite.cases_are_interchangeable and state.outcomes[0, case].start < 0:
            kind = suite.types[days.cases[0, case].type]
            worth = max(worth, kind.utility + kind.unserved_cost)
    for room in state.rooms[0]:
        credit = max(credit, 1 - (max(0, room.free_at - suite.slots) + 1) / suite.time_unit)
    return worth * credit


@inlined
def _swap(wishes: np.ndarray, case: int, other: int) -> None:
    one, two = wishes[case], wishes[other]
    one.rank, two.rank = two.rank, one.rank
    one.release, two.release = two.release, one.release
    one.choosy, two.choosy = two.choosy, one.choosy


@inlined
def _keep_queue_order(days: Days, wishes: np.ndarray, case: int) -> None:
    kind = days.cases[0, case].type
    for placed in range(days.queue[0, kind] + 1, days.queue[0, kind + 1]):
        at = placed
        while at > days.queue[0, kind] and wishes[at - 1].rank > wishes[at].rank:
            _swap(wishes, at - 1, at)
            at -= 1


@inlined
def _mutate(suite: Suite, days: Days, wishes: np.ndarray, starts: np.ndarray) -> None:
    case, other = random.randrange(len(wishes)), random.randrange(len(wishes))
    for _ in range(random.randrange(8)):
        rival = random.randrange(len(wishes))
        if rival != case and abs(starts[rival] - starts[case]) < abs(starts[other] - starts[case]):
            other = rival
    move = random.random()
    if move < 0.35:
        _swap(wishes, case, other)
        if suite.cases_are_interchangeable:
            _keep_queue_order(days, wishes, other)
    elif move < 0.75:
        wishes[case].rank = wishes[other].rank + random.gauss(0, 1)
        wishes[case].release = 0
        wishes[case].choosy = random.random() < 0.2
    elif move < 0.8:
        wishes[case].release = 0
    elif move < 0.9:
        wishes[case].release = starts[case] + round(random.gauss(0, suite.time_unit / 3 + 1))
    else:
        wishes[case].choosy = 1 - wishes[case].choosy
    if suite.cases_are_interchangeable:
        _keep_queue_order(days, wishes, case)
    elif random.random() < 0.4:
        room = random.randrange(suite.rooms)
        wishes[case].room = room if suite.allowed[room, days.cases[0, case].type] else -1


@inlined
def _copy(wishes: np.ndarray, source: int, target: int) -> None:
    for case in range(wishes.shape[1]):
        wishes[target, case] = wishes[source, case]


@compiled
def _anneal(
    suite: Suite,
    days: Days,
    state: State,
    wishes: np.ndarray,
    starts: np.ndarray,
    heat: float,
    leniency: float,
    moves: int,
) -> None:
    """`wishes` holds the best, the current and a trial. `state` is left at the best."""
    best_reward = _play(suite, days, state, wishes[0])
    reward = -math.inf
    for move in range(moves):
        _copy(wishes, 1, 2)
        if move:
            _mutate(suite, days, wishes[2], starts)
        earned = _play(suite, days, state, wishes[2])
        tried = earned + leniency * _near_miss(suite, days, state)
        if earned > best_reward:
            best_reward = earned
            _copy(wishes, 2, 0)
        if tried - reward >= heat * math.log(1 - random.random()):
            reward = tried
            _copy(wishes, 2, 1)
            for case in range(len(starts)):
                start = state.outcomes[0, case].start
                starts[case] = suite.slots if start < 0 else start
    _play(suite, days, state, wishes[0])


@compiled
def _seed(seed: int) -> None:
    random.seed(seed)


def anneal(
    suite: Suite,
    days: Days,
    guess: np.ndarray,
    seconds: float,
    seed: int = 0,
    rooms: np.ndarray | None = None,
) -> Solution:
    """The best day found, starting from a `guess` at each case's start."""
    played = Simulator(suite, days)
    wishes, starts = np.zeros((3, len(guess)), WISH), guess.astype(np.int64)
    wishes["rank"], wishes["room"] = guess, -1 if rooms is None else rooms
    wishes["release"] = np.minimum(
        guess - suite.time_unit / 3, days.cases["reference"][0, : len(guess)]
    )
    _seed(seed)
    _anneal(suite, days, played.state, wishes, starts, 1.0, 0.0, 1)
    started, moves = time.monotonic(), 10
    while (spent := time.monotonic() - started) < seconds:
        heat = suite.reward_unit * HOTTEST * (COLDEST / HOTTEST) ** (spent / seconds)
        _anneal(suite, days, played.state, wishes, starts, heat, 1 - spent / seconds, moves)
        moves *= 2 if time.monotonic() - started - spent < SECONDS_A_ROUND / 2 else 1
    return as_solution(played)


def follow(suite: Suite, days: Days, starts: np.ndarray, rooms: np.ndarray) -> Solution:
    """The day that results from keeping to these starts and rooms as far as its rules allow."""
    played, wishes = Simulator(suite, days), np.zeros((3, len(starts)), WISH)
    wishes["rank"], wishes["release"], wishes["room"] = starts, starts, rooms
    _anneal(suite, days, played.state, wishes, starts.astype(np.int64), 1.0, 0.0, 0)
    return as_solution(played)
