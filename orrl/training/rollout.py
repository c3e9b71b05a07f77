"""Play many whole days at once, and turn them into PPO's training columns."""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner

from orrl.sim import DaySource, Simulator, Stream
from orrl.sim.jit import compiled
from orrl.training.module import POLICY_ID, MaskedModule
from orrl.training.readiness import Readiness
from orrl.views import view_of

# The critic learns from longer stretches than the actor. One that leans on its own early guesses
# makes waiting look free, and the policy can collapse into it.
VALUE_LAMBDA = 0.97
ROWS_IN_CACHE = 1024


class Rollout(NamedTuple):
    columns: dict[str, Any]  # a row for each decision, in random order
    day_rewards: np.ndarray


@compiled
def _carry_back(
    days: np.ndarray,
    rewards: np.ndarray,
    values: np.ndarray,
    decay: float,
    ahead: np.ndarray,
    advantages: np.ndarray,
) -> None:
    for row in range(len(days) - 1, -1, -1):
        advantages[row] = rewards[row] + ahead[days[row]] - values[row]
        ahead[days[row]] = values[row] + decay * advantages[row]


def team_advantages(
    live: list[np.ndarray], rewards: np.ndarray, values: np.ndarray, gae_lambda: float
) -> np.ndarray:
    """Undiscounted GAE along each day's decisions, whichever rooms took them.

    `live` lists the days still in play at each step; the other arrays hold those steps end to end.
    """
    advantages, ahead = np.empty_like(values), np.zeros(live[0].max() + 1)
    _carry_back(np.concatenate(live), rewards, values, float(gae_lambda), ahead, advantages)
    return advantages


@compiled
def _draw(scores: np.ndarray, luck: np.ndarray, actions: np.ndarray, logp: np.ndarray) -> None:
    """Fill in actions and their log-probabilities. A masked one has no width, so is not drawn."""
    for row in range(len(scores)):
        highest, total = -math.inf, 0.0
        for score in scores[row]:
            highest = max(highest, score)
        for score in scores[row]:
            total += math.exp(score - highest) if score > -math.inf else 0.0
        reach, actions[row] = 0.0, -1
        for action, score in enumerate(scores[row]):
            if score > -math.inf and reach <= luck[row] * total:
                actions[row] = action
                reach += math.exp(score - highest)
        logp[row] = scores[row, actions[row]] - highest - math.log(total)


def _values(module: MaskedModule, seen: dict[str, np.ndarray]) -> np.ndarray:
    parts = (torch.from_numpy(rows).split(ROWS_IN_CACHE) for rows in seen.values())
    batches = (dict(zip(seen, part, strict=True)) for part in zip(*parts, strict=True))
    return torch.cat([module.compute_values({Columns.OBS: batch}) for batch in batches]).numpy()


@torch.no_grad()
def play_days(
    module: MaskedModule,
    source: DaySource,
    seed: int,
    numbers: range,
    gae_lambda: float,
    emergency_hour_cost: float = 0,
) -> Rollout:
    suite, view = source.suite, view_of(source.suite)
    simulator = Simulator(suite, source.draw(seed, numbers, Stream.TRAINING))
    if simulator.done:
        return Rollout({}, simulator.rewards)
    luck = np.random.default_rng([seed, numbers.start])
    steps: list[tuple[np.ndarray, ...]] = []
    live, slots = [], simulator.state.progress["slot"]
    readiness, slot_cost = Readiness(source), emergency_hour_cost * source.scenario.slot_hours
    # A large suite takes many steps of few days each, where PyTorch's cost for each call dominates.
    actor = module.policy(source.scenario)
    while not simulator.done:
        playing = simulator.live
        seen, mask, hidden = (
            view.observe(simulator),
            simulator.masks(),
            view.critic_state(simulator),
        )
        actions, logp = np.empty(len(playing), np.int64), np.empty(len(playing), np.float32)
        _draw(actor.scores(seen, mask), luck.random(len(playing)), actions, logp)
        before, slot = simulator.rewards[playing], slots[playing]
        simulator.step(actions)
        reward = simulator.rewards[playing] - before
        if slot_cost:
            reward -= slot_cost * readiness.expected_slots(simulator, playing, slot)
        steps.append((seen, mask, hidden, actions, logp, reward))
        live.append(playing)

    # Shuffled here, so that the learner, which is the bottleneck, only has to cut slices.
    places = luck.permutation(sum(map(len, live)))
    seen, mask, hidden, actions, logp, rewards = (
        _scattered(parts, places) for parts in zip(*steps, strict=True)
    )
    inputs = {"observation": seen, "action_mask": mask.view(np.int8), "state": hidden}
    values = _values(module, inputs)
    in_order = live, rewards[places] / suite.reward_unit, values[places]
    advantages, corrections = (
        _scattered([team_advantages(*in_order, decay)], places)
        for decay in (gae_lambda, VALUE_LAMBDA)
    )
    columns = {
        Columns.OBS: inputs,
        Columns.ACTIONS: actions,
        Columns.ACTION_LOGP: logp,
        Columns.ADVANTAGES: advantages,
        Columns.VALUE_TARGETS: values + corrections,
    }
    return Rollout(columns, simulator.rewards.copy())


def _scattered(parts: Any, places: np.ndarray) -> np.ndarray:
    """The parts' rows, end to end, each put in its place."""
    rows, first = np.empty((len(places), *parts[0].shape[1:]), parts[0].dtype), 0
    for part in parts:
        rows[places[first : first + len(part)]] = part
        first += len(part)
    return rows


class BatchedRunner(MultiAgentEnvRunner):
    """An env runner that holds no state between calls, so a replacement plays the same days."""

    def play_days(self, weights: dict[str, np.ndarray], numbers: range) -> Rollout:
        module, about = self.module[POLICY_ID].eval(), self.config.env_config
        module.set_state(weights)
        source = self.env.envs[0].unwrapped.episodes.source
        cost = about["emergency_hour_cost"]
        return play_days(module, source, about["seed"], numbers, self.config.lambda_, cost)
