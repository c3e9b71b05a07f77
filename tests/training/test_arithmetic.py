"""The compiled parts of learning, against plain PyTorch."""

import signal
from copy import deepcopy

import pytest
import torch
from torch.testing import assert_close

from orrl.policies import LearnedPolicy
from orrl.policies.case_network import CasePolicy
from orrl.training import networks
from orrl.training.adam import BETAS, Adam
from orrl.training.case_networks import CaseActor
from orrl.training.dense import plain_dense
from orrl.training.distribution import LazyCategorical
from orrl.training.module import MASKED, FusedPolicy, weights_of
from orrl.training.type_scores import TypeScores, plain_type_scores
from orrl.views.cases import CONTEXT_SIZE, CasesView


def scrambled(network):
    torch.manual_seed(0)
    for weights in network.parameters():
        torch.nn.init.normal_(weights, std=0.3)
    return network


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
    assert logits == pytest.approx(actor(seen).detach().numpy(), abs=1e-4)
    blocks[:, [0, 1]] = blocks[:, [1, 0]]
    assert policy.logits(seen[3].numpy())[:3] == pytest.approx(logits[3, [0, 2, 1]], abs=1e-4)


def test_both_networks_have_pytorch_s_outputs_and_gradients(monkeypatch):
    actor = scrambled(networks.Actor(36, 3, 10, 14, bfloat16=False))
    critic = scrambled(networks.Critic(41, 14, bfloat16=False))
    seen, state, slopes = torch.randn(50, 36), torch.randn(50, 7), torch.randn(50, 5).relu()

    def worked():
        values = critic([seen, state[:, :5]], state[:, 5], state[:, 6])
        outputs = torch.column_stack([actor(seen), values])
        weights = [*actor.parameters(), *critic.parameters()]
        return outputs, torch.autograd.grad(outputs, weights, slopes)

    compiled = worked()
    monkeypatch.setattr(TypeScores, "apply", plain_type_scores)
    monkeypatch.setattr(networks, "fused_dense", plain_dense)
    assert_close(compiled, worked(), atol=1e-4, rtol=1e-4)
    actor._bfloat16 = critic._bfloat16 = True
    monkeypatch.undo()
    assert_close(compiled[0], worked()[0], atol=0.1, rtol=0.05)


def test_the_distribution_has_pytorch_s_outputs_and_gradients():
    torch.manual_seed(0)
    scores, illegal = (5 * torch.randn(200, 6)).requires_grad_(), torch.rand(200, 6) < 0.5
    actions, slopes = torch.randint(6, (200,)), torch.randn(2, 200)
    illegal[range(200), actions] = False
    logits = scores.masked_fill(illegal, MASKED)
    ours, theirs = LazyCategorical(logits), torch.distributions.Categorical(logits=logits)
    results = []
    for outputs in (
        [ours.logp(actions), ours.entropy()],
        [theirs.log_prob(actions), theirs.entropy()],
    ):
        results.append(
            (outputs, torch.autograd.grad(outputs, scores, [*slopes], retain_graph=True))
        )
    assert_close(*results, atol=1e-4, rtol=1e-4)


def test_our_adam_takes_pytorch_s_steps_also_after_loading_its_state():
    ours, seen = scrambled(networks.Actor(26, 2, 10, 8, bfloat16=False)), torch.randn(9, 26)
    ours.second.bias.requires_grad_(False)
    ours.unused = torch.nn.Parameter(torch.ones(2))
    theirs = deepcopy(ours)
    adam = Adam(list(ours.parameters()))
    usual = torch.optim.Adam(theirs.parameters(), betas=BETAS, eps=1e-6)
    for step in range(6):
        if step == 3:
            adam.load_state_dict(deepcopy(usual.state_dict()))
        adam.descend(ours(seen).square().mean())
        usual.zero_grad()
        theirs(seen).square().mean().backward()
        usual.step()
    assert_close(ours.state_dict(), theirs.state_dict())


def test_ctrl_c_waits_for_the_backward_pass_to_end():
    weights, reached = torch.ones(3, requires_grad=True), []
    middle = 2 * weights
    middle.register_hook(lambda slope: signal.raise_signal(signal.SIGINT))
    weights.register_hook(lambda slope: reached.append(slope.tolist()))
    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        Adam([weights]).descend(middle.sum())
    assert reached == [[2, 2, 2]]
    assert signal.getsignal(signal.SIGINT) is handler
