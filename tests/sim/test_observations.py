import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orrl import observation_names
from orrl.sim import Simulator
from orrl.sim.days import arrange
from orrl.sim.known import known_so_far
from orrl.sim.suite import ELECTIVE
from tests.support import ROOT, RandomPolicy, any_sources, observed


def another_future(source, simulator, rng):
    """The same day so far, with other durations for all that is unfinished, and other arrivals."""
    suite, slot = source.suite, simulator.state.progress["slot"][0]
    cases, outcomes = simulator.days.cases[0].copy(), simulator.state.outcomes[0]
    ended = outcomes["start"] + outcomes["setup"] + cases["duration"] <= slot
    cases["duration"] += np.where(
        (outcomes["start"] >= 0) & ended, 0, rng.integers(1, 9, len(cases))
    )
    cases["cancelled"] ^= (cases["arrival"] > slot) & (cases["planned_room"] >= 0)
    unplanned = np.append(suite.types["urgency"], ELECTIVE) != ELECTIVE
    other = source.draw(99, range(1)).cases[0]
    kept = cases[~(unplanned[cases["type"]] & (cases["arrival"] > slot))]
    added = other[unplanned[other["type"]] & (other["arrival"] > slot)]
    padding = np.zeros(1, cases.dtype)
    padding["type"] = len(suite.types)
    whole = np.concatenate([kept, added, padding], dtype=cases.dtype)
    return arrange(whole[None], len(suite.types), simulator.days.turn_order)


def assert_blind_to_the_future(source, turns):
    simulator, policy, actions = (
        Simulator(source.suite, source.draw(1, range(1))),
        RandomPolicy(),
        [],
    )
    while not simulator.done and len(actions) < turns:
        actions.append(policy.choose(simulator))
        simulator.step(actions[-1])
    if simulator.done:
        return
    twin = Simulator(source.suite, another_future(source, simulator, np.random.default_rng(turns)))
    for action in actions:
        twin.step(action)
    assert np.array_equal(observed(twin), observed(simulator))
    assert np.array_equal(twin.masks(), simulator.masks())
    assert not np.array_equal(twin.days.cases, simulator.days.cases)
    known, known_of_twin = known_so_far(simulator), known_so_far(twin)
    assert repr([a.tolist() for a in (*known.days, *known.state)]) == repr(
        [a.tolist() for a in (*known_of_twin.days, *known_of_twin.state)]
    )
    assert np.array_equal(observed(known), observed(simulator))
    assert np.array_equal(known.masks(), simulator.masks())


@given(any_sources(), st.integers(0, 8))
def test_unseen_durations_and_later_arrivals_change_no_observation(source, turns):
    assert_blind_to_the_future(source, turns)


def test_the_manual_names_every_feature():
    manual = (ROOT / "docs" / "environments.md").read_text()
    names = {name.split(".")[-1] for name in observation_names("hospital")}
    within_a_range = {f"rooms_free_in_{quantile}" for quantile in range(2, 6)}
    assert {name for name in names if f"`{name}`" not in manual} == within_a_range
