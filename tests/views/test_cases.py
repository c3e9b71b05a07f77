"""The view in which a room chooses among cases."""

import numpy as np
import pytest
from hypothesis import given, settings

from orrl import RoomsGym, as_policy, check_schedule, evaluate, observation_names
from orrl.planning import day_source
from orrl.sim import Simulator
from orrl.views import view_of
from tests.support import any_sources, fixed, hourly, rows_of

NAMES = observation_names("paper", view="cases")


def booked(*cases):
    keys = "room", "start_minutes", "type", "surgeon"
    return [dict(zip(keys, case, strict=False)) for case in cases]


def shown(env, observation):
    features = dict(zip(NAMES, observation["observation"].tolist(), strict=True))
    return features, env.action_masks().nonzero()[0].tolist()


def unsquashed(value):
    return value / (2 - abs(value))


@settings(max_examples=30)
@given(any_sources())
def test_any_choices_make_a_valid_day_and_a_forced_case_is_the_only_choice(source):
    simulator, view = (
        Simulator(source.suite, source.draw(3, range(3))),
        view_of(source.suite, "cases"),
    )
    rng = np.random.default_rng(0)
    while not simulator.done:
        seen, choices = view.look(simulator)
        assert np.abs(seen).max() <= 10
        assert np.isfinite(view.critic_state(simulator)).all()
        assert choices.masks[:, 1].all()
        forced = simulator.state.progress["forced"][simulator.live]
        assert (choices.masks.sum(axis=1)[forced >= 0] == 1).all()
        assert (choices.cases[:, 1] == forced)[forced >= 0].all()
        actions = (rng.uniform(0.1, 1, choices.masks.shape) * choices.masks).argmax(axis=1)
        simulator.step(choices.for_kernel(simulator, actions))
    for day, reward in enumerate(simulator.rewards):
        checked = check_schedule(source.scenario, rows_of(source.scenario, simulator, day))
        assert checked["reward"] == pytest.approx(reward)


def test_a_room_can_take_the_second_case_of_a_type_to_free_a_surgeon_who_must_leave():
    scenario = hourly(
        {"a": fixed("elective", 1, cases_a_day=3)},
        hours=3,
        surgeons={"Stays": {}, "Leaves": {"ends": "10:00"}},
        plan=booked((1, 0, "a", "Stays"), (1, 60, "a", "Stays"), (1, 120, "a", "Leaves")),
    )
    gains = [NAMES.index(f"case_{number}.gain") for number in range(1, 9)]

    def by_projection(observations, masks):
        return 1 + np.where(masks[:, 1:], observations[:, gains], -9).argmax(axis=1)

    results = evaluate(scenario, as_policy(by_projection, view="cases"), days=1)
    assert results.cases["start"].tolist() == [0, 2, 1]
    assert results.gain("by_projection", "atcs").mean == 10  # which chooses types


def test_a_first_case_that_is_due_gives_way_only_to_a_nonelective():
    types = {
        "a": fixed("elective", 1, cases_a_day=3),
        "u": fixed("urgent", 1, batch={"size": 1, "chance_a_day": 1}),
    }
    plan = booked((1, 0, "a"), (1, 60, "a"), (2, 120, "a"))
    env = RoomsGym(hourly(types, rooms=2, plan=plan, costs={"moved_case": 1}), view="cases")
    features, legal = shown(env, env.reset(seed=0)[0])
    assert (legal, features["case_1.is_urgent"], features["case_2.is_first_case"]) == ([1, 2], 1, 1)
    features, legal = shown(env, env.step(2)[0])
    # The second room's first case is not due yet. It sees the urgent, its own, and the other's.
    assert legal == [0, 1, 2, 3]
    assert [features[f"case_{n}.is_move"] for n in (1, 2, 3)] == [0, 0, 1]


def test_a_projected_gain_worked_by_hand():
    types = {"a": fixed("elective", 2, cases_a_day=2, wait_cost_per_hour_squared=1)}
    plan, costs = booked((1, 0, "a"), (1, 120, "a")), {"moved_case": 1, "overtime_per_hour": 0.5}
    env = RoomsGym(hourly(types, hours=4, plan=plan, costs=costs), view="cases")
    features, _ = shown(env, env.reset(seed=0)[0])
    # Waiting an hour makes both cases an hour late. A utility is 10, and the unit a tenth of one.
    assert unsquashed(features["case_1.gain_in_waiting"]) == pytest.approx(2, abs=1e-4)
    # It also adds an hour of overtime, less the eighth that ending at closing time is blurred into.
    assert unsquashed(features["case_1.gain_in_overtime"]) * 2.5 == pytest.approx(0.5 * 7 / 8)


def test_its_size_is_the_same_in_any_suite():
    sources = [day_source(hourly({"a": fixed("elective", 1, cases_a_day=n)}, n)) for n in (1, 5)]
    spaces = {repr(RoomsGym(source, view="cases").observation_space) for source in sources}
    assert len(spaces) == 1
    assert observation_names("hospital", view="cases") == NAMES
