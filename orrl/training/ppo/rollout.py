"""Play many whole days at once, and turn them into PPO's training columns."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner

from orrl.policies.hooks import Hook, step_with
from orrl.sim import Simulator
from orrl.sim.jit import compiled
from orrl.sim.known import as_expected
from orrl.training.networks.module import POLICY_ID, MaskedModule
from orrl.training.objective.limits import measured
from orrl.training.objective.prices import Charges
from orrl.training.objective.settings import Settings
from orrl.training.ppo.training_days import TrainingDays, Visit
from orrl.views import View, view_of

# The critic learns from longer stretches than the actor. One that leans on its own early guesses
# makes waiting look free, and the policy can collapse into it.
VALUE_LAMBDA = 0.97
ROWS_IN_CACHE = 1024
LEAST_SPREAD = 0.03  # of advantages, in typical utilities


class Rollout(NamedTuple):
    columns: dict[str, Any]  # a row for each decision, in random order
    day_rewards: np.ndarray
    measures: dict[str, float]  # those that are limited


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
    by_row = {key: torch.from_numpy(rows) for key, rows in seen.items() if key != "blocks"}
    parts = zip(*(rows.split(ROWS_IN_CACHE) for rows in by_row.values()), strict=True)
    batches = (dict(zip(by_row, part, strict=True)) for part in parts)
    return torch.cat([module.compute_values({Columns.OBS: batch}) for batch in batches]).numpy()


def critic_state(view: View, simulator: Simulator, critic: str) -> np.ndarray:
    """Without hindsight, expectations stand in for the future.

    A local critic has only the room's observation, and the worth of the cases left to count from.
    """
    if critic == "hindsight":
        return view.critic_state(simulator)
    known, suite = as_expected(simulator), simulator.suite
    state, work = view.critic_state(known), suite.work_to_come
    share_to_come = work[known.state.progress["slot"]] / max(work[0], 1e-9)
    to_come = suite.types["utility"] @ suite.types["arrivals"] / suite.reward_unit * share_to_come
    worth = state[:, view.worth_at] + to_come
    if critic == "local":
        state[:] = 0
    state[:, view.worth_at] = worth
    return state


@torch.no_grad()
def play_days(
    module: MaskedModule,
    visit: Visit,
    seed: int,
    settings: Settings,
    multipliers: Mapping[str, float] = {},
    limits: Mapping[str, float] = {},
    own_reward: Hook | None = None,
) -> Rollout:
    source, simulator = visit.source, visit.at_dawn(seed, settings.plan)
    if simulator.done:
        return Rollout({}, simulator.rewards, {})
    suite, view = simulator.suite, view_of(source.suite, module.view_name)
    luck = np.random.default_rng([seed, visit.numbers.start])
    steps: list[tuple[np.ndarray, ...]] = []
    inputs: list[dict[str, np.ndarray]] = []
    live, slots = [], simulator.state.progress["slot"]
    charges = Charges(source, simulator, settings, multipliers, limits)
    simulator = simulator.under(charges.suite)
    # A large suite takes many steps of few days each, where PyTorch's cost for each call dominates.
    actor = module.policy(source.scenario)
    while not simulator.done:
        playing, (scores, choices, seen) = simulator.live, actor.weigh(simulator.under(suite))
        seen["action_mask"] = choices.masks.view(np.int8)
        seen["state"] = critic_state(view, simulator, settings.critic)
        actions, logp = np.empty(len(playing), np.int64), np.empty(len(playing), np.float32)
        _draw(scores, luck.random(len(playing)), actions, logp)
        before, slot = simulator.rewards[playing], slots[playing]
        added = step_with(own_reward, simulator, choices.for_kernel(simulator, actions))
        reward = simulator.rewards[playing] - before + added - charges.since(playing, slot)
        steps.append((actions, logp, reward))
        inputs.append(seen)
        live.append(playing)

    # Shuffled here, so that the learner only has to cut slices.
    places = luck.permutation(sum(map(len, live)))
    actions, logp, rewards = (scattered(parts, places) for parts in zip(*steps, strict=True))
    seen = gathered(inputs, places)
    values = _values(module, seen)
    in_order = live, rewards[places] / suite.reward_unit, values[places]
    advantages, corrections = (
        scattered([team_advantages(*in_order, decay)], places)
        for decay in (settings.gae_lambda, VALUE_LAMBDA)
    )
    columns = {
        Columns.OBS: seen,
        Columns.ACTIONS: actions,
        Columns.ACTION_LOGP: logp,
        Columns.ADVANTAGES: advantages,
        Columns.VALUE_TARGETS: values + corrections,
    }
    measures = measured(source.scenario, simulator, multipliers)
    return Rollout(columns, simulator.rewards - charges.expected_costs, measures)


def gathered(steps: list[dict[str, np.ndarray]], places: np.ndarray) -> dict[str, np.ndarray]:
    """Packed candidates stay in order, and each row notes where its own begin."""
    parts = {key: [step[key] for step in steps] for key in steps[0]}
    blocks = parts.pop("blocks", None)
    seen = {key: scattered(rows, places) for key, rows in parts.items()}
    if blocks:
        counts = seen["counts"][places]
        seen["first"] = scattered([counts.cumsum() - counts], places)
        seen["blocks"] = np.concatenate(blocks)
    return seen


def scattered(parts: Any, places: np.ndarray) -> np.ndarray:
    """The parts' rows, end to end, each put in its place."""
    rows, first = np.empty((len(places), *parts[0].shape[1:]), parts[0].dtype), 0
    for part in parts:
        rows[places[first : first + len(part)]] = part
        first += len(part)
    return rows


class BatchedRunner(MultiAgentEnvRunner):
    """An env runner that holds no state between calls, so a replacement plays the same days."""

    def play_days(
        self, weights: dict[str, np.ndarray], numbers: range, multipliers: dict[str, float]
    ) -> list[Rollout]:
        module, about = self.module[POLICY_ID].eval(), self.config.env_config
        module.set_state(weights)
        training_days: TrainingDays = about["training_days"]
        how = about["seed"], about["settings"], multipliers, about["limits"], about["reward"]
        rollouts = [play_days(module, visit, *how) for visit in training_days.visits(numbers)]
        if training_days.is_varied:
            # Or else a calm suite, where little is at stake, would teach nothing.
            for advantages in (r.columns[Columns.ADVANTAGES] for r in rollouts if r.columns):
                advantages -= advantages.mean()
                advantages /= advantages.std() + LEAST_SPREAD
        return rollouts
