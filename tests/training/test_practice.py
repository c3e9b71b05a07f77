import numpy as np
import pytest

from orrl import load_scenario
from orrl.planning import day_source
from orrl.scenario.scale_model import scale_model
from orrl.sim import Simulator
from orrl.training.readiness import Readiness
from tests.support import ROOT, fixed, hourly


def test_a_large_suite_s_scale_model_has_the_same_load_on_each_room():
    model = scale_model(load_scenario(ROOT / "experiments" / "scenarios" / "large.toml"))
    paper = load_scenario("paper")
    assert (model.room_count, model.most_cases) == (paper.room_count, paper.most_cases)
    assert model.arrival_rates() == pytest.approx(paper.arrival_rates())
    assert scale_model(paper) is paper


def test_a_start_is_charged_for_the_wait_of_emergencies_that_might_come():
    rate = 1e-6
    types = {
        "long": fixed("elective", 3, cases_a_day=1),
        "bleed": fixed("emergency", 1, arrivals_per_hour=rate),
    }
    source = day_source(hourly(types))
    played = Simulator(source.suite, source.draw(0, range(2)))
    played.step(np.array([1, 0]))
    charged = Readiness(source).expected(played, np.arange(2), np.zeros(2, int))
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
    charged = Readiness(source).expected(played, np.arange(1), np.zeros(1, int))
    # It could come in three of the four hours, and the one free room leaves two of its cases.
    assert charged[0] / chance == pytest.approx([0, 2 * 3 / 4], rel=1e-3)
