import numpy as np
import pytest

from orrl.planning import day_source
from orrl.sim import Simulator
from orrl.training.objective.emergency_cost import EmergencyCost
from tests.support import fixed, hourly


def test_a_start_is_charged_for_the_wait_of_emergencies_that_might_come():
    rate = 1e-6
    types = {
        "long": fixed("elective", 3, cases_a_day=1),
        "bleed": fixed("emergency", 1, arrivals_per_hour=rate),
    }
    source = day_source(hourly(types))
    played = Simulator(source.suite, source.draw(0, range(2)))
    played.step(np.array([1, 0]))
    charged = EmergencyCost(source).expected(played, np.arange(2), np.zeros(2, int))
    # One that came at 09:00 would wait two hours, and at 10:00 one. An idle room costs nothing.
    assert charged / rate == pytest.approx(np.array([[3, 0], [0, 0]]))


def test_a_start_is_charged_for_the_part_of_a_batch_that_would_find_no_room():
    chance = 1e-6
    types = {
        "long": fixed("elective", 4, cases_a_day=1),
        "crash": fixed("emergency", 9, batch={"size": 3, "chance_a_day": chance}),
    }
    source = day_source(hourly(types, rooms=2, hours=4))
    played = Simulator(source.suite, source.draw(0, range(1)))
    played.step(np.array([1]))
    charged = EmergencyCost(source).expected(played, np.arange(1), np.zeros(1, int))
    # It could come in three of the four hours, and the one free room leaves two of its cases.
    assert charged[0] / chance == pytest.approx([0, 2 * 3 / 4], rel=1e-3)
