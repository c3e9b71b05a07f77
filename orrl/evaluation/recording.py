"""A policy's decisions, as the environments would show them, for others to learn from."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa

from orrl.errors import InputError
from orrl.evaluation.compare import require_day_count
from orrl.evaluation.store import write_table
from orrl.policies import Policy
from orrl.policies.own import BadChoice
from orrl.sim import DaySource, Simulator, Stream
from orrl.views import View
from orrl.views.facts import Arrays

MOST_GIGABYTES = 4
DECISIONS_A_CASE = 2  # a rough guess, before any day is played


def _record_days(policy: Policy, view: View, simulator: Simulator) -> dict[str, np.ndarray]:
    steps, paid = defaultdict(list), np.zeros(len(simulator.rewards))
    while not simulator.done:
        live, (seen, choices) = simulator.live, view.look(simulator)
        actions, is_exact = choices.nearest(simulator, policy.pick(simulator))
        turn = {"observations": seen, "masks": choices.masks, "actions": actions}
        turn |= {"days": live, "rooms": simulator.state.progress["room"][live], "exact": is_exact}
        simulator.step(choices.for_kernel(simulator, actions))
        turn["rewards"], paid = (simulator.rewards - paid)[live], simulator.rewards.copy()
        turn["terminals"] = simulator.state.progress["room"][live] < 0
        for name, values in turn.items():
            steps[name].append(values)
    order = np.concatenate(steps["days"]).argsort(kind="stable") if steps else None
    return {name: np.concatenate(parts)[order] for name, parts in steps.items()}


def record_days(
    policy: Policy, source: DaySource, view: View, days: int, seed: int, stream: Stream
) -> Arrays:
    """A row for each decision, day by day. Where the view lacks a choice, the nearest is played."""
    require_day_count(days)

    def require_room_for(decisions: float) -> None:
        if (gigabytes := decisions * view.size * 4e-9) > MOST_GIGABYTES:
            raise InputError(
                f"days: the observations would take about {gigabytes:,.0f} GB, over the limit of "
                f"{MOST_GIGABYTES}. Record fewer days at a time, each time with another seed."
            )

    require_room_for(days * DECISIONS_A_CASE * source.suite.types["usual_count"].sum())
    parts = []
    for numbers, drawn in source.chunks(seed, days, stream):
        try:
            part = _record_days(policy, view, Simulator(source.suite, drawn))
        except BadChoice as bad:
            raise bad.on_day(source.scenario, policy.name, numbers[bad.row]) from bad.__cause__
        parts += [part | {"days": part["days"] + numbers.start}] if part else []
        require_room_for(sum(len(one["days"]) for one in parts) * days / numbers.stop)
    if not parts:
        raise InputError(f"{source.scenario.name}: no room had a choice to make on those days.")
    return Arrays({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def write_recording(path: Path, recording: Arrays, source: DaySource, seed: int) -> None:
    def column(values: np.ndarray) -> pa.Array:
        if values.ndim == 1:
            return pa.array(values)
        return pa.FixedSizeListArray.from_arrays(values.ravel(), values.shape[1])

    table = pa.table({name: column(values) for name, values in recording.items()})
    write_table(path, table, source.scenario, seed, source.world)
