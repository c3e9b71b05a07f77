"""Which days the environments play."""

import numpy as np
import pytest

from orrl import InputError, RoomsAEC, RoomsEnv, RoomsGym, RoomsVector, load_scenario
from orrl.planning import day_source
from tests.support import day_in_play, judged_days

MAKERS = {
    "aec": lambda **options: RoomsAEC("paper-tables", **options),
    "rllib": lambda **options: RoomsEnv({"scenario": "paper-tables", **options}),
    "gym": lambda **options: RoomsGym("paper-tables", **options),
    "vector": lambda **options: RoomsVector("paper-tables", 3, **options),
}
make = pytest.fixture(params=MAKERS.values(), ids=MAKERS)(lambda request: request.param)


def days_of(env, count=20, **first):
    days = []
    for _ in range(count):
        env.reset(**first)
        days += [day_in_play(env, row) for row in range(env.episodes.count)]
        first = {}
    return days


def test_a_seed_repeats_training_days_and_never_gives_one_that_is_judged(make):
    days = days_of(make(), seed=1)
    assert days == days_of(make(), seed=1) == days_of(make(seed=1))
    assert len(set(days)) == len(days)
    others = days_of(make(), seed=2) + days_of(make())
    assert not set(days) & set(others)
    assert not set(days + others) & judged_days("paper-tables", seeds=range(3))


def test_without_a_seed_two_environments_differ(make):
    assert not set(days_of(make())) & set(days_of(make()))


def test_a_day_asked_for_by_number_is_that_of_evaluate_and_the_next_is_not(make):
    env, source = make(), day_source(load_scenario("paper-tables"))
    first, *later = days_of(env, 2, seed=np.int64(4), options={"day": 7})
    env.reset(options={"day": 9})
    for seen, number in ((first, 7), (day_in_play(env), 9)):
        assert seen == tuple(source.draw(4, range(number, number + 1)).cases["duration"][0])
    assert later[-1] not in judged_days("paper-tables", seeds=[4])


def test_a_misspelt_key_is_named_with_the_nearest_known_one(make):
    with pytest.warns(UserWarning, match="'maskd'.*Did you mean 'masked'"):
        env = make(maskd="wait")
    with pytest.warns(UserWarning, match="'days'.*Did you mean 'day'"):
        env.reset(options={"days": 3})
    with pytest.warns(UserWarning, match="'scenaro'.*Did you mean 'scenario'"):
        RoomsEnv({"scenaro": "hospital"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"masked": "ignore"}, "masked: 'ignore' is not one of 'raise', 'wait'"),
        ({"view": "type"}, "Did you mean 'types'"),
        ({"days": "test"}, "days: 'test' is not one of"),
        ({"seed": -1}, "seed: -1"),
        ({"flat": "yes"}, "flat"),
    ],
)
def test_a_bad_option_is_refused(make, options, message):
    with pytest.raises(InputError, match=message):
        make(**options)
