"""What an environment needs to know of the RLlib runner that builds it.

RLlib gives every sub-environment the same config, seeds that overlap between workers, and nothing
at all through a wrapper or a registered name. So the runner is looked for among the callers.
"""

from itertools import count
from typing import Any

from orrl.errors import InputError
from orrl.internals import LibraryChanged, callers_in, require_names

_CHECK = "check_multiagent_environments"
_RUNNERS = ("ray.rllib.env.multi_agent_env_runner", "ray.rllib.env.single_agent_env_runner")


def is_being_checked() -> bool:
    """RLlib's check resets every new environment with one fixed seed."""
    return any(frame.f_code.co_name == _CHECK for frame in callers_in("ray.rllib"))


def take_place(config: object = None) -> tuple[int, int, int]:
    """The worker, the sub-environment, and whether it evaluates. All 0 outside RLlib."""
    runner = _calling_runner()
    if runner is None:
        return getattr(config, "worker_index", 0) or 0, getattr(config, "vector_index", 0) or 0, 0
    if not hasattr(runner, "_orrl_envs"):
        require_names(runner, "worker_index", "_try_env_step")
        runner._orrl_envs = count()
        _keep_messages(runner)
    return runner.worker_index or 0, next(runner._orrl_envs), int(runner.config.in_evaluation)


def _calling_runner() -> Any:
    """A runner that went unnoticed would give all its environments the same days."""
    if not (frames := callers_in("ray.rllib")):
        return None
    require_names("ray.rllib.utils.pre_checks.env", _CHECK)
    for module in _RUNNERS:
        require_names(module)
    for frame in frames:
        function = frame.f_code.co_name
        if function == "make_env":
            return frame.f_locals["self"]
        if function == "make_module":  # a network may make an environment of its own
            break
        if function == "__init__" and frame.f_globals["__name__"] in _RUNNERS:
            raise LibraryChanged("RLlib's runners building their environments in make_env")
    return None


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
