"""What a released version stored must open in every later one. Never regenerate these fixtures."""

import json

import pytest

from examples.own_features import room_to_finish
from orrl import check_schedule, evaluate, load_scenario
from orrl.evaluation.store import read_table
from orrl.training.runs.record import load_record, parse_record
from orrl.training.search.record import load_search
from tests.support import FIXTURES, TOY

RUN = FIXTURES / "v1" / "run"


def test_version_1_scenario_and_policy_still_earn_the_same():
    assert evaluate(TOY, RUN, days=3).summary().loc["learned", "reward"] == 40


def test_version_1_run_record_opens():
    record = load_record(RUN)
    assert (record.iterations, record.job.scenario) == (12, load_scenario(TOY))


def test_a_version_1_run_without_limits_keeps_the_length_that_it_was_given():
    stored = json.loads((RUN / "run.json").read_text())
    stored["job"]["settings"]["iterations"] = None
    assert parse_record(stored, RUN).job.iterations == 300


def test_a_version_3_run_in_the_cases_view_keeps_the_length_and_recipe_that_it_began_with():
    stored = json.loads((FIXTURES / "v3" / "search" / "trials" / "0" / "run.json").read_text())
    stored["job"]["settings"]["iterations"] = None
    job = parse_record(stored, RUN).job
    assert (job.iterations, job.settings.expected_emergencies, job.settings.keep) == (
        300,
        False,
        "best",
    )


def test_version_1_results_open_and_check():
    cases, scenario, _ = read_table(RUN / "cases.parquet")
    days, _, _ = read_table(RUN / "days.parquet")
    for day in days[days["day"] == 1].itertuples():
        rows = cases[(cases["policy"] == day.policy) & (cases["day"] == 1)].to_dict("records")
        assert check_schedule(scenario, rows)["reward"] == pytest.approx(day.reward)
    assert len(days) >= 7


def test_version_2_search_and_run_open():
    search = FIXTURES / "v2" / "search"
    assert (load_search(search).view, load_record(search / "trials" / "0").job.limits) == (
        "types",
        {},
    )


def test_version_3_search_run_and_policy_open_and_the_policy_earns_the_same():
    search = FIXTURES / "v3" / "search"
    searched, record = load_search(search), load_record(search / "trials" / "0")
    for stored in (searched, record.job):
        assert (stored.view, stored.limits, len(stored.others)) == ("cases", {"overtime": 500}, 1)
    rewards = evaluate("paper-tables", search, days=3).days["reward"]
    assert rewards.tolist() == pytest.approx([759.339, 801.415, 806.629])


def test_version_4_search_run_and_policy_open_and_the_policy_earns_the_same():
    search = FIXTURES / "v4" / "search"
    searched, record = load_search(search), load_record(search / "trials" / "0")
    assert searched.limits == record.job.limits == {"overtime:cvar50": 500}
    assert record.job.settings.expected_emergencies
    rewards = evaluate("paper-tables", search, days=3).days["reward"]
    assert rewards.tolist() == pytest.approx([758.483, 775.125, 815.771])


def test_version_5_search_and_run_and_a_version_4_policy_open_and_it_earns_the_same():
    search = FIXTURES / "v5" / "search"
    for stored in (load_search(search), load_record(search / "trials" / "0").job):
        assert (stored.shift.lengths, stored.start_from) == ((0.9, 1.1), "spt-u")
        assert (stored.reward, stored.features) == ("emergencies_first", "room_to_finish")
    assert evaluate(TOY, search, days=1, features=room_to_finish).days["reward"][0] == 4
