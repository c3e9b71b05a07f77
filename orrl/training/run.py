"""A whole training run: iterate, validate, keep the best policy, and save checkpoints."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from orrl import cluster
from orrl.errors import InputError
from orrl.files import exclusive_use
from orrl.policies import LearnedPolicy, every_rule, load_policy_file
from orrl.policies.file import POLICY_FILE, save_policy
from orrl.sim import DaySource
from orrl.training.checkpoint import load_checkpoint, save_checkpoint
from orrl.training.global_state import global_state_kept
from orrl.training.module_check import check_module
from orrl.training.monitor import Monitor
from orrl.training.own_module import OwnNetwork
from orrl.training.record import RunRecord
from orrl.training.settings import Job
from orrl.training.trainer import Step, Trainer, open_trainer

# So that a first usable policy is on disk within seconds.
EARLY_VALIDATIONS = (1, 5, 10, 20)


class Run:
    def __init__(self, trainer: Trainer, record: RunRecord, folder: Path) -> None:
        self.trainer, self.record, self.folder = trainer, record, folder
        rules = {name: trainer.validate(rule) for name, rule in every_rule(trainer.source).items()}
        record.best_rule = max(rules, key=lambda name: rules[name]["reward"])
        self.rule_scores = rules[record.best_rule]
        record.best_rule_validation_reward = self.rule_scores["reward"]
        self._best_score = -math.inf
        if (folder / POLICY_FILE).exists():
            # It is saved before the checkpoint, so it may be the newer of the two.
            kept = load_policy_file(folder, own=trainer.own).training
            record.best_iteration, record.best_validation_reward = (
                kept["iteration"],
                kept["validation_reward"],
            )
            self._best_score = kept.get("score", kept["validation_reward"])

    @property
    def progress(self) -> float:
        return self.record.job.progress(self.record.iterations, self.record.loop_seconds)

    def steps(self) -> Iterator[tuple[Step, dict[str, float] | None]]:
        """Train to the end. Yields each iteration, with its validation if it had one."""
        record = self.record
        record.finished = self.progress == 1
        record.save(self.folder)
        started = time.monotonic() - record.loop_seconds
        while not record.finished:
            step = self.trainer.step(self.progress)
            record.iterations += 1
            record.decisions += step.decisions
            record.training_seconds += step.seconds
            record.loop_seconds = time.monotonic() - started
            record.finished = self.progress == 1
            due = record.iterations % record.job.settings.validate_every == 0
            validation = None
            if due or record.finished or record.iterations in EARLY_VALIDATIONS:
                validation = self._keep_if_best()
                save_checkpoint(self.folder, record, self.trainer.algorithm.learner)
                record.save(self.folder)
            yield step, validation

    def _keep_if_best(self) -> dict[str, float]:
        record, (policy, validation) = self.record, self.trainer.best_policy()
        point = {"iteration": record.iterations, "decisions": record.decisions}
        record.curve.append({**point, "seconds": round(record.loop_seconds, 2), **validation})
        reward, score = validation["reward"], validation["score"]
        if score > self._best_score:
            self._best_score = score
            record.best_iteration, record.best_validation_reward = record.iterations, reward
            asked = record.job.model_dump(mode="json", exclude={"scenario"})
            policy.training = {**asked, **point, "validation_reward": reward, "score": score}
            save_policy(policy, self.folder / POLICY_FILE)
        return validation


@contextmanager
def open_run(job: Job, source: DaySource, folder: Path, own: OwnNetwork | None) -> Iterator[Run]:
    """Go on from the folder's checkpoint if it has one. Needs a running Ray."""
    checkpoint = load_checkpoint(folder)
    record = checkpoint.record.model_copy(update={"job": job}) if checkpoint else RunRecord(job=job)
    with open_trainer(job, source, record.iterations, own) as trainer:
        if checkpoint:
            checkpoint.restore(trainer.algorithm.learner)
            trainer.algorithm.env_runner_group.sync_weights(
                from_worker_or_learner_group=trainer.algorithm.learner_group, inference_only=True
            )
        trainer.warm_up()
        yield Run(trainer, record, folder)


def run_training(
    job: Job,
    source: DaySource,
    folder: Path,
    quiet: bool,
    address: str | None,
    own: OwnNetwork | None,
) -> LearnedPolicy:
    if own:
        check_module(own, source, job.settings.width)
        if (folder / POLICY_FILE).exists():
            load_policy_file(folder, own=own)  # the class may have been edited since
    with (
        global_state_kept(),
        exclusive_use(folder),
        cluster.ray_session(max(1, job.num_workers), address) as cpus,
    ):
        if job.num_workers > cpus:
            raise InputError(
                f"num_workers: the cluster has {cpus} CPUs, too few for {job.num_workers}. Lower "
                "it, or add nodes."
            )
        with (
            open_run(job, source, folder, own) as run,
            Monitor(folder, run.record, run.rule_scores, quiet) as monitor,
        ):
            for step, validation in run.steps():
                monitor.show(step, validation, run.progress)
    return load_policy_file(folder, own=own)
