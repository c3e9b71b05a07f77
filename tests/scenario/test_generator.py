from orrl import load_scenario
from orrl.policies.experience import ranges_of
from orrl.scenario import parse_scenario
from orrl.scenario.generator import generate_suite


def test_the_suites_are_valid_and_vary_in_every_way():
    suites = [parse_scenario(generate_suite(3, number)) for number in range(150)]
    seen = ranges_of(suites)
    for key, low, high in (("rooms", 2, 30), ("unplanned", 0.1, 25), ("fullness", 65, 115)):
        assert seen[key][0] <= low
        assert seen[key][1] >= high
    for has in (
        lambda suite: suite.cases_are_interchangeable,
        lambda suite: suite.surgeons,
        lambda suite: suite.resources,
        lambda suite: suite.recovery_beds,
        lambda suite: suite.day.ready_minutes_before,
        lambda suite: any(room.breaks for room in suite.room_table.values()),
    ):
        assert 5 <= sum(bool(has(suite)) for suite in suites) <= 145


def test_the_command_writes_them_and_overwrites_nothing(orrl, tmp_path):
    flags = (
        "suites",
        "--count",
        4,
        "--seed",
        9,
        "--fewest-rooms",
        3,
        "--most-rooms",
        4,
        "--out",
        "s",
    )
    assert orrl(*flags)[0] == 0
    written = [load_scenario(path) for path in sorted((tmp_path / "s").iterdir())]
    assert written == [parse_scenario(generate_suite(9, number, 3, 4)) for number in range(4)]
    assert {suite.room_count for suite in written} <= {3, 4}
    assert orrl(*flags)[0] == 2
