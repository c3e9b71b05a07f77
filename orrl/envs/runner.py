"""What an environment needs to know of the RLlib runner that builds it.

RLlib gives every sub-environment the same config, seeds that overlap between workers, and nothing
at all through a wrapper or a registered name. So the runner is looked for among the callers.
"""

import traceback
from itertools import count
from types import FrameType
from typing import Any

from orrl.errors import InputError


def _rllib_caller(function: str) -> FrameType | None:
    for frame, _ in traceback.walk_stack(None):
        inside = frame.f_globals.get("__name__", "").startswith("ray.rllib.")
        if inside and frame.f_code.co_name == function:
            return frame
    return None


def is_being_checked() -> bool:
    """RLlib's check resets every new environment with one fixed seed."""
    return _rllib_caller("check_multiagent_environments") is not None


def take_place(config: object = None) -> tuple[int, int, int]:
    """The worker, the sub-environment, and whether it evaluates. All 0 outside RLlib."""
    frame = _rllib_caller("make_env")
    if frame is None:
        return getattr(config, "worker_index", 0) or 0, getattr(config, "vector_index", 0) or 0, 0
    runner = frame.f_locals["self"]
    if not hasattr(runner, "_orrl_envs"):
        runner._orrl_envs = count()
        _keep_messages(runner)
    return runner.worker_index or 0, next(runner._orrl_envs), int(runner.config.in_evaluation)


def _keep_messages(runner: Any) -> None:
    """The runner replaces an environment's error by a RuntimeError without a message."""
    step = runner._try_env_step

    def step_and_tell(actions: Any) -> Any:
        try:
            return step(actions)
        except RuntimeError as error:
            if isinstance(error.__cause__, InputError):
                error.args = error.__cause__.args
            raise

    runner._try_env_step = step_and_tell
