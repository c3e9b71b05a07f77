import numpy as np
import pytest
from scipy import stats

from orrl.measures.comparison import Comparison
from orrl.measures.gain import Gain


def test_a_gain_is_paired_and_ignores_rounding_and_missing_days():
    ours, theirs = np.random.default_rng(0).normal(size=(2, 30))
    gain = Gain([*ours, np.nan], [*theirs, 1])
    assert gain.interval()[1:] == pytest.approx(stats.ttest_rel(ours, theirs).confidence_interval())
    assert Gain(ours, theirs).error == pytest.approx(stats.sem(ours - theirs))
    assert Gain(ours + 1e-12, ours).interval() == (0, 0, 0)
    assert not Gain(ours + 1e-12, ours).is_clear(2)
    assert Gain([3], [1]).is_clear(2)


def test_each_choice_plays_each_round_once_and_less_overtime_is_a_gain():
    asked = []

    def play(choices, futures):
        asked.append((choices, futures))
        values = np.array([choice * future for choice in choices for future in futures])
        return {"reward": values, "overtime": values}

    trials = Comparison(play)
    first = trials.add_round(2)
    trials.play([1, 10], first)
    second = trials.add_round(3)
    assert trials.values(10).tolist() == [0, 10, 20, 30, 40]
    assert trials.gain(10, 1, rounds=[first]).mean == 4.5
    assert (trials.gain(10, 1).mean, trials.gain(10, 1, "overtime").mean) == (18, -18)
    assert asked == [([1, 10], first), ([10], second), ([1], second)]
