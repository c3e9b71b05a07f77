"""Drawing how the rest of a live day might go."""

import numpy as np

from orrl.desk.live import Live
from orrl.scenario.duration import TICKS_A_SLOT
from orrl.sim.days import CASE, blank_cases

REVISED_SPREAD = 0.25  # of the time left, around an end that the room has given


def _arrivals(live: Live, count: int, rng: np.random.Generator) -> np.ndarray:
    scenario, types = live.day.scenario, len(live.suite.types)
    rates = scenario.arrival_rates()
    rates[:, : live.slot + 1] = 0
    reach = rates.ravel().cumsum()
    sizes = rng.poisson(reach[-1], count)
    cells = np.searchsorted(reach, rng.random((count, sizes.max())) * reach[-1], side="right")
    kinds, slots = np.divmod(cells, scenario.slots)
    parts = [(np.where(np.arange(sizes.max()) < sizes[:, None], kinds, types), slots)]
    for index, kind in enumerate(scenario.types.values()):
        came = (live.records["type"] == index).sum()
        if kind.batch and kind.batch.chance_a_day and came < kind.batch.size:
            a_slot = 1 - (1 - kind.batch.chance_a_day) ** (1 / scenario.slots)
            slots = np.tile(live.slot + rng.geometric(a_slot, (count, 1)), kind.batch.size)
            parts.append(
                (np.where(slots < scenario.slots, index, types), slots.clip(0, scenario.slots))
            )
    kinds, slots = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
    cases = blank_cases(kinds.shape, types)
    cases["type"], cases["arrival"], cases["reference"] = kinds, slots, slots
    return cases


def draw_futures(live: Live, count: int, seed: int = 0) -> np.ndarray:
    """Records [futures, cases] for `Futures`. A running case lasts longer than it has so far."""
    scenario, rng = live.day.scenario, np.random.default_rng(seed)
    known = np.tile(live.records, (count, 1))
    records = np.concatenate([known, _arrivals(live, count, rng)], axis=1, dtype=CASE)
    lasted = np.zeros(records.shape, int)
    for case in live.running:
        lasted[:, live.places[case.name]] = max(0, live.elapsed(case))
    for index, kind in enumerate(scenario.types.values()):
        chosen, cdf = records["type"] == index, kind.duration.tick_cdf(scenario.day.slot_minutes)
        scale, so_far = records["scale"][chosen], lasted[chosen]
        ruled_out = np.r_[0, cdf][(so_far * TICKS_A_SLOT / scale).astype(int).clip(0, len(cdf))]
        ticks = np.searchsorted(cdf, rng.uniform(ruled_out, 1), side="right")
        slots = np.ceil((ticks + 1) * scale / TICKS_A_SLOT - 1e-4)
        records["duration"][chosen] = np.maximum(slots, so_far + 1)
        unconfirmed = chosen & (records["arrival"] > live.slot)
        records["cancelled"] |= unconfirmed & (rng.random(records.shape) < kind.cancel_chance)
    for case in live.started:
        records["cancelled"][:, live.places[case.name]] = False
    for case in live.running:
        if left := live.revised_slots_left(case):
            drawn = (left * rng.lognormal(0, REVISED_SPREAD, count)).round().clip(1)
            records["duration"][:, live.places[case.name]] = live.elapsed(case) + drawn
    return records
