"""Each ablation changes its one thing, and nothing else."""

import numpy as np
import pytest
import torch
import tree
from ray.rllib.core.columns import Columns

from orrl import InputError, evaluate, load_policy, load_scenario, state_names, train
from orrl.planning import day_source
from orrl.policies.file import NO_CODE, save_policy
from orrl.sim import Simulator
from orrl.training.networks.spec import module_spec
from orrl.training.objective.settings import Job, Settings
from orrl.training.ppo.minibatches import take
from orrl.training.ppo.rollout import critic_state, play_days
from orrl.training.ppo.training_days import Visit
from orrl.training.runs.trainer import _training_sources
from orrl.views import view_of
from tests.support import TOY, RandomPolicy

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
SOURCE = day_source(load_scenario("paper-tables"))


def module_with(view="types", **settings):
    job = Job(scenario=SOURCE.scenario, view=view, settings=Settings(width=16, **settings))
    with torch.random.fork_rng([]):
        torch.manual_seed(0)
        return module_spec(job, NO_CODE).build(), job.settings


def part_played(source, turns=25):
    days, player = Simulator(source.suite, source.draw(0, range(12))), RandomPolicy()
    for _ in range(turns):
        days.step(player.choose(days))
    return days


def with_another_future(days):
    """Longer running and waiting cases, and no later arrivals."""
    other = days.select(days.live)
    cases, slot = other.days.cases, other.state.progress["slot"][:, None]
    cases["duration"][other.state.outcomes["start"] < 0] += 7
    cases["cancelled"] |= cases["arrival"] > slot
    rooms = other.state.rooms
    rooms["ends_at"][rooms["ends_at"] > slot] += 9
    rooms["free_at"] = np.maximum(rooms["free_at"], rooms["ends_at"])
    return other


@pytest.mark.parametrize("name", ["types", "cases"])
def test_only_the_hindsight_critic_knows_the_future_and_the_local_one_has_no_state(name):
    source = day_source(load_scenario("hospital"))
    days, view = part_played(source), view_of(source.suite, name)
    states = {
        critic: [critic_state(view, one, critic) for one in (days, with_another_future(days))]
        for critic in ("hindsight", "centralised", "local")
    }
    assert [np.array_equal(*pair) for pair in states.values()] == [False, True, True]
    names = np.array(state_names("hospital", name))
    assert len(set(names)) == view.critic_size
    assert names[states["local"][0].any(axis=0)].tolist() == ["worth"]
    assert states["centralised"][0].any(axis=0).sum() > 8
    worths = [states[critic][0][:, view.worth_at].mean() for critic in ("hindsight", "local")]
    assert worths[1] == pytest.approx(worths[0], rel=0.1)


@pytest.mark.parametrize("view", ["types", "cases"])
def test_rooms_with_their_own_networks_begin_alike_and_each_learns_from_its_own_turns(view):
    (shared, _), (each, settings) = module_with(view), module_with(view, shared_policy=False)
    ours, theirs = (play_days(m, Visit(SOURCE, range(4)), 0, settings) for m in (each, shared))
    assert ours.day_rewards == pytest.approx(theirs.day_rewards)
    for key in (Columns.ACTION_LOGP, Columns.ADVANTAGES):
        np.testing.assert_allclose(ours.columns[key], theirs.columns[key], atol=1e-4)

    batch = take(ours.columns, np.flatnonzero(ours.columns[Columns.OBS]["room"] == 2))
    logits = each.forward_train(tree.map_structure(torch.from_numpy, batch))
    logits[Columns.ACTION_DIST_INPUTS].log_softmax(1)[:, 0].clamp(min=-20).sum().backward()
    learns = [any(weights.grad.any() for weights in actor.parameters()) for actor in each.actor]
    assert learns == [room == 2 for room in range(6)]


def test_a_policy_for_each_room_is_saved_whole_and_each_room_asks_its_own(tmp_path):
    module, _ = module_with(shared_policy=False)
    module.actor[3].head.bias.data[0] = 1000  # it always waits
    save_policy(module.policy(SOURCE.scenario), tmp_path / "policy.safetensors")
    cases = evaluate("paper-tables", load_policy(tmp_path), days=3).cases
    assert set(cases["room"].dropna()) == {0, 1, 2, 4, 5}


def test_shuffled_turns_change_only_the_order_of_training_days():
    job = Job(scenario=SOURCE.scenario, settings=Settings(turn_order="shuffled"))
    (shuffled,) = _training_sources(job, [SOURCE])
    ours, usual = shuffled.draw(0, range(3)), SOURCE.draw(0, range(3))
    assert np.array_equal(ours.cases, usual.cases)
    assert len({tuple(order) for order in ours.turn_order[0]}) > 50


def test_without_the_plan_neither_training_nor_the_policy_hears_of_it():
    module, settings = module_with(plan=False)
    solved = day_source(SOURCE.scenario.model_copy(update={"plan": None}))
    assert solved.plan.cases != SOURCE.plan.cases
    first, second = (play_days(module, Visit(s, range(4)), 0, settings) for s in (SOURCE, solved))
    assert np.array_equal(first.day_rewards, second.day_rewards)

    policy = module.policy(SOURCE.scenario)
    first, second = (evaluate(s.scenario, policy, days=3) for s in (SOURCE, solved))
    assert first.cases["start"].equals(second.cases["start"])
    assert (first.days["reward"] != second.days["reward"]).all()  # each counts from its own plan


def test_every_ablation_at_once_still_learns_the_toy(shared_ray, tmp_path):
    small = {"days_per_iteration": 64, "minibatch": 64, "width": 16, "learning_rate": 0.01}
    ablated = {"critic": "local", "shared_policy": False, "turn_order": "shuffled"}
    train(TOY, out=tmp_path, num_workers=0, iterations=12, settings=small | ablated)
    assert evaluate(TOY, tmp_path, days=2).summary().loc["learned", "reward"] >= 40
    with pytest.raises(InputError, match="began with another critic"):
        train(out=tmp_path, resume=True, settings={"critic": "hindsight"})


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"settings": {"critic": "local"}, "sampler": "stock"}, "critic needs the batched"),
        ({"settings": {"critic": "global"}}, "'hindsight', 'centralised' or 'local'"),
        ({"settings": {"shared_policy": False}, "scenario": [TOY, TOY]}, "needs one suite"),
    ],
)
def test_an_ablation_that_cannot_be_done_is_refused(tmp_path, asked, message):
    with pytest.raises(InputError, match=message):
        train(**{"scenario": TOY, "out": tmp_path} | asked)


def test_plan_false_in_a_scenario_still_solves_one_and_says_so(tmp_path, caplog):
    for name, value in (("quiet", '"solve"'), ("loud", "false")):
        path = tmp_path / f"{name}.toml"
        path.write_text(f'format_version = 1\nextends = "paper-tables"\nplan = {value}')
        assert day_source(load_scenario(path)).plan.status in ("optimal", "feasible")
        assert ("orrl solves a plan" in caplog.text) == (name == "loud")
