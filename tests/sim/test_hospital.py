import numpy as np
import pytest

from orrl import InputError, ScheduleError, check_schedule, evaluate, load_scenario
from orrl.evaluation.metrics import day_table
from orrl.planning import day_source
from orrl.sim import Stream
from tests.support import fixed, hourly, play_one, rows_of

PINNED = {
    "paper": [836.949395, 804.774005],
    "paper-tables": [654.996865, 807.48891],
    "paper-guarded": [536.858515, 730.808935],
}


def booked(*entries):
    return [
        {"room": room, "start_minutes": 60 * hour, "type": "a", **more}
        for room, hour, more in entries
    ]


@pytest.fixture
def one_bed():
    """Both rooms end at hour 2. Room B waits three hours for the bed, one of them after closing."""
    return hourly(
        {"a": fixed("elective", 2, cases_a_day=3, recovery_minutes=180, turnover_minutes=60)},
        rooms={"A": {}, "B": {"closes": "12:00"}},
        recovery_beds=1,
        costs={"overtime_per_hour": 4},
        targets={"elective": {"minutes": 0}},
        plan=booked((1, 0, {}), (2, 0, {}), (1, 2, {})),
    )


def test_a_finished_case_holds_its_room_until_a_bed_is_free(one_bed):
    played = play_one(one_bed)
    assert played.state.outcomes[0].tolist() == [(0, 0, 0, 0), (0, 1, 0, 3), (2, 0, 1, 3)]
    assert played.rewards[0] == 30 - 4
    measures = day_table(one_bed, played).loc[0]
    expected = {
        "utilisation": 6 / 12,
        "first_cases_on_time": 1,
        "turnover": 1,
        "electives_put_off": 0,
        "blocked": 6,
        "moved": 0,
        "elective_target_met": 1,
        "urgent_wait": np.nan,
        "emergency_wait": np.nan,
    }
    assert measures[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("case", "change", "message"),
    [
        (1, {"blocked": 0}, "over-books the recovery beds"),
        (2, {"blocked": 4}, "without cause"),
        (2, {"room": 1, "start": 5}, "room is closed"),
        (2, {"cancelled": True}, "was cancelled"),
    ],
)
def test_the_checker_knows_beds_hours_and_cancellations(one_bed, case, change, message):
    rows = rows_of(one_bed, play_one(one_bed))
    rows[case] |= change
    with pytest.raises(ScheduleError, match=message):
        check_schedule(one_bed, rows)


@pytest.mark.parametrize("scarce", ["surgeon S", "robot"])
def test_a_surgeon_or_resource_is_never_in_two_rooms(scarce):
    who = {"surgeon": "S"} if scarce != "robot" else {}
    scenario = hourly(
        {"a": fixed("elective", 2, cases_a_day=2, needs=[] if who else ["robot"])},
        rooms=2,
        surgeons={"S": {}},
        resources={"robot": 1},
        plan=booked((1, 0, who), (2, 0, who)),
    )
    rows = rows_of(scenario, play_one(scenario))
    assert [(row["room"], row["start"]) for row in rows] == [(0, 0), (1, 2)]
    rows[1]["start"] = 1
    with pytest.raises(ScheduleError, match=f"over-books {scarce}"):
        check_schedule(scenario, rows)


def test_as_booked_keeps_to_its_room_and_waits_for_the_patient():
    scenario = hourly(
        {"a": fixed("elective", 1, cases_a_day=1)},
        rooms=2,
        day={"ready_minutes_before": 60},
        costs={"moved_case": 3},
        plan=booked((2, 4, {})),
    )
    assert [
        (p.state.outcomes[0, 0].tolist()[:2], p.rewards[0])
        for p in (play_one(scenario), play_one(scenario, "spt-u"))
    ] == [((3, 1), 10), ((3, 0), 7)]


def test_draws_follow_hourly_rates_booked_lengths_and_the_case_mix():
    types = {
        "a": fixed("elective", 1, cases_a_day=2.5, booked_spread=0.4, cancel_chance=0.2),
        "b": fixed("urgent", 1, arrivals_per_hour={"08:00": 1, "10:00": 0, "15:00": 0.5}),
    }
    source = day_source(hourly(types, rooms=2, day={"slot_minutes": 5}, lists={"pool": 40}))
    cases = source.draw(0, range(4000)).cases
    electives, urgent = cases[cases["type"] == 0], cases[cases["type"] == 1]
    assert np.bincount(urgent["arrival"] // 12) / 4000 == pytest.approx(
        [1, 1, 0, 0, 0, 0, 0, 0.5], abs=0.05
    )
    assert electives["duration"] == pytest.approx(12 * electives["scale"], abs=1e-3)
    assert (len(electives) / 4000, electives["cancelled"].mean()) == pytest.approx(
        (2.5, 0.2), rel=0.1
    )
    training, test = (
        source.pool.plans(stream, range(40)) for stream in (Stream.TRAINING, Stream.TEST)
    )
    assert len(set(test)) > 30
    assert sum(ours == theirs for ours, theirs in zip(training, test, strict=True)) < 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rooms": {"A": {"types": []}}}, "types.a: no room may take it"),
        (
            {"rooms": {"A": {"opens": "12:00", "closes": "09:00"}}},
            "rooms.A: .* end before they start",
        ),
        ({"rooms": {"A": {"opens": "7 am"}}}, "rooms.A.opens: .* not a clock time"),
        ({"rooms": {"A": {"close": "12:00"}}}, "rooms.A: .* Did you mean 'closes'"),
        ({"surgeons": {"S": {"starts": "06:00"}}}, "surgeons.S: .* within the day"),
        ({"resources": {"robots": 1}}, "types.a.needs: unknown resource 'robot'. Did you mean"),
        ({"plan": booked((1, 0, {"surgeon": "X"}))}, "plan.1: unknown surgeon 'X'"),
    ],
)
def test_a_bad_entry_is_named(change, message):
    with pytest.raises(InputError, match=message):
        hourly(
            {"a": fixed("elective", 1, cases_a_day=1, needs=["robot"])},
            **{"resources": {"robot": 1}} | change,
        )


def test_the_paper_s_scenarios_keep_their_days_and_results():
    for name, rewards in PINNED.items():
        scores = evaluate(load_scenario(name), "learned", days=200).scores
        assert [scores[policy]["reward"].mean() for policy in ("spt-u", "pre-s")] == pytest.approx(
            rewards
        )
