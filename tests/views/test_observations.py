import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orrl import load_scenario, observation_names
from orrl.planning import day_source
from orrl.sim import Simulator
from orrl.sim.days import arrange
from orrl.sim.futures import FutureSource
from orrl.sim.known import known_so_far
from orrl.sim.suite import ELECTIVE
from orrl.views import view_of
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

    view, futures = view_of(source.suite, "cases"), FutureSource(source.scenario)
    (seen, choices), (seen_by_twin, twin_s_choices) = view.look(simulator), view.look(twin)
    assert np.array_equal(seen, seen_by_twin)
    assert np.array_equal(choices.masks, twin_s_choices.masks)
    ours, theirs = (futures.draw(*day.arrays[:3], 0, 5) for day in (simulator, twin))
    for one, other in zip((*ours.days, *ours.state), (*theirs.days, *theirs.state), strict=True):
        assert np.array_equal(one, other)


@given(any_sources(), st.integers(0, 8))
def test_unseen_durations_and_later_arrivals_change_no_observation_and_no_drawn_future(
    source, turns
):
    assert_blind_to_the_future(source, turns)


@pytest.mark.parametrize("turns", [9, 20, 30])
def test_nor_do_they_late_in_a_busy_hospital_s_day(turns):
    assert_blind_to_the_future(day_source(load_scenario("hospital")), turns)


def test_the_manual_names_every_feature():
    manual = (ROOT / "docs" / "environments.md").read_text()
    names = {name.split(".")[-1] for name in observation_names("hospital")}
    names |= {name.split(".")[-1] for name in observation_names("hospital", view="cases")}
    within_a_range = {f"rooms_free_in_{quantile}" for quantile in range(2, 6)}
    assert {name for name in names if f"`{name}`" not in manual} == within_a_range
