"""What RLlib's own env runner needs to train on the `MultiAgentEnv`."""

from typing import Any

from orrl.envs.rllib import RoomsEnv
from orrl.training.networks.module import POLICY_ID

DAY_REWARD = "day_reward"


class TrainingEnv(RoomsEnv):
    """With the critic's state, and rewards in the critic's units."""

    def __init__(self, config: Any) -> None:
        # With the iteration for a second seed, a resumed run does not meet its first days again.
        options = {"critic_state": True, "scale_rewards": True, "seed": config["first_iteration"]}
        super().__init__({"source": config["source"], "view": config["view"], **options})


def log_day_reward(*, env: Any, env_index: int, metrics_logger: Any, **kwargs: Any) -> None:
    """RLlib's episode return counts the team's reward once for each room."""
    reward = float(env.envs[env_index].unwrapped.episodes.day_rewards[0])
    metrics_logger.log_value(DAY_REWARD, reward, reduce="mean", window=100)


def every_room_shares_one_policy(agent: str, episode: Any = None, **kwargs: Any) -> str:
    return POLICY_ID
