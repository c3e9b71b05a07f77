"""Many days at once, as a Gymnasium vector environment that steps them in one kernel call."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from orrl.envs.actions import BatchActions
from orrl.envs.episodes import AnySource, Episodes
from orrl.envs.options import RENDER_MODES, Options
from orrl.envs.runner import take_place
from orrl.errors import InputError
from orrl.scenario import Scenario

MAX_ENVS = 65_536
_RESETS = (AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP)


class RoomsVector(VectorEnv):
    """`num_envs` copies of `RoomsGym`'s game. One whose day has ended starts another by itself.

    `reset(seed=s, options={"day": i})` starts days `i`, `i + 1`... of `orrl evaluate --seed s`.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": 4,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        scenario: AnySource = "paper",
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        if not (isinstance(num_envs, int | np.integer) and 1 <= num_envs <= MAX_ENVS):
            raise InputError(f"num_envs: {num_envs!r} is out of range. Use 1 to {MAX_ENVS:,}.")
        if autoreset_mode not in (*_RESETS, *(mode.value for mode in _RESETS)):
            raise InputError(f"autoreset_mode: {autoreset_mode!r} is not 'NextStep' or 'SameStep'.")
        chosen = Options.of(options, "RoomsVector")
        self.episodes = Episodes(scenario, chosen, take_place(), int(num_envs))
        self.num_envs, self.render_mode = int(num_envs), chosen.render_mode
        self.metadata = self.metadata | {"autoreset_mode": AutoresetMode(autoreset_mode)}
        self.single_observation_space = self.episodes.observation_space
        actions = self.episodes.view.action_count
        self.single_action_space = spaces.Discrete(actions)
        self.single_state_space = self.episodes.state_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space: BatchActions = BatchActions([actions] * self.num_envs)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """`seed` may be a list, and the option `reset_mask` picks the environments to reset."""
        options = dict(options or {})
        rows = self._rows_of(options.pop("reset_mask", None))
        seeds = seed.tolist() if isinstance(seed, np.ndarray | np.integer) else seed
        if isinstance(seeds, int) and len(rows) < self.num_envs:
            # As Gymnasium does. One seed for them all would change the others' later days too.
            seeds = range(seeds, seeds + self.num_envs)
        if isinstance(seeds, list | tuple | range):
            if len(seeds) != self.num_envs:
                raise InputError(
                    f"seed: give one number, or a list of {self.num_envs}, not of {len(seeds)}."
                )
            self.episodes.seed_rows({n: seeds[n] for n in rows.tolist() if seeds[n] is not None})
            seeds = None
        self.episodes.reset(seeds, options, rows)
        super().reset(seed=seeds)
        return self._observe(), self._infos()

    def _rows_of(self, reset_mask: Any) -> np.ndarray:
        mask = np.ones(self.num_envs, bool) if reset_mask is None else np.asarray(reset_mask)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask: give {self.num_envs} booleans, not {reset_mask!r:.60}.")
        if not (mask.all() or self.episodes.has_begun):
            raise InputError("reset_mask: no day has begun. Reset every environment first.")
        return np.flatnonzero(mask)

    @property
    def scenario(self) -> Scenario:
        return self.episodes.source.scenario

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        episodes, final = self.episodes, {}
        due = episodes.over.copy()
        rewards, ended = episodes.act(actions)
        if self.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP and ended.any():
            due, last = ended, np.full(self.num_envs, None)
            for row in np.flatnonzero(ended):
                blank = np.zeros(episodes.view.size, np.float32)
                last[row] = episodes.shown(blank, episodes.only_waiting)
            final = _of_rows({"final_obs": last, "final_info": self._infos(ended)}, ended)
        if due.any():
            episodes.begin(np.flatnonzero(due))
        return self._observe(), rewards, ended, np.zeros_like(ended), self._infos() | final

    def _observe(self) -> Any:
        self.action_space.legal = self.episodes.masks
        return self.episodes.shown(self.episodes.observations(), self.episodes.masks)

    def _infos(self, ended: np.ndarray | None = None) -> dict[str, Any]:
        """Of every row, or only of those whose days have `ended`."""
        episodes = self.episodes
        infos = {"masked_actions": episodes.masked_actions.copy()}
        if episodes.options.flat:
            masks = episodes.masks if ended is None else np.outer(ended, episodes.only_waiting)
            infos["action_mask"] = masks.astype(np.int8)
        infos = _of_rows(infos, np.ones(self.num_envs, bool) if ended is None else ended)
        if episodes.over.any():
            infos |= _of_rows({"day_reward": episodes.day_rewards * episodes.over}, episodes.over)
        return infos

    def action_masks(self) -> np.ndarray:
        """True for each legal action [environments, actions]."""
        return self.episodes.masks.copy()

    def state(self) -> np.ndarray:
        """What only a critic may see: it includes true durations and later arrivals."""
        return self.episodes.states()

    def schedule(self, index: int = 0) -> Any:
        """One environment's last finished day, as a DataFrame with the columns of cases.parquet."""
        from orrl.envs.display import schedule

        return schedule(self.episodes, index)

    def render(self) -> Any:
        """A Gantt chart for each environment: text, unless `render_mode` says otherwise."""
        from orrl.envs.display import render

        return tuple(render(self.episodes, row) for row in range(self.num_envs))

    def for_sb3(self) -> Any:
        """These environments as a Stable-Baselines3 `VecEnv`, which then steps them."""
        from orrl.envs.sb3 import Sb3Rooms

        return Sb3Rooms(self)


def _of_rows(infos: dict[str, Any], rows: np.ndarray) -> dict[str, Any]:
    """Gymnasium marks the rows that a key is for under `_key`."""
    return infos | {f"_{key}": rows.copy() for key in infos}
