"""The compiled parts of learning, against plain PyTorch."""

import signal
import sys
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from orrl.policies import LearnedPolicy
from orrl.policies.case_network import CasePolicy
from orrl.training.networks import type_networks as networks
from orrl.training.networks.case_networks import CaseActor, packed
from orrl.training.networks.module import MASKED, POLICY_ID, FusedPolicy, MaskedModule, weights_of
from orrl.training.networks.type_scores import TypeScores, plain_type_scores
from orrl.training.ppo.learner import RoomsLearner, descend
from orrl.training.ppo.minibatches import Minibatches
from orrl.training.ppo.rollout import team_advantages
from orrl.views.cases import CONTEXT_SIZE, CasesView


def scrambled(network):
    torch.manual_seed(0)
    for weights in network.parameters():
        torch.nn.init.normal_(weights, std=0.3)
    return network


def test_advantages_follow_each_day_across_rooms():
    # Day 0 has two decisions and day 1 has one.
    rewards, values = np.array([1, 5, 2], "f4"), np.array([4, 3, 1], "f4")
    advantages = team_advantages([np.array([0, 1]), np.array([0])], rewards, values, 0.5)
    assert advantages.tolist() == [(1 + 1 - 4) + 0.5 * (2 - 1), 5 - 3, 2 - 1]


@pytest.mark.parametrize("kind", [LearnedPolicy, FusedPolicy])
def test_the_numpy_actors_equal_the_torch_actor(kind):
    actor, seen = scrambled(networks.Actor(26, 2, 10, 8, bfloat16=False)), torch.randn(5, 26)
    logits = kind(weights_of(actor), scenario=None).logits(seen.numpy())
    assert logits == pytest.approx(actor(seen).detach().numpy(), abs=1e-5)
    one = LearnedPolicy(weights_of(actor), scenario=None).logits(seen[0].numpy())
    assert one == pytest.approx(logits[0], abs=1e-5)


def test_the_case_actor_is_the_same_in_numpy_and_blind_to_the_order_of_candidates():
    actor, seen = scrambled(CaseActor(8)), torch.randn(20, CasesView.size)
    blocks = seen[:, CONTEXT_SIZE:].unflatten(1, (8, -1))
    blocks[:, :, 0] = 1
    blocks *= (torch.arange(8) < torch.arange(2, 22)[:, None])[:, :, None]
    policy = CasePolicy(weights_of(actor), scenario=None)
    logits = policy.logits(seen.numpy())
    assert logits == pytest.approx(actor(packed({"observation": seen})).detach().numpy(), abs=1e-4)
    blocks[:, [0, 1]] = blocks[:, [1, 0]]
    assert policy.logits(seen[3].numpy())[:3] == pytest.approx(logits[3, [0, 2, 1]], abs=1e-4)


@pytest.mark.parametrize("by_inputs", [False, True])
def test_both_networks_have_pytorch_s_outputs_and_gradients(monkeypatch, by_inputs):
    actor = scrambled(networks.Actor(36, 3, 10, 8, bfloat16=False))
    critic = scrambled(networks.Critic(41, 8, bfloat16=False))
    seen, state, slopes = torch.randn(50, 36), torch.randn(50, 7), torch.randn(50, 5).relu()
    inputs = [seen.requires_grad_(), state.requires_grad_()] if by_inputs else []

    def worked():
        values = critic([seen, state[:, :5]], state[:, 5], state[:, 6])
        outputs = torch.column_stack([actor(seen), values])
        weights = [*actor.parameters(), *critic.parameters(), *inputs]
        return outputs, torch.autograd.grad(outputs, weights, slopes)

    compiled = worked()
    monkeypatch.setattr(TypeScores, "apply", plain_type_scores)
    assert_close(compiled, worked(), atol=1e-4, rtol=1e-4)
    actor._bfloat16 = critic._bfloat16 = True
    monkeypatch.undo()
    assert_close(compiled[0], worked()[0], atol=0.1, rtol=0.05)


def test_a_step_moves_only_the_weights_that_got_a_gradient_even_a_sparse_one():
    table = torch.nn.Embedding(2, 3, sparse=True)
    sometimes = torch.ones(1, requires_grad=True)
    adam = torch.optim.Adam([table.weight, sometimes], fused=True)
    descend(adam, table(torch.tensor(0)).sum() + sometimes.sum())
    rows, before = table.weight.detach().clone(), sometimes.item()
    descend(adam, table(torch.tensor(0)).sum())
    assert sometimes.item() == before < 1
    assert (table.weight < rows).tolist() == [[True] * 3, [False] * 3]


def test_ctrl_c_is_itself_at_any_call_on_the_way_through_the_compiled_loops(ctrl_c):
    actor, seen = scrambled(networks.Actor(26, 2, 10, 8, bfloat16=False)), torch.randn(9, 26)

    def is_stopped(at_call):
        calls = count()

        def stop(frame, event, argument):
            if event == "call" and next(calls) == at_call:
                signal.raise_signal(signal.SIGINT)

        sys.setprofile(stop)
        try:
            actor(seen)
        except KeyboardInterrupt:
            return True
        finally:
            sys.setprofile(None)
        assert next(calls) <= at_call, "the stop was lost"
        return False

    actor(seen)  # compiles
    assert next(call for call in count() if not is_stopped(call)) > 20


def test_ctrl_c_waits_for_the_backward_pass_to_end(ctrl_c):
    weights, reached = torch.ones(3, requires_grad=True), []
    middle = 2 * weights
    middle.register_hook(lambda slope: signal.raise_signal(signal.SIGINT))
    weights.register_hook(lambda slope: reached.append(slope.tolist()))
    handler = signal.getsignal(signal.SIGINT)
    learner = SimpleNamespace(metrics=None, _step=lambda rows: middle.sum().backward())
    with pytest.raises(KeyboardInterrupt):
        RoomsLearner._update(learner, {POLICY_ID: {}})
    assert reached == [[2, 2, 2]]
    assert signal.getsignal(signal.SIGINT) is handler


def test_the_loss_s_distribution_is_pytorch_s():
    logits, actions = torch.randn(6, 4), torch.tensor([0, 1, 2, 0, 1, 2])
    logits[:, 3] = MASKED
    ours = MaskedModule.get_train_action_dist_cls(None).from_logits(logits)
    theirs = torch.distributions.Categorical(logits=logits)
    assert_close((ours.logp(actions), ours.entropy()), (theirs.log_prob(actions), theirs.entropy()))


def test_minibatches_hold_each_row_once_an_epoch_with_its_own_candidates():
    def part(numbers):
        counts = 1 + numbers % 3
        seen = {
            "counts": counts,
            "first": counts.cumsum() - counts,
            "blocks": numbers.repeat(counts),
        }
        return {"actions": numbers, "obs": seen}

    minibatches = Minibatches([part(np.arange(90)), part(np.arange(90, 120))], 20, epochs=2, seed=0)
    numbers = [rows["actions"] for rows in minibatches]
    assert np.bincount(np.concatenate(numbers)).tolist() == [2] * 120
    assert {(len(rows), (rows >= 90).sum()) for rows in numbers} == {(20, 5)}
    for rows in minibatches:
        assert np.array_equal(rows["obs"]["blocks"], rows["actions"].repeat(rows["obs"]["counts"]))
