"""Search PPO's settings with Ray Tune: Optuna proposes trials, and ASHA stops the weak ones."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from optuna import distributions
from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search.optuna import OptunaSearch

from orrl.files import exclusive_use, write_atomically
from orrl.planning import day_source
from orrl.policies import Policy, every_rule, load_policy_file
from orrl.policies.file import POLICY_FILE, OwnCode, save_policy
from orrl.sim import DaySource
from orrl.training.objective.settings import MOST_JUDGED_SUITES, Job, Settings, settings_toml
from orrl.training.search.record import START_FILE, SearchRecord, Trial, trial_folder
from orrl.training.search.space import SettingRange, Space, parse_space
from orrl.training.search.trials import Books, error_of, run_trials
from orrl.version import versions

SCORE = "best_validation_reward"
MERIT = (
    "merit"  # what the search raises: that reward with any hook's term, unless a limit is not met
)


def _distribution(key: str, values: SettingRange | list[Any]) -> distributions.BaseDistribution:
    if isinstance(values, list):
        return distributions.CategoricalDistribution(values)
    if isinstance(getattr(Settings(), key), float):
        return distributions.FloatDistribution(values.low, values.high, values.log)
    return distributions.IntDistribution(int(values.low), int(values.high), values.log)


def _merit(reward: float, shortfall: float) -> float:
    return reward - 1e6 * shortfall


def _train_trial(
    config: dict[str, Any],
    sources: list[DaySource],
    space: Space,
    job: Job,
    folder: Path,
    own: OwnCode,
) -> None:
    from orrl.training.runs.run import open_run
    from orrl.training.search.trial_curves import trial_curves

    number, point = config["trial"], {key: config[key] for key in space.varied}
    job = job.model_copy(update={"settings": space.settings(point)})
    start = load_policy_file(folder / START_FILE, own=own) if job.start_from else None
    curves = folder / "tensorboard" / f"trial-{number}"
    with (
        open_run(job, sources, trial_folder(folder, number), own, start) as run,
        trial_curves(curves, point, SCORE, run.record.iterations) as add_to_curves,
    ):

        def standing() -> dict[str, Any]:
            # Rounded down, so that 100 means finished.
            done = {"iterations": run.record.iterations, "percent_done": int(100 * run.progress)}
            reward = run.record.best_validation_reward or 0.0
            best = {SCORE: reward, "best_added": run.added, "shortfall": run.shortfall}
            return {**done, **best, MERIT: _merit(reward + run.added, run.shortfall)}

        if run.progress == 1:
            tune.report(standing())
        for _, validation in run.steps():
            if validation:
                add_to_curves(run.record.iterations, validation | standing())
                tune.report(validation | standing())


class _NumberedSearch(OptunaSearch):
    """Runs unfinished trials again under their old numbers, so they find their checkpoints."""

    def __init__(self, search: SearchRecord, space: Space) -> None:
        self.unfinished = [
            n for n, trial in enumerate(search.trials) if trial.status == "unfinished"
        ]
        self.next_number = len(search.trials)
        super().__init__(
            {key: _distribution(key, values) for key, values in space.varied.items()},
            metric=MERIT,
            mode="max",
            points_to_evaluate=[search.trials[number].point for number in self.unfinished],
            sampler=optuna.samplers.TPESampler(
                n_startup_trials=6, seed=(search.seed + self.next_number) % 2**32
            ),
        )
        for trial in search.trials:
            if trial.status != "unfinished" and trial.validation_reward is not None:
                self.add_evaluated_point(
                    trial.point, _merit(trial.validation_reward + trial.added, trial.shortfall)
                )

    def suggest(self, trial_id: str) -> dict[str, Any]:
        if not self.unfinished:
            self.unfinished, self.next_number = [self.next_number], self.next_number + 1
        return {**super().suggest(trial_id), "trial": self.unfinished.pop(0)}


class _Bookkeeper(Books):
    def __init__(
        self,
        search: SearchRecord,
        space: Space,
        folder: Path,
        on_trial: Callable[[int, Trial], None],
    ) -> None:
        self.search, self.space, self.folder, self.on_trial = search, space, folder, on_trial

    def _entry(self, trial: Any) -> Trial:
        return self.search.trials[trial.config["trial"]]

    def on_step_end(self, iteration: int, trials: list[Any], **info: Any) -> None:
        for trial in trials:
            if trial.config["trial"] == len(self.search.trials):
                self.search.trials.append(
                    Trial(point={key: trial.config[key] for key in self.space.varied})
                )
                self.search.save(self.folder)

    def on_trial_result(
        self, iteration: int, trials: list[Any], trial: Any, result: dict[str, Any], **info: Any
    ) -> None:
        entry = self._entry(trial)
        kept = result[SCORE], result["best_added"], result["shortfall"]
        improved = kept != (entry.validation_reward, entry.added, entry.shortfall)
        entry.iterations = result["iterations"]
        entry.validation_reward, entry.added, entry.shortfall = kept
        self.search.save(self.folder)
        if improved:
            self.publish_best()

    def on_trial_complete(self, iteration: int, trials: list[Any], trial: Any, **info: Any) -> None:
        entry = self._entry(trial)
        entry.status = "finished" if trial.last_result["percent_done"] == 100 else "stopped early"
        self._close(trial)

    def on_trial_error(self, iteration: int, trials: list[Any], trial: Any, **info: Any) -> None:
        entry = self._entry(trial)
        entry.status, entry.error = "failed", error_of(trial)
        self._close(trial)

    def _close(self, trial: Any) -> None:
        self.search.save(self.folder)
        self.on_trial(trial.config["trial"], self._entry(trial))

    def publish_best(self) -> None:
        for best in self.search.ranking()[:1]:
            policy = trial_folder(self.folder, best) / POLICY_FILE
            write_atomically(self.folder / POLICY_FILE, policy.read_bytes())
            write_atomically(
                self.folder / "settings.toml",
                settings_toml(self.space.settings(self.search.trials[best].point)),
            )


def run_search(
    search: SearchRecord,
    folder: Path,
    time_budget: float | None,
    address: str | None,
    on_trial: Callable[[int, Trial], None],
    own: OwnCode,
    start: Policy | None,
) -> None:
    """Run the trials that the record still lacks, one on each CPU."""
    if search.trials_left <= 0:
        return
    space, folder = parse_space(search.space, folder, search.defaults), folder.resolve()
    job = search.job({})
    sources = [day_source(scenario) for scenario in job.scenarios]
    if own.network:
        from orrl.training.networks.module_check import check_module

        check_module(own.network, sources[0], job)
    for source in sources[:MOST_JUDGED_SUITES]:
        every_rule(source)  # fitted once here, not in every trial
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    books = _Bookkeeper(search, space, folder, on_trial)
    with exclusive_use(folder):
        if start:
            from orrl.training.runs.imitation import starting_network

            first = starting_network(start, job, sources, own)
            save_policy(first, folder / START_FILE)
        search.versions = versions()
        search.save(folder)
        run_trials(
            partial(_train_trial, sources=sources, space=space, job=job, folder=folder, own=own),
            folder / "tensorboard",
            books,
            address,
            metric=MERIT,
            mode="max",
            search_alg=_NumberedSearch(search, space),
            scheduler=ASHAScheduler("percent_done", max_t=101, grace_period=20, reduction_factor=2),
            num_samples=search.trials_left,
            time_budget_s=time_budget,
        )
        books.publish_best()
