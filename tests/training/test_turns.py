"""More runners than cores take turns."""

from collections import Counter

from orrl.training.ppo import in_turn


def test_every_runner_plays_if_there_are_cores_enough():
    assert in_turn([1, 2, 3], 4, iteration=7) == [1, 2, 3]
    assert in_turn([], 2, iteration=7) == []


def test_surplus_runners_share_the_work_evenly():
    turns = [in_turn([1, 2, 4, 5, 6], 2, iteration) for iteration in range(5)]
    assert all(len(set(turn)) == 2 for turn in turns)
    assert Counter(runner for turn in turns for runner in turn) == {1: 2, 2: 2, 4: 2, 5: 2, 6: 2}
