"""A fixed number of days in play, a row each: the game behind every adapter."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from orrl.envs.actions import Actions
from orrl.envs.options import STREAMS, Options, warn_of_unknown
from orrl.envs.runner import is_being_checked
from orrl.envs.supply import DaySupply, Seed, at_dawn, checked_seed
from orrl.errors import InputError
from orrl.planning import day_source
from orrl.scenario import Scenario, load_scenario
from orrl.scenario.world import World, load_shift
from orrl.sim import DaySource, Stream
from orrl.sim.simulator import masked_text
from orrl.views import Choices, View, view_of
from orrl.views.features import FEATURE_LIMIT

AnySource = str | Path | Scenario | DaySource


def view_spaces(view: View, own_features: int = 0) -> dict[str, spaces.Box]:
    """What an actor may see, and the `state` that only a critic may."""
    return {
        "observation": spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, (own_features + view.size,)),
        "action_mask": spaces.Box(0, 1, (view.action_count,), np.int8),
        "state": spaces.Box(-np.inf, np.inf, (view.critic_size,)),
    }


class _Look(NamedTuple):
    observations: np.ndarray
    masks: np.ndarray
    choices: Choices  # of the live rows only


class Episodes:
    """A row whose day is over, or has no choice to make, sees zeros and can only wait."""

    def __init__(
        self, scenario: AnySource, options: Options, place: Sequence[int], count: int = 1
    ) -> None:
        if not isinstance(scenario, DaySource):
            scenario = day_source(load_scenario(scenario))
        if options.shift is not None:
            scenario = scenario.within(World(load_shift(options.shift)))
        source = self.source = scenario
        self.options, self.count = options, count
        self.view = view_of(source.suite, options.view)
        seen, mask, self.state_space = view_spaces(self.view).values()
        both: dict[str, spaces.Space] = {options.observation_key: seen, "action_mask": mask}
        self.observation_space = seen if options.flat else spaces.Dict(both)
        self.action_space = Actions(self.view.action_count)
        self.only_waiting = np.arange(self.view.action_count) == 0
        self.reward_unit = source.suite.reward_unit if options.scale_rewards else 1.0
        stream = STREAMS[options.days]
        self.simulator, self.finished = (
            at_dawn(source, 0, range(1), stream).select(np.zeros(count, int)) for _ in range(2)
        )
        self.has_begun = False
        self.over, self.has_finished = np.zeros((2, count), bool)
        self.masked_actions = np.zeros(count, np.int64)  # today
        self._paid = np.zeros(count)
        self._supply = DaySupply(source, stream, place, count)
        self._own_supplies: dict[int, DaySupply] = {}  # of the rows that were seeded one by one
        self._test_seeds = np.zeros(count, np.int64)
        if options.seed is not None:
            self._reseed(options.seed)
        self._moved()

    def _mixed(self, seed: Seed) -> list[int]:
        numbers = checked_seed(seed)
        is_new = self.options.seed not in (None, *numbers)
        return numbers + (checked_seed(self.options.seed or 0) if is_new else [])

    def _reseed(self, seed: Seed) -> None:
        numbers = self._mixed(seed)
        self._supply.restart(numbers)
        self._test_seeds[:], self._own_supplies = numbers[0], {}

    def seed_rows(self, seeds: Mapping[int, int]) -> None:
        """Each of these rows will play the days that a lone environment does with its seed."""
        for row, numbers in {row: self._mixed(seed) for row, seed in seeds.items()}.items():
            self._own_supplies[row], self._test_seeds[row] = self._supply.like(numbers), numbers[0]

    def reset(
        self, seed: Seed | None, options: Mapping[str, Any] | None, rows: np.ndarray | None = None
    ) -> None:
        """Start new days, or with a `day` option the test days from that one on."""
        warn_of_unknown(options or (), ["day", "reset_mask"][: 1 + (rows is not None)], "reset")
        day, rows = (options or {}).get("day"), np.arange(self.count) if rows is None else rows
        if day is not None and not (isinstance(day, int | np.integer) and 0 <= day < 2**53):
            raise InputError(f"day: {day!r} is out of range. Use 0 or a positive whole number.")
        if seed is not None and not is_being_checked():
            self._reseed(seed)
        if day is None:
            self.begin(rows)
            return
        for test_seed in np.unique(self._test_seeds[rows]).tolist():
            some = rows[self._test_seeds[rows] == test_seed]
            numbers = range(int(day + some[0]), int(day + some[-1]) + 1)
            drawn = at_dawn(self.source, test_seed, numbers, Stream.TEST)
            self.simulator.take(some, drawn, some - some[0])
        self._begun(rows)

    def begin(self, rows: np.ndarray) -> None:
        shared = rows
        if own := self._own_supplies:
            for row in own.keys() & rows.tolist():
                own[row].fill(self.simulator, np.array([row]))
            shared = np.array([row for row in rows.tolist() if row not in own], int)
        self._supply.fill(self.simulator, shared)
        self._begun(rows)

    def _begun(self, rows: np.ndarray) -> None:
        self.has_begun, self.over[rows] = True, False
        self._paid[rows] = self.masked_actions[rows] = 0
        self._moved()

    def _moved(self) -> None:
        self._looked: _Look | None = None

    def _look(self) -> _Look:
        """Built when it is first needed, because a step may also begin new days."""
        if self._looked is None:
            seen, choices = self.view.look(self.simulator)
            masks = self._every_row(choices.masks, self.only_waiting)
            self._looked = _Look(self._every_row(seen), masks, choices)
        return self._looked

    @property
    def masks(self) -> np.ndarray:
        return self._look().masks

    @property
    def day_rewards(self) -> np.ndarray:
        """Of each row's last finished day, in the scenario's own units."""
        return self.finished.rewards

    def observations(self) -> np.ndarray:
        return self._look().observations

    def states(self) -> np.ndarray:
        return self._every_row(self.view.critic_state(self.simulator))

    def _every_row(self, of_live: np.ndarray, of_others: np.ndarray | int = 0) -> np.ndarray:
        if len(of_live) == self.count:
            return of_live
        rows = np.full((self.count, of_live.shape[1]), of_others, of_live.dtype)
        rows[self.simulator.live] = of_live
        return rows

    def shown(self, observations: np.ndarray, masks: np.ndarray) -> Any:
        """As a member of the observation space, or a batch of them."""
        if self.options.flat:
            return observations
        return {self.options.observation_key: observations, "action_mask": masks.astype(np.int8)}

    def act(self, actions: Any, forgive: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Take each row's turn. Gives what its team earned, and whether that ended its day."""
        if not self.has_begun:
            raise InputError("step: no day has begun. Call reset() first.")
        simulator = self.simulator
        legal = self._legal(actions, forgive or self.options.masked == "wait")
        simulator.step(self._look().choices.for_kernel(simulator, legal))
        earned, self._paid = simulator.rewards - self._paid, simulator.rewards.copy()
        ended = (simulator.state.progress["room"] < 0) & ~self.over
        if ended.any():
            rows = np.flatnonzero(ended)
            self.finished.take(rows, simulator, rows)
            self.over |= ended
            self.has_finished |= ended
        self._moved()
        return earned / self.reward_unit, ended

    def _legal(self, given: Any, forgive: bool) -> np.ndarray:
        """The live rows' actions. A forgiven one waits, or else takes the first legal action."""
        actions, live = np.asarray(given), self.simulator.live
        whole = actions.dtype.kind in "iub" or (
            actions.dtype.kind == "f" and np.isfinite(actions).all() and not (actions % 1).any()
        )
        if actions.size != self.count or not whole:
            wanted = "one whole number" if self.count == 1 else f"{self.count} whole numbers"
            raise InputError(f"step: the action must be {wanted}, not {given!r:.60}.")
        actions = actions.ravel()[live].astype(np.int64)
        exists = (actions >= 0) & (actions < self.masks.shape[1])
        illegal = ~(exists & self.masks[live, actions * exists])
        if not illegal.any():
            return actions
        refused = ~exists if forgive else illegal
        if refused.any():
            raise self._refusal(live[refused][0], actions[refused][0])
        self.masked_actions[live] += illegal
        return np.where(illegal, self.masks[live].argmax(axis=1), actions)

    def _refusal(self, row: int, action: int) -> InputError:
        scenario, now = self.source.scenario, self.simulator.state.progress[row]
        where = f"room_{now['room']} at {scenario.clock(now['slot'])}"
        if self.count > 1:
            where = f"Environment {row}, {where}"
        return InputError(
            f"{where}: {masked_text(action, self.masks[row])} Choose under the action "
            'mask, or make the environment with masked="wait".'
        )
