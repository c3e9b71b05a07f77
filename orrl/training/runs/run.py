"""A whole training run: iterate, validate, keep the best policy, and save checkpoints."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from orrl import cluster
from orrl.errors import InputError
from orrl.files import exclusive_use
from orrl.policies import LearnedPolicy, Policy, load_policy_file
from orrl.policies.experience import ranges_of
from orrl.policies.file import POLICY_FILE, OwnCode, save_policy
from orrl.sim import DaySource
from orrl.training.networks.module_check import check_module
from orrl.training.objective.limits import shortfall
from orrl.training.objective.settings import Job
from orrl.training.objective.validation import ADDED, LIMITED, Scores, limited
from orrl.training.runs.checkpoint import load_checkpoint, save_checkpoint
from orrl.training.runs.global_state import global_state_kept
from orrl.training.runs.imitation import starting_network
from orrl.training.runs.monitor import Monitor
from orrl.training.runs.record import RunRecord
from orrl.training.runs.trainer import Step, Trainer, open_trainer
from orrl.version import versions

# So that a first usable policy is on disk within seconds.
EARLY_VALIDATIONS = (1, 5, 10, 20)


class Run:
    def __init__(
        self, trainer: Trainer, record: RunRecord, folder: Path, start: LearnedPolicy | None
    ) -> None:
        self.trainer, self.record, self.folder = trainer, record, folder
        record.versions, rules = versions(), trainer.validation.of_rules()
        record.best_rule = max(rules, key=lambda name: rules[name]["reward"])
        self.rule_scores = rules[record.best_rule]
        record.best_rule_validation_reward = self.rule_scores["reward"]
        self._best_rank: tuple[float, ...] = (-math.inf, 0, 0)
        self.added = 0.0  # by a reward hook, for the policy kept
        self._seen = ranges_of(record.job.scenarios, start.training.get("seen") if start else None)
        if (folder / POLICY_FILE).exists():
            # It is saved before the checkpoint, so it may be the newer of the two.
            kept = load_policy_file(folder, own=trainer.own).training
            reward = kept["validation_reward"]
            record.best_iteration, record.best_validation_reward = kept["iteration"], reward
            scores = {"reward": reward, "score": kept.get("score", reward)}
            scores |= {LIMITED + name: v for name, v in kept.get("measures", {}).items()}
            self._best_rank = trainer.validation.rank(scores, record.least_reward)
            self._seen, self.added = kept.get("seen", self._seen), kept.get(ADDED, 0.0)
        elif start:
            start = start.impatient(0)  # a copy
            start.scenario, scores = record.job.scenario, trainer.validation.of(start)
            seeks_reward = record.job.settings.plan and not record.job.reward
            if seeks_reward and not shortfall(limited(scores), record.job.limits):
                record.least_reward = scores["reward"]
            self._keep_if_best(start, scores)
            save_checkpoint(folder, record, trainer.algorithm)

    @property
    def progress(self) -> float:
        return self.record.job.progress(self.record.iterations, self.record.loop_seconds)

    @property
    def shortfall(self) -> float:
        """Of the policy kept, from its limits."""
        return -self._best_rank[0]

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
                policy, validation = self.trainer.best_policy(record.least_reward)
                self._keep_if_best(policy, validation)
                save_checkpoint(self.folder, record, self.trainer.algorithm)
                record.save(self.folder)
            yield step, validation

    def _keep_if_best(self, policy: LearnedPolicy, scores: Scores) -> None:
        record = self.record
        point = {"iteration": record.iterations, "decisions": record.decisions}
        record.curve.append({**point, "seconds": round(record.loop_seconds, 2), **scores})
        rank = self.trainer.validation.rank(scores, record.least_reward)
        # Versions of a good policy differ by less than validation's luck, and the latest is best.
        judged = slice(-1 if record.job.settings.keep == "latest" else None)
        if rank[judged] < self._best_rank[judged] or rank == self._best_rank:
            return
        self._best_rank, self.added = rank, scores.get(ADDED, 0.0)
        record.best_iteration, record.best_validation_reward = record.iterations, scores["reward"]
        policy.training = {
            **record.job.model_dump(mode="json", exclude={"scenario", "others", "probes"}),
            **point,
            "validation_reward": scores["reward"],
            **{key: scores[key] for key in ("score", ADDED) if key in scores},
            "measures": limited(scores),
            "multipliers": self.trainer.multipliers.values,
            "seen": self._seen,
            "versions": record.versions,
        }
        save_policy(policy, self.folder / POLICY_FILE)


@contextmanager
def open_run(
    job: Job,
    sources: Sequence[DaySource],
    folder: Path,
    own: OwnCode,
    start: Policy | None = None,
) -> Iterator[Run]:
    """Go on from the folder's checkpoint if it has one, or else from `start`. Needs Ray running."""
    checkpoint = load_checkpoint(folder)
    record = checkpoint.record.model_copy(update={"job": job}) if checkpoint else RunRecord(job=job)
    with open_trainer(job, *sources, record=record, own=own) as trainer:
        algorithm, first = trainer.algorithm, None
        if checkpoint:
            checkpoint.restore(algorithm)
        elif start:
            first = starting_network(start, job, sources, own)
            algorithm.network.adopt(first)
        if checkpoint or start:
            algorithm.env_runner_group.sync_weights(
                from_worker_or_learner_group=algorithm.learner_group, inference_only=True
            )
        trainer.warm_up()
        yield Run(trainer, record, folder, first)


def run_training(
    job: Job,
    sources: Sequence[DaySource],
    folder: Path,
    quiet: bool,
    address: str | None,
    own: OwnCode,
    start: Policy | None,
) -> LearnedPolicy:
    if own.network:
        check_module(own.network, sources[0], job)
    if (own.network or own.features) and (folder / POLICY_FILE).exists():
        load_policy_file(folder, own=own)  # they may have been edited since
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
            open_run(job, sources, folder, own, start) as run,
            Monitor(folder, run.record, run.rule_scores, quiet) as monitor,
        ):
            for step, validation in run.steps():
                monitor.show(step, validation, run.progress)
    return load_policy_file(folder, own=own)
