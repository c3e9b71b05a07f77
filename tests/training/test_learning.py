import json
from unittest.mock import Mock

import numpy as np
import pytest
import torch
import tree
from ray.rllib.core.columns import Columns
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from orrl import evaluate, load_policy, load_scenario, train
from orrl.evaluation.metrics import METRICS
from orrl.planning import day_source
from orrl.study.theory import TINY_TRAINING, solve_example
from orrl.training.networks.module import POLICY_ID
from orrl.training.objective.settings import Job, Settings
from orrl.training.ppo.minibatches import take
from orrl.training.ppo.rollout import play_days
from orrl.training.ppo.training_days import Visit
from orrl.training.runs.checkpoint import load_checkpoint
from orrl.training.runs.trainer import open_trainer
from tests.support import TOY

pytestmark = pytest.mark.usefixtures("shared_ray")
# Each width compiles loops of its own, so the tests keep to a few.
SMALL = {"days_per_iteration": 64, "minibatch": 64, "width": 16, "learning_rate": 0.01}


@pytest.mark.parametrize(
    ("sampler", "view", "days"), [("batched", "cases", 64), ("stock", "types", 24)]
)
def test_ppo_learns_the_toy_day_that_the_paper_s_rules_miss(tmp_path, sampler, view, days):
    small = SMALL | {"days_per_iteration": days}
    policy = train(
        TOY, out=tmp_path, num_workers=0, iterations=12, sampler=sampler, view=view, settings=small
    )
    results = evaluate(TOY, policy, days=5)
    assert results.summary().loc["learned", "reward"] >= 40
    assert results.gain("learned", "spt-u").mean > 10
    assert json.loads((tmp_path / "run.json").read_text())["decisions"] > 12 * 64


@pytest.mark.parametrize(("minibatch", "epochs"), [(256, 1), (8192, 2)])
def test_the_decisions_counted_are_those_learned_from(monkeypatch, minibatch, epochs):
    source, learned = day_source(load_scenario("paper-tables")), []
    settings = Settings(days_per_iteration=10, minibatch=minibatch, epochs=epochs)
    with open_trainer(
        Job(scenario=source.scenario, num_workers=0, settings=settings), source
    ) as trainer:
        module, learner = trainer.algorithm.network, trainer.algorithm.learner
        played = play_days(module, Visit(source, range(10)), 0, settings).columns[Columns.ACTIONS]
        update = learner._update

        def watched(batch):
            learned.extend(batch[POLICY_ID][Columns.ADVANTAGES].tolist())
            return update(batch)

        monkeypatch.setattr(learner, "_update", watched)
        counted = trainer.step(0).decisions
    assert (
        counted == len(learned) / epochs == pytest.approx(len(set(learned)), abs=3)
    )  # a few are alike
    assert 0 <= len(played) - counted < 16


@pytest.mark.parametrize("view", ["types", "cases"])
def test_a_rollout_records_the_probabilities_that_the_learner_computes(view):
    source = day_source(load_scenario("paper-guarded"))
    job = Job(scenario=source.scenario, view=view, num_workers=0, settings=Settings(**SMALL))
    with open_trainer(job, source) as trainer:
        trainer.step(0)
        module = trainer.algorithm.learner.module[POLICY_ID]
    played = play_days(module, Visit(source, range(8)), 0, job.settings).columns
    batch = tree.map_structure(torch.from_numpy, take(played, slice(None)))
    with torch.no_grad():
        logits = module.forward_train(batch)[Columns.ACTION_DIST_INPUTS]
    logp = torch.distributions.Categorical(logits=logits).log_prob(batch[Columns.ACTIONS])
    torch.testing.assert_close(batch[Columns.ACTION_LOGP], logp)


@pytest.mark.parametrize("view", ["types", "cases"])
def test_threads_learn_what_one_thread_does(view):
    source = day_source(load_scenario("paper-guarded"))
    settings = Settings(days_per_iteration=50, width=16, bfloat16=False, validation_days=1)
    job = Job(scenario=source.scenario, view=view, num_workers=0, settings=settings)

    def learned(threads):
        with open_trainer(job, source) as trainer:
            learner = trainer.algorithm.learner
            learner.threads = threads
            step = trainer.step(0)
            moments = [
                state["exp_avg"] for _, state in sorted(learner.adam.state_dict()["state"].items())
            ]
            return (
                trainer.algorithm.network.state_dict(),
                moments,
                {k: step.figures[k] for k in ("explained_variance", "value_loss")},
            )

    torch.testing.assert_close(learned(4), learned(1), atol=2e-4, rtol=1e-2)


def test_the_same_seed_gives_the_same_policy_with_or_without_a_worker(tmp_path):
    first, again, other = (
        train(
            "paper-tables",
            out=tmp_path / str(n),
            num_workers=workers,
            iterations=3,
            seed=seed,
            settings=SMALL,
        ).weights
        for n, (seed, workers) in enumerate([(1, 1), (1, 0), (2, 0)])
    )
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["head.weight"], other["head.weight"])


def test_a_time_budget_ends_the_run_and_tensorboard_has_every_curve(tmp_path):
    train("paper-tables", out=tmp_path, num_workers=0, time_budget=0.5, settings=SMALL)
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["finished"]
    assert record["best_validation_reward"] == max(point["reward"] for point in record["curve"])
    events = {
        run.name: EventAccumulator(str(run)).Reload() for run in tmp_path.glob("tensorboard/*")
    }
    ours, rule = (
        set(events[name].Tags()["scalars"])
        for name in ("learned", f"best-rule-{record['best_rule']}")
    )
    assert rule == {f"validation/{key}" for key in (*METRICS, "score")}
    assert ours >= rule | {"training/entropy", "training/explained_variance", "training/day_reward"}
    first = {
        key: events["learned"].Scalars(f"training/{key}")[0].value
        for key in ("policy_loss", "value_loss", "kl_divergence", "clipped_share")
    }
    assert all(first.values()) and first["kl_divergence"] > 0 and first["clipped_share"] < 1
    for axis in ("decisions", "seconds"):
        last, point = events[f"by-{axis}"].Scalars(f"by_{axis}/reward")[-1], record["curve"][-1]
        assert (last.step, last.value) == pytest.approx((point[axis], point["reward"]), abs=0.6)
    assert set(record["versions"]) == {"orrl", "ray", "torch"}


def test_ppo_reaches_the_exact_optimum_where_every_rule_falls_short(tmp_path):
    scenario, optimum, _, _ = solve_example("uncertain")
    policy = train(scenario, out=tmp_path, num_workers=0, iterations=100, settings=TINY_TRAINING)
    results = evaluate(scenario, policy, days=50_000)
    rewards = results.summary()["reward"] / optimum.reward
    assert rewards[results.best_rule] <= 0.99
    assert results.gain("learned").low > 0
    assert rewards["learned"] == pytest.approx(1, abs=0.01)


def test_a_full_disk_leaves_the_last_checkpoint_and_policy_whole(tmp_path, monkeypatch):
    train(TOY, out=tmp_path, num_workers=0, iterations=2, settings=SMALL)
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", Mock(side_effect=[None, OSError(28, "No space left on device")]))
        with pytest.raises(OSError, match="No space"):
            train(out=tmp_path, resume=True, iterations=6)
    assert load_checkpoint(tmp_path).record.iterations == 2
    assert load_policy(tmp_path).training["iteration"] <= 2
    train(out=tmp_path, resume=True)
    assert load_checkpoint(tmp_path).record.iterations == 6
