import pytest

from orrl import load_scenario
from orrl.scenario.scale_model import scale_model
from tests.support import ROOT


def test_a_large_suite_s_scale_model_has_the_same_load_on_each_room():
    model = scale_model(load_scenario(ROOT / "experiments" / "scenarios" / "large.toml"))
    paper = load_scenario("paper")
    assert (model.room_count, model.most_cases) == (paper.room_count, paper.most_cases)
    assert model.arrival_rates() == pytest.approx(paper.arrival_rates())
    assert scale_model(paper) is paper
