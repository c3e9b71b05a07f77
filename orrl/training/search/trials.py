"""Running trials side by side with Ray Tune, one on each CPU. Searches and studies both do."""

from functools import partial
from pathlib import Path
from typing import Any

from ray import tune

from orrl import cluster
from orrl.cores import usable_cores

# Ctrl-C and the output folder stay ours.
_TUNE_ENVIRONMENT = {
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
}


class Books(tune.Callback):
    """Tune pickles its callbacks, to restore them. Nothing is resumed in that way here."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return tune.Callback, ()

    def __deepcopy__(self, memo: object) -> "Books":
        return self


def run_trials(
    work: partial[None],
    storage: Path,
    books: Books,
    address: str | None,
    space: dict[str, Any] | None = None,
    **how: Any,
) -> None:
    """Each trial's config has its number, as `trial`. One whose process dies is tried once more."""
    with (
        cluster.ray_session(usable_cores(), address) as cpus,
        cluster.environment(**_TUNE_ENVIRONMENT),
    ):
        tune.Tuner(
            tune.with_parameters(work.func, **work.keywords),
            param_space=space,
            tune_config=tune.TuneConfig(
                max_concurrent_trials=cpus,
                reuse_actors=True,
                trial_dirname_creator=lambda trial: f"trial-{trial.config['trial']}",
                **how,
            ),
            run_config=tune.RunConfig(
                name=storage.name,
                storage_path=str(storage.parent),
                verbose=0,
                callbacks=[books],
                failure_config=tune.FailureConfig(max_failures=1),
            ),
        ).fit()


def error_of(trial: Any) -> str:
    """From Tune's own file. `trial.get_error` reads a copy that is made only now and then."""
    last = Path(trial.error_file).read_text(errors="replace").strip().rpartition("\n")[2]
    died = "Its process died, and again when it was retried. It may have run out of memory."
    return died if last.startswith("The actor is dead") else last
