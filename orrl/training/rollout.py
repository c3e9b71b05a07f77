"""Play many whole days at once, and turn them into PPO's training columns."""

from typing import Any, NamedTuple

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner

from orrl.policies import LearnedPolicy
from orrl.sim import DaySource, Simulator, Stream
from orrl.sim.days import Draw, uniforms
from orrl.training.module import MASKED, POLICY_ID, RoomsModule, actor_weights
from orrl.training.readiness import Readiness

# The critic learns from longer stretches than the actor. One that leans on its own early guesses
# makes waiting look free, and the policy can collapse into it.
VALUE_LAMBDA = 0.97


class Rollout(NamedTuple):
    columns: dict[str, Any]  # a row for each decision
    day_rewards: np.ndarray


def team_advantages(
    live: list[np.ndarray], rewards: np.ndarray, values: np.ndarray, gae_lambda: float
) -> np.ndarray:
    """Undiscounted GAE along each day's decisions, whichever rooms took them.

    `live` lists the days still in play at each step; the other arrays hold those steps end to end.
    """
    advantages = np.empty_like(values)
    days = live[0].max() + 1
    next_value, carried = np.zeros(days, np.float32), np.zeros(days, np.float32)
    end = len(values)
    for playing in reversed(live):
        rows = slice(end - len(playing), end)
        surprise = rewards[rows] + next_value[playing] - values[rows]
        advantages[rows] = carried[playing] = surprise + gae_lambda * carried[playing]
        next_value[playing] = values[rows]
        end = rows.start
    return advantages


def _sample(logits: np.ndarray, luck: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Actions and their log-probabilities. A masked action has no width, so is never drawn."""
    shifted = logits - logits.max(axis=1, keepdims=True)
    reach = np.exp(shifted).cumsum(axis=1, dtype=np.float64)
    actions = (reach <= luck[:, None] * reach[:, -1:]).sum(axis=1)
    return actions, (shifted[np.arange(len(actions)), actions] - np.log(reach[:, -1])).astype("f4")


@torch.inference_mode()
def play_days(
    module: RoomsModule,
    source: DaySource,
    seed: int,
    days: range,
    gae_lambda: float,
    emergency_hour_cost: float = 0,
) -> Rollout:
    suite = source.suite
    simulator = Simulator(suite, source.draw(seed, days, Stream.TRAINING))
    if simulator.done:
        return Rollout({}, simulator.rewards)
    luck = uniforms(seed, Stream.TRAINING, Draw.ACTIONS, days, suite.slots * suite.rooms)
    steps: list[tuple[np.ndarray, ...]] = []
    live, slots = [], simulator.state.progress["slot"]
    readiness, slot_cost = Readiness(source), emergency_hour_cost * source.scenario.slot_hours
    # A large suite takes many steps of few days each, where PyTorch's cost for each call dominates.
    actor = LearnedPolicy(actor_weights(module.get_state()), source.scenario)
    while not simulator.done:
        playing = simulator.live
        seen, mask, hidden = simulator.observations(), simulator.masks(), simulator.hidden()
        logits = np.where(mask, actor.logits(seen), MASKED)
        actions, logp = _sample(logits, luck[playing, len(steps)])
        before, slot = simulator.rewards[playing], slots[playing]
        simulator.step(actions)
        reward = simulator.rewards[playing] - before
        if slot_cost:
            reward -= slot_cost * readiness.expected_slots(simulator, playing, slot)
        steps.append((seen, mask, hidden, logits, actions, logp, reward))
        live.append(playing)

    seen, mask, hidden, logits, actions, logp, rewards = map(
        np.concatenate, zip(*steps, strict=True)
    )
    inputs = {"observation": torch.from_numpy(seen), "state": torch.from_numpy(hidden)}
    values = module.compute_values({Columns.OBS: inputs}).numpy()
    advantages, corrections = (
        team_advantages(live, rewards / suite.reward_unit, values, decay)
        for decay in (gae_lambda, VALUE_LAMBDA)
    )
    columns = {
        Columns.OBS: {"observation": seen, "action_mask": mask, "state": hidden},
        Columns.ACTIONS: actions,
        Columns.ACTION_LOGP: logp,
        Columns.ACTION_DIST_INPUTS: logits,
        Columns.ADVANTAGES: advantages,
        Columns.VALUE_TARGETS: values + corrections,
    }
    return Rollout(columns, simulator.rewards.copy())


class BatchedRunner(MultiAgentEnvRunner):
    """An env runner that holds no state between calls, so a replacement plays the same days."""

    def play_days(self, weights: dict[str, np.ndarray], days: range) -> Rollout:
        module = self.module[POLICY_ID]
        module.set_state(weights)
        episodes = self.env.envs[0].unwrapped.episodes
        cost = self.config.env_config["emergency_hour_cost"]
        return play_days(module, episodes.source, episodes.seed, days, self.config.lambda_, cost)
