import subprocess
import sys

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from hypothesis import given, settings
from hypothesis import strategies as st

from orrl import InputError, RoomsGym, RoomsVector, as_policy, check_schedule, evaluate
from tests.support import TOY, any_sources, day_in_play, fixed, hourly


def last_legal(observations, masks):
    return masks.shape[-1] - 1 - masks[..., ::-1].argmax(axis=-1)


def by_features(observations, masks):
    """Any change in what it sees soon changes what it does."""
    luck = np.sin(
        observations.astype(float).sum(axis=1, keepdims=True) * (1 + np.arange(masks.shape[1]))
    )
    return np.where(masks, luck, -2).argmax(axis=1)


@pytest.mark.filterwarnings(
    "error",
    "ignore::ResourceWarning",  # can come from an earlier test's garbage
    "ignore:.*Not able to test alternative render modes",
)
@pytest.mark.parametrize("scenario", ["paper-guarded", "hospital"])
@pytest.mark.parametrize("options", [{}, {"flat": True, "masked": "wait"}, {"view": "cases"}])
def test_gymnasium_s_checker_passes(scenario, options):
    check_env(RoomsGym(scenario, **options))


def test_the_registered_environments_pass_too_in_every_render_mode():
    check_env(gymnasium.make("orrl/Rooms-v0", scenario=TOY).unwrapped)
    envs = gymnasium.make_vec("orrl/Rooms-v0", num_envs=5, scenario="paper-tables")
    assert isinstance(envs, RoomsVector)
    assert envs.reset(seed=0)[0] in envs.observation_space
    for _ in range(200):
        assert envs.step(envs.action_space.sample())[0] in envs.observation_space


@pytest.mark.parametrize("order", ["orrl, gymnasium", "gymnasium, orrl"])
def test_importing_orrl_registers_them(order):
    program = f"import {order}; print(gymnasium.spec('orrl/Rooms-v0').vector_entry_point)"
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True) == "orrl:RoomsVector\n"
    )


@settings(max_examples=15)
@given(any_sources(), st.sampled_from(["types", "cases"]))
def test_both_play_the_days_of_evaluate_to_the_same_schedules(source, view):
    results = evaluate(source.scenario, as_policy(by_features, view=view), days=3, seed=6)
    envs, earned = RoomsVector(source.scenario, 3, flat=True, view=view), np.zeros(3)
    seen, playing, schedules = envs.reset(seed=6, options={"day": 0})[0], np.ones(3, bool), {}
    while playing.any():
        seen, rewards, ended, _, _ = envs.step(by_features(seen, envs.action_masks()))
        earned += rewards * playing
        schedules |= {row: envs.schedule(row) for row in np.flatnonzero(ended & playing)}
        playing &= ~ended
    assert earned == pytest.approx(results.days["reward"].to_numpy())

    env, ended = RoomsGym(source.scenario, flat=True, view=view), False
    seen, _ = env.reset(seed=6, options={"day": 2})
    while not ended:
        seen, _, ended, _, info = env.step(by_features(seen[None], env.action_masks()[None])[0])
    assert info["day_reward"] == pytest.approx(earned[2])
    expected = (
        results.cases.query("day == 2").drop(columns=["policy", "day"]).reset_index(drop=True)
    )
    for schedule in (env.schedule(), schedules[2]):
        pd.testing.assert_frame_equal(schedule, expected, check_dtype=False)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_days_that_start_by_themselves_are_whole_and_pass_the_checker(mode):
    envs = RoomsVector("hospital", 4, autoreset_mode=mode, flat=True, scale_rewards=True)
    source, earned, finished = envs.episodes.source, np.zeros(4), 0
    envs.reset(seed=0)
    while finished < 24:
        _, rewards, ended, _, infos = envs.step(last_legal(None, envs.action_masks()))
        earned += rewards * source.suite.reward_unit
        for row in np.flatnonzero(ended):
            score = check_schedule(source.scenario, envs.schedule(row).to_dict("records"))
            told = infos.get("final_info", infos)["day_reward"][row]
            assert [earned[row], told] == pytest.approx([score["reward"]] * 2)
            assert envs.action_masks()[row, 1:].any() == (mode == "SameStep")
            earned[row], finished = 0, finished + 1


def test_gymnasium_s_vector_wrappers_count_its_episodes():
    envs = RecordEpisodeStatistics(RoomsVector(TOY, 2))
    envs.reset(seed=0)
    for _ in range(9):  # two middle cases fill the day, and then a step starts the next
        envs.step(np.array([2, 2]))
    assert (list(envs.return_queue), list(envs.length_queue)) == ([40] * 6, [2] * 6)


GUARDED = hourly(
    {
        "planned": fixed("elective", 1, cases_a_day=1),
        "bleed": fixed(
            "emergency", 1, 7, batch={"size": 1, "chance_a_day": 1}, force_after_minutes=0
        ),
    }
)


def test_a_masked_action_is_refused_by_name_and_changes_nothing():
    env = RoomsGym(GUARDED)
    env.reset()
    with pytest.raises(
        InputError, match=r'room_0 at 08:00: action 1 is masked.*2\..*masked="wait"'
    ):
        env.step(1)
    assert env.step(2)[1] == 7


def test_a_forgiven_action_starts_what_is_forced_or_else_waits_and_is_counted():
    envs = RoomsVector(GUARDED, 2, masked="wait")
    envs.reset()
    steps = [envs.step(actions) for actions in ([0, 2], [2, 1])]
    assert [step[1].tolist() for step in steps] == [[7, 7], [0, 10]]
    assert [step[4]["masked_actions"].tolist() for step in steps] == [[1, 0], [2, 0]]
    for wrong in ([3, 0], [-1, 0], [0.5, 0], [np.nan, 0], [0], None):
        with pytest.raises(InputError, match=r"does not exist|2 whole numbers"):
            envs.step(wrong)


def test_the_gantt_chart_shows_the_day_so_far():
    env = RoomsGym(TOY)
    env.reset()
    env.step(2)
    assert env.render().splitlines()[::2] == ["toy at 10:00: room_0's turn", "1 22.."]
    with pytest.raises(InputError, match="no day has finished"):
        env.schedule()
    env.step(3)
    assert env.render().splitlines()[2] == "1 223333"
    env.reset()
    assert env.schedule()["start"].dropna().tolist() == [0, 2]


def test_a_picture_is_drawn_for_each_environment():
    envs = RoomsVector(TOY, 2, render_mode="rgb_array")
    envs.reset()
    envs.step([1, 2])
    first, second = envs.render()
    assert (first.dtype, first.shape[2], first.shape) == (np.uint8, 3, second.shape)
    assert (first != second).any()


def test_a_list_of_seeds_gives_each_environment_the_days_of_a_lone_one():
    envs, lone = RoomsVector("paper-tables", 3), RoomsGym("paper-tables")
    envs.reset(seed=[7, np.int64(2), 7])
    first = [day_in_play(envs, row) for row in range(3)]
    envs.reset(seed=[None] * 3)
    for row, seed in enumerate([7, 2, 7]):
        lone.reset(seed=seed)
        assert first[row] == day_in_play(lone)
        lone.reset()
        assert day_in_play(envs, row) == day_in_play(lone) != first[row]
    envs.reset(seed=np.array([7, 2, 7]), options={"day": 5})
    lone.reset(seed=2, options={"day": 6})
    assert day_in_play(envs, 1) == day_in_play(lone)
    with pytest.raises(InputError, match="a list of 3, not of 2"):
        envs.reset(seed=[1, 2])


@pytest.mark.parametrize("asked", [{}, {"seed": 9}, {"options": {"day": 4}}])
def test_a_reset_mask_leaves_the_other_environments_as_they_were(asked):
    envs, twin = RoomsVector("paper-tables", 3), RoomsVector("paper-tables", 3)
    for one in (envs, twin):
        one.reset(seed=0)
        for _ in range(20):
            before, *_ = one.step(last_legal(None, one.action_masks()))
    options = asked.get("options", {}) | {"reset_mask": np.array([False, True, False])}
    seen, _ = envs.reset(seed=asked.get("seed"), options=options)
    assert "reset_mask" in options
    assert (seen["observation"] == before["observation"]).all(axis=1).tolist() == [
        True,
        False,
        True,
    ]
    assert seen["observation"][1, 0] == -1.5  # its time of day is dawn
    ours, theirs = (one.step(one.action_masks().argmax(axis=1))[1] for one in (envs, twin))
    assert ours[[0, 2]].tolist() == theirs[[0, 2]].tolist()
    with pytest.raises(InputError, match="reset_mask: give 3 booleans"):
        envs.reset(options={"reset_mask": [0, 2]})


def test_a_wrapper_or_a_subclass_is_no_scenario_and_is_told_why():
    for env in (gymnasium.make("orrl/Rooms-v0"), type("Shaped", (RoomsGym,), {})()):
        with pytest.raises(InputError, match="would have no effect"):
            evaluate(env)


def test_an_environment_takes_a_shift():
    shift = {"lengths": 2, "arrivals": 8}
    env = RoomsGym("paper-tables", shift=shift)
    env.reset(seed=1, options={"day": 0})
    cases = evaluate("paper-tables", "spt-u", days=1, seed=1, shift=shift).cases
    assert day_in_play(env) == tuple(cases["duration"])
