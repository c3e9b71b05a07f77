"""What RLlib's own env runner needs to train on the `MultiAgentEnv`."""

from typing import Any

import numpy as np

from orrl.envs.rllib import RoomsEnv
from orrl.sim import Stream

DAY_REWARD = "day_reward"


class TrainingEnv(RoomsEnv):
    """Training days, and rewards in the critic's units."""

    def __init__(self, config: Any) -> None:
        source = config["source"]
        super().__init__({"source": source, "critic_state": True})
        self.reward_unit = source.suite.reward_unit
        self.episodes.seed, self.episodes.stream = config["seed"], Stream.TRAINING
        self._whereabouts = [getattr(config, "worker_index", 0) or 0, config["first_iteration"]]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        # RLlib's seeds overlap between workers, so each env takes its own distant stretch of days.
        if seed is not None:
            rng = np.random.default_rng([seed, *self._whereabouts])
            self.episodes.next_day = int(rng.integers(2**40))
        return super().reset()


def log_day_reward(*, env: Any, env_index: int, metrics_logger: Any, **kwargs: Any) -> None:
    """RLlib's episode return counts the team's reward once for each room."""
    reward = env.envs[env_index].unwrapped.episodes.reward
    metrics_logger.log_value(DAY_REWARD, reward, reduce="mean", window=100)
