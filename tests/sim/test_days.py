import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from orrl import load_scenario
from orrl.planning import day_source
from orrl.sim import Stream
from tests.reference import cases_of
from tests.support import any_sources


@given(any_sources())
def test_a_day_does_not_depend_on_the_days_drawn_with_it(source):
    together, alone = source.draw(3, range(2, 9)), source.draw(3, range(7, 8))
    assert cases_of(source.scenario, together, 5) == cases_of(source.scenario, alone, 0)
    assert np.array_equal(together.turn_order[5], alone.turn_order[0])


def test_training_validation_and_test_days_differ():
    source = day_source(load_scenario("paper-tables"))
    days = [source.draw(0, range(50), stream).cases["duration"][:, :55] for stream in Stream]
    assert len({row.tobytes() for row in np.concatenate(days)}) == 50 * len(Stream)


def test_draws_follow_the_paper_s_laws():
    cases = day_source(load_scenario("paper-tables")).draw(0, range(20_000)).cases
    urgent = np.isin(cases["type"], (4, 5, 6)).sum(axis=1)
    assert (urgent.mean(), urgent.var()) == pytest.approx((8, 8), rel=0.03)
    assert (cases["type"] == 7).any(axis=1).mean() == pytest.approx(1 - 0.995**100, abs=0.01)
    durations = cases["duration"][cases["type"] == 2]
    for slots in (10, 24, 40):
        assert (durations <= slots).mean() == pytest.approx(
            stats.gamma.cdf(slots, 6, scale=4), abs=0.005
        )
