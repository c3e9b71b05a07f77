"""A view is built once for each turn, since in the cases view that is most of the work."""

from unittest.mock import patch

import pytest

from orrl import InputError, RoomsGym, RoomsVector, as_policy, load_scenario
from orrl.planning import day_source
from orrl.sim import Simulator
from orrl.views.cases import CasesView
from tests.support import TOY


@pytest.fixture
def look():
    with patch.object(CasesView, "look", autospec=True, side_effect=CasesView.look) as look:
        yield look


@pytest.fixture
def dawn():
    source = day_source(load_scenario(TOY))
    return Simulator(source.suite, source.draw(0, range(2)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: RoomsGym(TOY, view="cases"),
        lambda: RoomsVector(TOY, 3, view="cases", flat=True),
        lambda: RoomsVector(TOY, 3, view="cases", flat=True, autoreset_mode="SameStep"),
    ],
    ids=["gym", "next step", "same step"],
)
def test_a_step_builds_it_once_also_where_days_end_and_begin(look, make):
    env = make()
    env.reset(seed=0)
    look.reset_mock()
    for _ in range(30):
        env.step(env.action_masks().argmax(axis=-1))
    assert (look.call_count, env.episodes.has_finished.all()) == (30, True)


def test_a_function_policy_builds_it_once(look, dawn):
    as_policy(lambda seen, masks: masks.argmax(axis=1), view="cases").choose(dawn)
    assert look.call_count == 1


def test_a_function_that_writes_to_its_masks_is_held_to_the_real_ones(dawn):
    def wishful(seen, masks):
        masks[:] = True
        return [masks.shape[1] - 1] * len(masks)

    with pytest.raises(InputError, match="action 8 is masked"):
        as_policy(wishful, view="cases").choose(dawn)
