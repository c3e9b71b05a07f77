"""A `RoomsVector` for Stable-Baselines3, whose vector interface is not Gymnasium's."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.vec_env import VecEnv


class Sb3Rooms(VecEnv):
    def __init__(self, rooms: VectorEnv) -> None:
        self.rooms = rooms
        rooms.metadata["autoreset_mode"] = AutoresetMode.SAME_STEP
        super().__init__(rooms.num_envs, rooms.single_observation_space, rooms.single_action_space)

    def reset(self) -> Any:
        seen, _ = self.rooms.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return seen

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        seen, rewards, ended, _, about = self.rooms.step(self._actions)
        infos = [{"masked_actions": count} for count in about["masked_actions"].tolist()]
        for row in np.flatnonzero(ended):
            infos[row] = {key: about["final_info"][key][row] for key in (*infos[row], "day_reward")}
            infos[row]["terminal_observation"] = about["final_obs"][row]
        return seen, rewards.astype(np.float32), ended, infos

    def env_method(self, method_name: str, *given: Any, indices: Any = None, **named: Any) -> Any:
        """For the methods that give a row for each environment, and for `schedule`."""
        method = getattr(self.rooms, method_name)
        if method_name == "schedule":
            return [method(row) for row in self._get_indices(indices)]
        rows = method(*given, **named)
        return rows if indices is None else [rows[row] for row in self._get_indices(indices)]

    def get_images(self) -> Any:
        return self.rooms.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.rooms, attr_name)] * len(self._get_indices(indices))

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.rooms, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False] * len(self._get_indices(indices))

    def close(self) -> None:
        self.rooms.close()
