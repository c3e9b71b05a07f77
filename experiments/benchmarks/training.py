"""The batched sampler against RLlib's own, with one network and one set of update settings."""

from collections.abc import Iterator

from experiments.benchmarks.figures import Figure
from orrl import cluster, load_scenario
from orrl.planning import day_source
from orrl.training.settings import Job
from orrl.training.trainer import open_trainer


def decisions_a_second(job: Job, seconds: float) -> float:
    with open_trainer(job, day_source(job.scenario)) as trainer:
        trainer.warm_up()
        trainer.step(0)
        decisions, spent = 0, 0.0
        while spent < seconds:
            step = trainer.step(spent / seconds)
            decisions, spent = decisions + step.decisions, spent + step.seconds
    return decisions / spent


def samplers() -> Iterator[Figure]:
    scenario = load_scenario("paper-tables")
    with cluster.ray_session(2):
        batched = decisions_a_second(Job(scenario=scenario), 15)
        stock = decisions_a_second(Job(scenario=scenario, sampler="stock", num_workers=2), 15)
    yield Figure("batched sampler, decisions a second", batched)
    yield Figure("stock sampler (2 runners of 16 envs), decisions a second", stock)
    yield Figure("batched / stock", batched / stock, at_least=10)
