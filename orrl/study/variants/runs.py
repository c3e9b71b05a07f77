"""Training and scoring a study's runs, side by side through Ray Tune."""

import shutil
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ray import tune

from orrl.errors import InputError
from orrl.evaluation.compare import compare
from orrl.evaluation.metrics import means_in_minutes
from orrl.evaluation.verdict import warnings_about
from orrl.imports import described
from orrl.planning import day_source
from orrl.planning.planned_pool import for_training
from orrl.policies import Policy, every_rule, load_policy_file
from orrl.policies.rules import rule_names
from orrl.sim import DaySource, Stream
from orrl.study.variants.store import Run, Scored
from orrl.training.objective.limits import unmet_text
from orrl.training.objective.settings import Job
from orrl.training.runs.record import load_record
from orrl.training.search.trials import Books, error_of, run_trials


def _trained(run: Run, job: Job) -> Policy:
    from orrl.training.runs.monitor import Monitor
    from orrl.training.runs.run import open_run

    if not ((run.folder / "run.json").exists() and load_record(run.folder).finished):
        job = job.model_copy(update={"seed": job.seed + run.seed})
        sources = [day_source(scenario) for scenario in job.scenarios]
        with (
            open_run(job, sources, run.folder, run.cell.own, run.cell.policy(run.seed)) as training,
            Monitor(run.folder, training.record, training.rule_scores, quiet=True) as monitor,
        ):
            for step, validation in training.steps():
                monitor.show(step, validation, training.progress)
                if validation:
                    tune.report({"share": training.progress})
    return load_policy_file(run.folder, own=run.cell.own)


def _do_run(config: dict[str, Any], runs: Sequence[Run], folders: list[str]) -> None:
    """`folders` are those in which the study's own process looks for code."""
    sys.path += [one for one in folders if one not in sys.path]
    run = runs[config["trial"]]
    cell, scores = run.cell, run.scores()
    tune.report({"share": 0})  # or Tune would print that this trial had no result
    try:
        policy: Any = _trained(run, cell.job) if cell.job else cell.policy(run.seed)
        name = policy.name if policy.name in rule_names() else cell.variant
        unmet = unmet_text(policy.training) if cell.job else None
        for test in (test for test in cell.tests if test.key not in scores.tests):
            results = compare(test.source, {name: policy}, test.days, run.seed)
            means = {k: means_in_minutes(results.scenario, v) for k, v in results.scores.items()}
            said = unmet and f"Warning: {unmet}", *warnings_about(results, name), *results.cautions
            scores.tests[test.key] = Scored(
                means=means[name],
                rules={rule: means[rule] for rule in results.rules},
                warnings=list(filter(None, said)),
            )
        scores.error = ""
    except Exception as error:
        scores.error = str(error) if isinstance(error, InputError) else described(error)
    run.save(scores)


class _Books(Books):
    def __init__(
        self, runs: Sequence[Run], on_end: Callable[[Run], None], on_step: Callable[[float], None]
    ) -> None:
        self._runs, self._on_end, self._on_step = runs, on_end, on_step
        self._shares = [0.0] * len(runs)

    def _note(self, trial: Any, share: float) -> None:
        self._shares[trial.config["trial"]] = share
        self._on_step(sum(self._shares))

    def on_trial_result(self, *, trial: Any, result: dict[str, Any], **info: Any) -> None:
        self._note(trial, 0.99 * result["share"])

    def on_trial_complete(self, *, trial: Any, **info: Any) -> None:
        self._note(trial, 1)
        self._on_end(self._runs[trial.config["trial"]])

    def on_trial_error(self, *, trial: Any, **info: Any) -> None:
        run = self._runs[trial.config["trial"]]
        run.save(run.scores().model_copy(update={"error": error_of(trial)}))
        self.on_trial_complete(trial=trial)


def _prepare(source: DaySource, job: Job | None) -> None:
    """Plans and rules go into the cache here, once, and not in every run."""
    every_rule(source)
    if job:
        for_training([day_source(one) for one in job.scenarios], job.settings.planned_lists)
    for stream in Stream if job else [Stream.TEST]:
        source.pool.plans(stream, range(source.pool.size))


def do_runs(
    runs: Sequence[Run],
    folder: Path,
    address: str | None,
    on_end: Callable[[Run], None],
    on_step: Callable[[float], None],
) -> None:
    """Each saves its scores, or else its error. `on_step` hears how many runs' work is done."""
    for cell in {id(run.cell): run.cell for run in runs}.values():
        _prepare(cell.source, cell.job)
    runs = sorted(runs, key=lambda run: run.cell.job is None)  # short ones last, to fill the gaps
    storage = folder.resolve() / ".tune"  # nothing in it is ever read
    try:
        work = partial(_do_run, runs=runs, folders=[*sys.path, str(Path.cwd())])
        space = {"trial": tune.grid_search(list(range(len(runs))))}
        run_trials(work, storage, _Books(runs, on_end, on_step), address, space)
    finally:
        shutil.rmtree(storage, ignore_errors=True)
