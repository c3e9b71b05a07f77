"""A network to start from, for a policy whose own weights a run cannot take.

It is fitted to the teacher's choices. Later rounds ask the teacher about the turns that the network
itself gets into (DAgger: Ross, Gordon and Bagnell, 2011).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
import tree
from ray.rllib.core.columns import Columns

from orrl import cluster
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.each_room import EachRoom
from orrl.policies.experience import chooses_cases
from orrl.policies.file import OwnCode
from orrl.policies.look_ahead import base_of
from orrl.policies.network import OwnNetworkPolicy
from orrl.scenario.world import World
from orrl.sim import DaySource, Simulator
from orrl.training.networks.module import MaskedModule
from orrl.training.networks.own_module import LOGITS
from orrl.training.networks.spec import module_spec
from orrl.training.objective.settings import MOST_JUDGED_SUITES, Job
from orrl.training.ppo.learner import descend
from orrl.training.ppo.minibatches import Minibatches, Rows
from orrl.training.ppo.rollout import gathered, scattered
from orrl.training.ppo.training_days import Visit

ROUNDS, EPOCHS, MINIBATCH, LEARNING_RATE = 4, 3, 512, 3e-3
CASES_A_ROUND, CASES_IF_SLOW = 40_000, 3000
FIRST_DAY = 1 << 50  # far from the training days that PPO will play


def _can_adopt(start: LearnedPolicy, fresh: LearnedPolicy) -> bool:
    def form(policy: LearnedPolicy) -> tuple[Any, ...]:
        kinds = isinstance(policy, OwnNetworkPolicy), isinstance(policy, EachRoom)
        shapes = {name: weights.shape for name, weights in policy.weights.items()}
        return kinds, policy.view_name, policy.sight, shapes

    return form(start) == form(fresh)


def _lessons(
    teacher: Policy, student: LearnedPolicy, days: Simulator, student_plays: bool, seed: int
) -> list[Rows]:
    inputs, answers = [], []
    while not days.done:
        scores, choices, seen = student.weigh(days)
        taught, _ = choices.nearest(days, teacher.pick(days))
        inputs.append(seen | {"action_mask": choices.masks.view(np.int8)})
        answers.append(taught)
        days.step(choices.for_kernel(days, scores.argmax(axis=1) if student_plays else taught))
    if not answers:
        return []
    places = np.random.default_rng(seed).permutation(sum(map(len, answers)))
    return [{Columns.OBS: gathered(inputs, places), Columns.ACTIONS: scattered(answers, places)}]


def _fit(module: MaskedModule, lessons: Sequence[Rows], rate: float, seed: int) -> None:
    adam = torch.optim.Adam(module.parameters())
    minibatches = Minibatches(lessons, MINIBATCH, EPOCHS, seed)
    for number, rows in enumerate(minibatches):
        adam.param_groups[0]["lr"] = rate * (1 - number / len(minibatches))
        batch = tree.map_structure(torch.from_numpy, rows)
        logits = module.forward_train(batch)[LOGITS]
        descend(adam, torch.nn.functional.cross_entropy(logits, batch[Columns.ACTIONS]))


def starting_network(
    start: Policy, job: Job, sources: Sequence[DaySource], own: OwnCode
) -> LearnedPolicy:
    """`start` itself, if it is the job's kind of network. Or else one that imitates it."""
    with torch.random.fork_rng([]), cluster.quietly():
        torch.manual_seed(job.seed)
        module = module_spec(job, own).build()
        if isinstance(start, LearnedPolicy) and _can_adopt(start, module.policy(job.scenario)):
            return start
        # Look-ahead and replanning are slow. So most is learned from the policy beneath them.
        quick, first = base_of(start), FIRST_DAY
        lessons: list[Rows] = []
        for number, teacher in enumerate([quick] * ROUNDS + [start] * (start is not quick)):
            is_slow, student = teacher is not quick, module.policy(job.scenario)
            suites = sources[: MOST_JUDGED_SUITES if chooses_cases(teacher) else 1]
            if is_slow:
                lessons.clear()
            for source in (one.within(World(job.shift)) for one in suites):
                cases = (CASES_IF_SLOW if is_slow else CASES_A_ROUND) / len(suites)
                count = job.settings.imitation_days or 1 + min(2000, int(cases / source.most_cases))
                days = Visit(source, range(first, first := first + count)).at_dawn(job.seed)
                lessons += _lessons(teacher, student, days, number > 0, job.seed)
            if lessons:
                _fit(module, lessons, LEARNING_RATE / (10 if is_slow else 1), job.seed)
        return module.policy(job.scenario)
