"""Researchers' own policies."""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orrl import InputError, as_policy, evaluate, load_policy, observation_names, recommend
from orrl.planning import day_source
from orrl.policies.rules.paper import priority_order
from orrl.scenario import load_scenario
from orrl.sim import Simulator
from tests.support import TOY, RandomPolicy, any_sources, fixed, hourly, observed


@dataclass
class InOrder:
    actions: list[int]

    def __call__(self, observations, masks):
        return np.array(self.actions)[masks[:, self.actions].argmax(axis=1)]


def longest(observations, masks):
    return InOrder([3, 2, 1, 0])(observations, masks)


def test_a_dataclass_that_copies_a_rule_gives_its_schedules(tmp_path):
    suite = day_source(load_scenario("paper-guarded")).suite
    copy = InOrder([*(1 + kind for kind in priority_order("ne-lpt", suite)), 0])
    results = evaluate("paper-guarded", [copy, "ne-lpt"], days=30, out=tmp_path, report=False)
    ours, rule = (
        rows.drop(columns="policy").reset_index(drop=True)
        for _, rows in results.cases.groupby("policy")
    )
    assert results.policies == ("InOrder", "ne-lpt")
    pd.testing.assert_frame_equal(ours, rule)
    pd.testing.assert_frame_equal(results.cases, pd.read_parquet(tmp_path / "cases.parquet"))


def test_cases_beyond_the_limit_come_from_the_file_or_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("orrl.evaluation.schedules.MOST_CASES_KEPT", 10)
    assert len(evaluate(TOY, "spt-u", days=2, out=tmp_path / "out", report=False).cases) == 14
    with pytest.raises(InputError, match=r"there are 14.*give out="):
        _ = evaluate(TOY, "spt-u", days=2).cases


def test_policies_are_named_after_their_functions_and_never_replace_each_other():
    named = as_policy(longest, name="mine")
    results = evaluate(TOY, [longest, named, *(lambda o, m: 0 * m[:, 0] for _ in "ab")], days=2)
    assert results.policies == ("longest", "mine", "custom", "custom-4")
    assert results.summary()["reward"][["mine", "custom"]].tolist() == [5, 0]


def test_a_rule_s_name_is_refused_to_any_other_policy():
    def atcs(observations, masks): ...

    altered, renamed = load_policy("spt-u", TOY), load_policy("spt-u", TOY)
    altered.parameters, renamed.name = altered.parameters[::-1].copy(), "lpt-u"
    for policy in (atcs, altered, renamed):
        with pytest.raises(InputError, match="a built-in rule has this name"):
            evaluate(TOY, policy, days=2)
    with pytest.raises(InputError, match="'as-booked': a built-in rule"):
        as_policy(longest, name="as-booked")
    assert evaluate(TOY, load_policy("atcs", TOY), days=2).challengers == []


def test_a_policy_that_takes_the_simulator_can_neither_read_nor_change_the_future():
    class Vandal:
        name, durations = "vandal", set()

        def choose(self, simulator):
            waiting = (simulator.state.outcomes["start"] < 0) & (simulator.days.cases["type"] == 3)
            self.durations |= set(simulator.days.cases["duration"][waiting])
            actions = load_policy("spt-u", "paper-tables").choose(simulator)
            simulator.days.cases["duration"], simulator.suite.types["utility"] = 1, 1000
            return actions

    results = evaluate("paper-tables", [Vandal(), "spt-u"], days=5)
    alone = evaluate("paper-tables", "spt-u", days=5).days["reward"].tolist()
    assert results.days["reward"].tolist() == alone + alone
    assert Vandal.durations == {36}  # the type's mean of 35.5 slots, rounded up


def test_a_policy_that_takes_the_simulator_still_gets_its_observations():
    class Released:
        def choose(self, simulator):
            return learned.act(simulator.observations(), simulator.masks())

    learned = load_policy("learned", "hospital")
    ours, theirs = evaluate("hospital", [Released(), learned], days=3).days.groupby("policy")
    assert ours[1]["reward"].tolist() == theirs[1]["reward"].tolist()


def fails_when_urgent(fault):
    """It waits all day, until a long urgent case is in the queue."""
    column = observation_names("paper-tables").index("urgent_long.any_queued")

    def policy(observations, masks):
        return fault(masks.argmax(axis=1), observations[:, column] > 0)

    return policy


def raises(actions, hit):
    if hit.any():
        raise KeyError("no such thing")
    return actions


@pytest.mark.parametrize(
    ("fault", "problem"),
    [
        (
            lambda actions, hit: np.where(hit, 8, actions),
            "action 8 is masked. Those not masked: 0, 1",
        ),
        (lambda actions, hit: np.where(hit, np.nan, actions), "action NaN does not exist"),
        (lambda actions, hit: np.where(hit, 0.5, actions), "action 0.5 does not exist"),
        (lambda actions, hit: np.where(hit, -1, actions), "action -1 does not exist"),
        (raises, r"it raised KeyError: 'no such thing' \(.*test_own.py, line \d+\)"),
    ],
)
def test_a_bad_choice_names_the_policy_the_day_and_the_room(fault, problem):
    cases = evaluate("paper-tables", "spt-u", days=6).cases.query("type == 'urgent_long'")
    first = cases.sort_values(["arrival", "day"]).iloc[0]
    assert first["day"] > 0
    where = (
        f"day {first['day']}, room 0, at {load_scenario('paper-tables').clock(first['arrival'])}"
    )
    with pytest.raises(InputError, match=f"^Policy 'mine', {where}: {problem}"):
        evaluate("paper-tables", as_policy(fails_when_urgent(fault), "mine"), days=6)


@pytest.mark.parametrize(
    ("answer", "told"),
    [
        (np.zeros((3, 4)), r"shape \(3, 4\)"),
        (0, r"shape \(\)"),
        (None, "None"),
        ([[0], 0], r"\[\["),
    ],
)
def test_a_wrong_shape_is_named(answer, told):
    with pytest.raises(
        InputError, match=rf"'custom', day 0, room 0.*returned {told}.*shape \(3,\)"
    ):
        evaluate(TOY, lambda observations, masks: answer, days=3)


@pytest.fixture
def own_code(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "rules.py").write_text(
        "def middle(observations, masks):\n    return 2 * masks[:, 2]\n"
        "class Idle:\n    def __call__(self, seen, masks):\n        return [0] * len(masks)\n"
        "NUMBER = 3\n"
    )
    (tmp_path / "lab" / "broken.py").write_text("import no_such_library")
    yield
    for name in ("lab", "lab.rules"):
        sys.modules.pop(name, None)


def test_the_command_finds_a_policy_in_the_current_folder(orrl, own_code):
    path = list(sys.path)
    policies = "--policy", "lab.rules:middle", "--policy", "lab.rules:Idle"
    status, text = orrl(
        "evaluate", "--scenario", TOY, *policies, "--days", 2, "--out", "out", "--no-report"
    )
    assert status == 0, text
    rewards = pd.read_parquet("out/days.parquet").groupby("policy")["reward"].mean()
    assert rewards.to_dict() == {"lab.rules:middle": 40, "lab.rules:Idle": 0}
    assert sys.path == path


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("lap.rules:middle", "found no module 'lap'"),
        ("lab.rule:middle", "found no module 'lab.rule'"),
        ("lab.rules:midle", "found no 'midle' in lab.rules. Did you mean 'middle'?"),
        (
            "lab.broken:x",
            "importing lab.broken raised ModuleNotFoundError: No module named 'no_such",
        ),
        ("lab.rules:NUMBER", "3 cannot be called"),
        ("lab/rules.py:middle", "write it as package.module:name"),
    ],
)
def test_a_bad_import_path_names_what_was_not_found(orrl, own_code, path, message):
    status, text = orrl("evaluate", "--scenario", TOY, "--policy", path)
    assert (status, text.count("\n")) == (2, 1)
    assert message in text


def test_the_desk_takes_a_function_too():
    events = [{"kind": "arrived", "case": name, "type": name} for name in ("quick", "middle")]
    (advice,) = recommend(TOY, longest, events, at="08:00")
    assert advice.case == "middle"


@given(any_sources(), st.integers(0, 5))
def test_each_feature_has_one_name(source, turns):
    names, simulator = (
        observation_names(source.scenario),
        Simulator(source.suite, source.draw(0, range(3))),
    )
    for _ in range(turns):
        simulator.step(RandomPolicy().choose(simulator))
    seen = pd.DataFrame(observed(simulator), columns=names)
    assert seen.columns.is_unique
    slots = simulator.state.progress["slot"][simulator.live]
    assert seen["time_of_day"].to_numpy() == pytest.approx(
        3 * slots / source.suite.slots - 1.5, abs=1e-6
    )
    if not source.scenario.is_plain:
        offered = seen[[f"{name}.offered" for name in source.scenario.types]]
        assert np.array_equal(offered, simulator.masks()[:, 1:])


def test_named_features_hold_what_their_names_say():
    types = {
        "first": fixed("elective", 1, cases_a_day=1),
        "second": fixed("elective", 1, cases_a_day=1, setup_minutes=60),
    }
    source = day_source(hourly(types))
    simulator = Simulator(source.suite, source.draw(0, range(1)))
    simulator.step(np.array([1]))
    seen = dict(zip(observation_names(source.scenario), observed(simulator)[0], strict=True))
    assert (seen["first.any_queued"], seen["second.any_queued"], seen["rooms_free"]) == (0, 1, 3)
    assert seen["second.setup"] == pytest.approx(2 * 5 / 6)
