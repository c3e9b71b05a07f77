"""More runners than cores take turns."""

from collections import Counter

from orrl import cluster, load_scenario
from orrl.planning import day_source
from orrl.training.objective.settings import Job, Settings
from orrl.training.ppo.crew import crew_for, in_turn
from orrl.training.runs.trainer import open_trainer
from tests.support import TOY


def test_every_runner_plays_if_there_are_cores_enough():
    assert in_turn([1, 2, 3], 4, iteration=7) == [1, 2, 3]
    assert in_turn([], 2, iteration=7) == []


def test_the_learner_gets_the_cores_that_the_runners_leave():
    assert crew_for("types", workers=8, cpus=8, own_cores=8) == (4, 4, 0)
    assert crew_for("cases", workers=8, cpus=8, own_cores=8)[:2] == (5, 3)
    assert crew_for("types", workers=2, cpus=4, own_cores=4)[:2] == (2, 2)
    assert crew_for("types", workers=8, cpus=2, own_cores=2) == (1, 1, 0)
    assert crew_for("types", workers=8, cpus=16, own_cores=2)[:2] == (8, 2)
    assert crew_for("cases", workers=1, cpus=2, own_cores=2).own_share > 0.2


def test_surplus_runners_share_the_work_evenly():
    turns = [in_turn([1, 2, 4, 5, 6], 2, iteration) for iteration in range(5)]
    assert all(len(set(turn)) == 2 for turn in turns)
    assert Counter(runner for turn in turns for runner in turn) == {1: 2, 2: 2, 4: 2, 5: 2, 6: 2}


def test_real_runners_in_turns_deliver_every_day_themselves(shared_ray, monkeypatch):
    monkeypatch.setattr(cluster, "real_cpus", lambda: 1)
    scenario = load_scenario(TOY)
    job = Job(scenario=scenario, num_workers=2, settings=Settings(days_per_iteration=8, width=8))
    with open_trainer(job, day_source(scenario)) as trainer:
        group, delivered = trainer.algorithm.env_runner_group, []
        fetch = group.fetch_ready_async_reqs

        def watched(**options):
            results = fetch(**options)
            delivered.append([(runner, len(one.day_rewards)) for runner, (one,) in results])
            return results

        monkeypatch.setattr(group, "fetch_ready_async_reqs", watched)
        for _ in range(4):
            assert trainer.step(0).decisions > 0
    # Each step ends only when the next one's days are in, so none is played off the clock.
    assert delivered == [[(1, 8)], [(2, 8)], [(1, 8)], [(2, 8)], [(1, 8)]]
