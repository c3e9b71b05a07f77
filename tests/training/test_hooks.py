"""A researcher's own reward term and features."""

from functools import partial
from operator import attrgetter, itemgetter

import numpy as np
import pytest

from examples.own_network import Plain
from orrl import InputError, evaluate, load_policy, load_scenario, train
from orrl.planning import day_source
from orrl.policies.hooks import Hook
from orrl.sim import Simulator
from orrl.sim.known import known_so_far
from orrl.training.runs.record import load_record
from orrl.views.facts import facts_of
from tests.support import ROOT, TOY, RandomPolicy, fixed, hourly

SMALL = {"days_per_iteration": 64, "minibatch": 64, "width": 16, "learning_rate": 0.01}


def steps_of(scenario, actions):
    source, seen = day_source(scenario), []
    days = Simulator(source.suite, source.draw(0, range(1)))
    hook = Hook(lambda step: seen.append({k: v[0].tolist() for k, v in step.items()}) or [0], "")
    for action in actions:
        hook.step(days, np.array([action]))
    return seen


def test_the_arrays_of_a_day_worked_by_hand():
    types = {
        "long": fixed("elective", 3, cases_a_day=1, utility=30),
        "short": fixed("elective", 1, cases_a_day=1, setup_minutes=60),
    }
    plan = [
        {"room": 1, "start_minutes": 0, "type": "long"},
        {"room": 1, "start_minutes": 180, "type": "short"},
    ]
    scenario = hourly(types, hours=5, plan=plan, day={"ready_minutes_before": 60})
    waits, starts_long, starts_short = steps_of(scenario, [0, 1, 2])
    at_dawn = {
        "minute": 0,
        "minutes_left": 300,
        "room": 0,
        "urgency": [0, 0],
        "utility": [30, 10],
        "mean_length": [180, 60],
        "waiting": [1, 0],
        "not_ready": [0, 1],
        "started": [0, 0],
        "can_start": [True, False],
        "first_wait": [0, -180],
        "waited": [0, 0],
        "setup": [0, 0],
        "free_in": [0],
        "closes_in": [300],
        "overtime": [0],
        "last_type": [-1],
    }
    assert {name: waits[name] for name in at_dawn} == at_dawn
    assert set(waits) == {*at_dawn, *(f"next_{n}" for n in at_dawn), "started_type", "ends_day"}
    assert (waits["started_type"], waits["next_waited"], waits["ends_day"]) == (-1, [60, 0], False)
    assert (starts_long["started_type"], starts_long["next_minute"]) == (0, 240)
    assert (starts_short["setup"], starts_short["last_type"]) == ([0, 60], [0])
    assert (starts_short["next_waited"], starts_short["next_overtime"]) == ([60, 60], [60])
    assert starts_short["ends_day"]
    manual = (ROOT / "docs" / "hooks.md").read_text()
    assert [
        name for name in (*at_dawn, "started_type", "ends_day") if f"`{name}`" not in manual
    ] == []


@pytest.mark.parametrize("name", ["paper-tables", "hospital"])
def test_the_arrays_hold_nothing_of_the_future_and_cannot_be_written(name):
    source, player = day_source(load_scenario(name)), RandomPolicy()
    days = Simulator(source.suite, source.draw(0, range(8)))
    while not days.done:
        real, known = facts_of(days, days.live), facts_of(known_so_far(days), days.live)
        assert [key for key in real if not np.array_equal(real[key], known[key])] == []
        assert not any(array.flags.writeable for array in real.values())
        days.step(player.choose(days))


def no_starts(step, cost=100):
    return -cost * (step.started_type >= 0)


def test_a_reward_term_changes_what_a_worker_learns_but_no_reported_reward(shared_ray, tmp_path):
    policy = train(
        TOY, out=tmp_path, num_workers=1, iterations=12, settings=SMALL, reward=no_starts
    )
    last = load_record(tmp_path).curve[-1]
    assert evaluate(TOY, policy, days=2).days["reward"][0] == last["reward"] <= 5  # and not 40
    assert last["score"] == last["reward"] - 100 * last["nonelectives_served"]
    assert evaluate(TOY, tmp_path, days=1).day_count == 1  # it loads without the hook
    with pytest.raises(InputError, match=r"trains with the reward 'no_starts'.*--reward"):
        train(out=tmp_path, resume=True, iterations=13)
    with pytest.raises(InputError, match="the reward hook 'no_starts' gives other values"):
        train(out=tmp_path, resume=True, iterations=13, reward=partial(no_starts, cost=50))


@pytest.mark.parametrize(
    "term",
    [
        lambda step: (step.next_waited - step.waited).sum(axis=1),
        lambda step: step.ends_day * step.next_overtime.sum(axis=1),
        lambda step: step.started_type < 0,
    ],
)
def test_a_reward_hook_s_weight_shows_in_made_up_steps(term):
    scenario = load_scenario("paper")
    probe = Hook(term, "reward").probe(scenario)
    assert Hook(term, "reward").still_gives(probe, scenario)
    assert not Hook(lambda step: 2 * term(step), "reward").still_gives(probe, scenario)


@pytest.mark.parametrize("read", [itemgetter("next_waited"), attrgetter("ends_day")])
def test_features_that_ask_what_follows_are_told_who_gets_it(without_ray, read):
    with pytest.raises(InputError, match="Only a reward hook gets it"):
        train(TOY, features=read)


def parity(turn, hours=1):
    return np.column_stack([turn["minute"] // (60 * hours) % 2, turn["started"].sum(axis=1) + 100])


@pytest.mark.parametrize("more", [{}, {"view": "cases"}, {"module": Plain}])
def test_features_reach_the_network_and_are_needed_to_load_it(shared_ray, tmp_path, more):
    settings = SMALL | {"shared_policy": more != {"view": "cases"}}
    asked = {"num_workers": 0, "iterations": 2, "settings": settings, "features": parity} | more
    with pytest.warns(UserWarning, match="mostly beyond ±10"):
        policy = train(TOY, out=tmp_path, **asked)
    source, module = day_source(load_scenario(TOY)), more.get("module")
    days = Simulator(source.suite, source.draw(0, range(1)))
    days.step(np.array([1]))
    seen = policy.weigh(days).seen["observation"]
    assert seen[0, :2].tolist() == [days.state.progress["slot"][0] % 2, 10]  # clipped

    again = load_policy(tmp_path, module=module, features=parity)
    assert np.array_equal(again.weigh(days).scores, policy.weigh(days).scores)
    for features, message in ((None, "A file never"), (partial(parity, hours=2), "other values")):
        with pytest.raises(InputError, match=f"with the features 'parity'. .*{message}"):
            evaluate(TOY, tmp_path, module=module, features=features)
    with pytest.raises(InputError, match="also needs your own features"):
        policy.act(seen[:, 2:], policy.weigh(days).choices.masks)


def raises(batch):
    return batch["minutes"]


@pytest.mark.parametrize("role", ["reward", "features"])
@pytest.mark.parametrize(
    ("hook", "message"),
    [
        (
            raises,
            r"'raises' raised KeyError: .*Did you mean 'minute'.* \(.*test_hooks.py, line \d+\)",
        ),
        (lambda batch: batch.minute.fill(0), "read-only"),
        (lambda batch: np.where(batch.minute >= 0, np.nan, 0), "returned NaN"),
        (lambda batch: 1.0, r"returned shape \(\), not"),
        (lambda batch: batch.waiting.T, r"returned shape \(\d, 7\), not"),
        (lambda batch: None, "returned None, not numbers"),
    ],
)
def test_a_bad_hook_is_named_before_anything_is_written(without_ray, tmp_path, role, hook, message):
    with pytest.raises(InputError, match=f"^The {role} hook.*{message}"):
        train(TOY, out=tmp_path / "run", **{role: hook})
    assert not (tmp_path / "run").exists()


def test_a_hook_that_fails_only_in_the_midst_of_training_is_named_too(shared_ray, tmp_path):
    def late(step):
        return np.full(len(step.room), np.nan if len(step.room) == 64 else 0)

    with pytest.raises(InputError, match=r"^The reward hook 'late' returned NaN or an infinity\.$"):
        train(TOY, out=tmp_path, num_workers=1, iterations=3, settings=SMALL, reward=late)
