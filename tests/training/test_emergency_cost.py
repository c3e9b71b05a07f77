import numpy as np
import pytest

from orrl import load_scenario
from orrl.measures import Gain
from orrl.planning import day_source
from orrl.policies.rules import untuned
from orrl.sim import Simulator
from orrl.training.objective.prices import Charges
from orrl.training.objective.settings import Settings
from tests.support import fixed, hourly

RARE = 1e-6
ONE_LONG_CASE = {
    "long": fixed("elective", 3, cases_a_day=1),
    "bleed": fixed(
        "emergency", 1, arrivals_per_hour=RARE, force_after_minutes=0, wait_cost_per_hour_squared=1
    ),
}


def charged_for(scenario, actions, multipliers=None, limits=None, **settings):
    source = day_source(scenario)
    played = Simulator(source.suite, source.draw(0, range(len(actions))))
    charges = Charges(source, played, Settings(**settings), multipliers or {}, limits or {})
    played.step(np.array(actions))
    return charges.since(np.arange(len(actions)), np.zeros(len(actions), int)) / RARE


def test_a_start_is_charged_for_the_wait_of_emergencies_that_might_come():
    # One that came at 09:00 would wait two hours, and at 10:00 one. An idle room costs nothing.
    scenario = hourly(ONE_LONG_CASE)
    assert charged_for(scenario, [1, 0], emergency_hour_cost=1) == pytest.approx([2 + 1, 0])
    assert charged_for(scenario, [1, 0], expected_emergencies=True) == pytest.approx([4 + 1, 0])


def test_a_limit_on_the_worst_days_charges_only_for_long_waits():
    def charged(name):
        return charged_for(hourly(ONE_LONG_CASE), [1], {name: 1}, {name: 120})[0]

    # Its price begins at half the limit, so one of the three hours is left.
    assert charged("emergency_wait:cvar90") == pytest.approx(charged("emergency_wait") / 3)


def test_a_start_is_charged_for_the_part_of_a_batch_that_would_find_no_room():
    types = {
        "long": fixed("elective", 4, cases_a_day=1),
        "crash": fixed("emergency", 9, batch={"size": 3, "chance_a_day": RARE}),
    }
    charged = charged_for(hourly(types, rooms=2, hours=4), [1], unstarted_emergency_cost=1)
    # It could come in three of the four hours, and the one free room leaves two of its cases.
    assert charged == pytest.approx([2 * 3 / 4], rel=1e-3)


def test_expected_costs_keep_the_mean_reward_and_lose_much_of_its_luck():
    source, rule = day_source(load_scenario("hospital")), untuned("coordinator")
    real = Simulator(source.suite, source.draw(0, range(6000)))
    played = real.select(np.arange(6000))
    rule.finish(real)
    charges = Charges(source, played, Settings(expected_emergencies=True), {})
    played = played.under(charges.suite)
    while not played.done:
        playing, slots = played.live, played.state.progress["slot"][played.live]
        played.step(rule.choose(played))
        charges.since(playing, slots)
    smooth = played.rewards - charges.expected_costs
    # It leaves out an emergency's wait behind another, which costs about 1 of the 13.
    assert charges.expected_costs.mean() > 10
    assert abs(Gain(smooth, real.rewards).mean) < 2.5
    assert smooth.var() < 0.8 * real.rewards.var()
