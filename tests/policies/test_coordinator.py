import numpy as np
import pytest

import orrl
from orrl.planning import day_source
from orrl.policies import load_policy, play
from orrl.policies.rules import Rule, coordinator
from tests.support import FIXTURES, fixed, hourly

HABITS = Rule("habits", coordinator.choose, [4, 0, 1])


def booked(*entries):
    return [
        {"room": room, "start_minutes": 60 * hour, "type": kind, **more}
        for room, hour, kind, more in entries
    ]


def under_each_rule(scenario, urgent_at=None):
    """Each case's (room, start), in the order of the types: as booked, and with the habits."""
    source = day_source(scenario)
    days = source.draw(0, range(1))
    if urgent_at is not None:
        last = days.queue[0, -1] - 1
        days.cases["arrival"][0, last] = days.cases["reference"][0, last] = urgent_at
    return [
        play(rule, source.suite, days).state.outcomes[0][["room", "start"]].tolist()
        for rule in (load_policy("as-booked", source), HABITS)
    ]


def test_a_room_takes_its_next_case_that_can_start():
    scenario = hourly(
        {"a": fixed("elective", 2, cases_a_day=2), "b": fixed("elective", 1, cases_a_day=1)},
        rooms=2,
        surgeons={"S": {}},
        plan=booked((1, 0, "a", {"surgeon": "S"}), (2, 0, "a", {"surgeon": "S"}), (2, 2, "b", {})),
    )
    assert under_each_rule(scenario) == [[(0, 0), (1, 2), (1, 4)], [(0, 0), (1, 2), (1, 0)]]


@pytest.mark.parametrize(
    ("urgency", "target", "expected"),
    [("urgent", 240, (1, 2)), ("urgent", 30, (0, 1)), ("emergency", 240, (0, 1))],
)
def test_an_urgent_case_waits_within_its_target_for_a_room_with_a_gap(urgency, target, expected):
    """Room 1 is free first but fully booked. Room 2 is done an hour later."""
    scenario = hourly(
        {
            "a": fixed("elective", 1, cases_a_day=4),
            "b": fixed("elective", 2, cases_a_day=1),
            "u": fixed(urgency, 1, batch={"size": 1, "chance_a_day": 1}),
        },
        rooms=2,
        hours=4,
        targets={urgency: {"minutes": target}},
        plan=booked(*((1, hour, "a", {}) for hour in range(4)), (2, 0, "b", {})),
    )
    assert [cases[5] for cases in under_each_rule(scenario, urgent_at=1)] == [(0, 1), expected]


@pytest.mark.parametrize(("overtime", "start"), [(6, 3), (7, -1)])
def test_a_case_is_put_off_if_its_overrun_costs_more_than_it_is_worth(overtime, start):
    """The second case is worth 10, and 3 more for not being put off. It overruns by two hours."""
    scenario = hourly(
        {"a": fixed("elective", 3, cases_a_day=2, unserved_cost=3)},
        hours=4,
        costs={"overtime_per_hour": overtime},
        plan=booked((1, 0, "a", {}), (1, 3, "a", {})),
    )
    assert [cases[1][1] for cases in under_each_rule(scenario)] == [3, start]


def test_it_beats_as_booked_in_the_hospital_without_moving_cases(without_projected):
    results = orrl.evaluate("hospital", "learned", days=5000, seed=1)
    assert results.gain("coordinator", "as-booked").low >= 7
    assert results.scores["coordinator"]["moved"].mean() <= 1
    gain = results.summary().loc["learned", "coordinator_gain"]
    assert gain == results.gain("learned", "coordinator").mean


def test_a_user_s_policy_may_still_be_called_coordinator():
    def waits(observations, masks):
        return np.zeros(len(masks), int)

    results = orrl.evaluate("paper", orrl.as_policy(waits, name="coordinator"), days=3)
    assert results.scores["coordinator"]["electives_served"].sum() == 0
    assert results.scores["coordinator-rule"]["electives_served"].min() > 30


def test_a_run_folder_called_coordinator_still_loads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert isinstance(orrl.load_policy("coordinator"), Rule)
    stored = next((FIXTURES / "v1").rglob("policy.safetensors"))
    (tmp_path / "coordinator").mkdir()
    (tmp_path / "coordinator" / stored.name).write_bytes(stored.read_bytes())
    assert not isinstance(orrl.load_policy("coordinator"), Rule)
