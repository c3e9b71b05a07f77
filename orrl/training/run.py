"""A whole training run: iterate, validate, and keep the best policy."""

import time
from pathlib import Path

from orrl import cluster
from orrl.policies import LearnedPolicy, load_policy, load_policy_file, rule_names
from orrl.policies.file import save_policy
from orrl.sim import DaySource
from orrl.training.monitor import Monitor
from orrl.training.record import RunRecord
from orrl.training.settings import Job
from orrl.training.trainer import Trainer, open_trainer

POLICY_FILE = "policy.safetensors"


def run_training(job: Job, source: DaySource, folder: Path, quiet: bool) -> LearnedPolicy:
    record = RunRecord(job=job)
    with cluster.ray_session(max(1, job.num_workers)), open_trainer(job, source) as trainer:
        _iterate(trainer, record, folder, quiet)
    return load_policy_file(folder / POLICY_FILE)


def _iterate(trainer: Trainer, record: RunRecord, folder: Path, quiet: bool) -> None:
    job = record.job
    rules = {name: trainer.validate(load_policy(name, trainer.source)) for name in rule_names()}
    record.best_rule = max(rules, key=lambda name: rules[name]["reward"])
    record.best_rule_validation_reward = rules[record.best_rule]["reward"]
    trainer.warm_up()
    record.save(folder)
    started = time.monotonic() - record.loop_seconds
    progress = job.progress(record.iterations, record.loop_seconds)
    with Monitor(folder, record, rules[record.best_rule], quiet) as monitor:
        while progress < 1:
            step = trainer.step(progress)
            record.iterations += 1
            record.decisions += step.decisions
            record.training_seconds += step.seconds
            record.loop_seconds = time.monotonic() - started
            progress = job.progress(record.iterations, record.loop_seconds)
            record.finished = progress == 1
            validation = None
            due = record.iterations % job.settings.validate_every == 0
            if due or record.finished or not record.curve:
                validation = _keep_if_best(trainer, record, folder)
                record.save(folder)
            monitor.show(step, validation, progress)


def _keep_if_best(trainer: Trainer, record: RunRecord, folder: Path) -> dict[str, float]:
    policy = trainer.policy()
    validation = trainer.validate(policy)
    point = {"iteration": record.iterations, "decisions": record.decisions}
    record.curve.append({**point, "seconds": round(record.loop_seconds, 2), **validation})
    best = record.best_validation_reward
    if best is None or validation["reward"] > best:
        record.best_iteration, record.best_validation_reward = (
            record.iterations,
            validation["reward"],
        )
        asked = record.job.model_dump(mode="json", exclude={"scenario"})
        policy.training = {**asked, **point, "validation_reward": validation["reward"]}
        save_policy(policy, folder / POLICY_FILE)
    return validation
