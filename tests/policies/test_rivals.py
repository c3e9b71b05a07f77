"""The two rivals that need no training: `projected` and `rolling`."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings

from experiments.one_line_rule import one_line
from orrl import InputError, as_policy, check_schedule, evaluate, load_policy, load_scenario
from orrl.evaluation.verdict import verdict
from orrl.planning import day_source
from orrl.policies import play
from orrl.policies.rolling import Rolling
from orrl.policies.rules import projected, untuned
from orrl.sim import Simulator
from orrl.solver import rest_of_day
from tests.support import FIXTURES, TOY, any_sources, fixed, hourly, rows_of

PLAIN = dict.fromkeys(projected.PARAMETERS, 0) | dict.fromkeys(
    ("arrivals", "doubt", "lengths", "waits"), 1
)
# Only the order short, long lets both start before the room closes. The long one is urgent.
REVERSED = hourly(
    {
        "short": fixed("elective", 1, cases_a_day=1),
        "long": fixed("urgent", 4, 30, batch={"size": 1, "chance_a_day": 1}),
    },
    hours=4,
)


def test_without_its_weights_projected_is_the_one_line_rule():
    source = day_source(load_scenario("hospital"))
    days = source.draw(0, range(200))
    ours, theirs = (play(p, source.suite, days) for p in (untuned("projected", **PLAIN), one_line))
    # The view's gains are rounded to float32, which now and then breaks a tie another way.
    assert (ours.state.outcomes == theirs.state.outcomes).all(axis=1).mean() > 0.9


def test_projected_is_in_every_comparison_and_tuning_lifts_it_where_its_guesses_are_poor():
    guessed = untuned("projected")
    guessed.name = "guessed"
    results = evaluate("paper-guarded", guessed, days=200)
    assert results.gain("projected", "guessed").low > 10


def test_rolling_finds_the_order_that_its_first_plan_misses():
    source = day_source(REVERSED)
    days, booked = source.draw(0, range(1)), untuned("as-booked")
    assert play(booked, source.suite, days).rewards.tolist() == [30]
    assert play(Rolling(booked), source.suite, days).rewards.tolist() == [40]


@settings(max_examples=12)
@given(any_sources())
def test_rolling_keeps_every_rule_and_its_first_plan_fits_its_model(source):
    rolling = Rolling(untuned("projected"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rest_of_day, "EFFORT_A_ROUND", 0.002)
        played = play(rolling, source.suite, source.draw(0, range(1)))
    score = check_schedule(source.scenario, rows_of(source.scenario, played))
    assert score["reward"] == pytest.approx(played.rewards[0])
    assert not rolling.solved[False]


def test_rolling_repeats_and_is_blind_to_true_lengths():
    source = day_source(load_scenario("hospital"))
    day, rule = Simulator(source.suite, source.draw(0, range(1))), untuned("projected")
    while day.state.progress["slot"][0] < 60:
        day.step(rule.choose(day))
    twins, running = day.select([0, 0]), day.state.rooms["ends_at"][0] > day.state.progress["slot"]
    twins.days.cases["duration"][1, twins.state.outcomes["start"][1] < 0] += 9
    twins.state.rooms["ends_at"][1, running] += 9
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        build = rest_of_day.RestOfDay
        patch.setattr(rest_of_day, "RestOfDay", lambda *days: seen.append(build(*days)) or seen[-1])
        first, second = Rolling(rule).pick(twins)
    assert first == second
    assert (seen[0].known, seen[0].taken) == (seen[1].known, seen[1].taken)
    assert seen[0].taken


def test_without_a_plan_in_time_rolling_is_projected_and_says_how_often(monkeypatch, tmp_path):
    monkeypatch.setattr(rest_of_day, "EFFORT_A_ROUND", 0)
    results = evaluate(TOY, "rolling", days=2, out=tmp_path, report=False)
    assert results.gain("rolling", "projected").mean == 0
    count = results.summary().loc["rolling", "fallbacks"]
    assert count > 0
    assert f"fell back on projected in {count:.0f} of its {count:.0f}" in " ".join(verdict(results))
    assert "fallbacks" in (tmp_path / "summary.csv").read_text()


def test_looking_ahead_over_rolling_is_refused():
    with pytest.raises(InputError, match="Use rolling or look:projected"):
        load_policy("look:rolling", TOY)


@pytest.mark.parametrize("name", ["projected", "rolling"])
def test_a_user_s_own_policy_or_folder_keeps_the_new_names(name, tmp_path, monkeypatch):
    idle = as_policy(lambda seen, masks: np.zeros(len(masks), int), name)
    results = evaluate(TOY, idle, days=2)
    assert results.scores[name]["electives_served"].sum() == 0
    assert ("projected-rule" in results.rules) == (name == "projected")
    shutil.copytree(FIXTURES / "v1" / "run", tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert load_policy(name, TOY).scenario.name == "toy"
