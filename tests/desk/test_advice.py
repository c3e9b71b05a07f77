import numpy as np
import pytest

import orrl
from orrl.desk.advice.position import Position
from orrl.desk.advice.turns import Advice
from orrl.desk.history.clock import Clock
from orrl.desk.history.events import AnyEvent
from orrl.desk.log.journal import Journal
from orrl.desk.log.one_day import log_of
from orrl.desk.log.store import Store
from orrl.planning import day_source
from orrl.policies import load_policy, play
from orrl.sim.suite import ELECTIVE
from tests.desk.conftest import DAY
from tests.support import FIXTURES, ROOT, fixed, hourly


def events_of(scenario, played, day):
    """What a theatre system would post: (slot, order within the slot, event)."""
    types, rooms = list(scenario.types), scenario.room_names
    kinds, bookings, posts = list(scenario.types.values()), [], []
    for n in range(played.days.queue[day, -1]):
        case, outcome, name = played.days.cases[day, n], played.state.outcomes[day, n], f"C{n}"
        named = {"case": name, "type": types[case["type"]]}
        if played.suite.types["urgency"][case["type"]] == ELECTIVE:
            kind = kinds[case["type"]]
            booked = (
                round(float(case["scale"] * kind.usual_booking)) if kind.booked_spread else None
            )
            bookings.append(
                named
                | {"room": rooms[case["planned_room"]], "start": scenario.clock(case["reference"])}
                | {"surgeon": [*scenario.surgeons, None][case["surgeon"]], "booked_minutes": booked}
            )
        else:
            posts.append((case["arrival"], 0, {"kind": "arrived", **named}))
        if case["cancelled"]:
            posts.append((case["arrival"], 0, {"kind": "cancelled", "case": name}))
        if outcome["start"] >= 0:
            end, blocked = (
                outcome["start"] + outcome["setup"] + case["duration"],
                outcome["blocked"],
            )
            room = rooms[outcome["room"]]
            posts.append((outcome["start"], 1, {"kind": "started", "case": name, "room": room}))
            posts.append((end, 0, {"kind": "finished", "case": name, "no_bed": bool(blocked)}))
            if blocked:
                posts.append((end + blocked, 0, {"kind": "bed_found", "case": name}))
    posts.insert(0, (0, 0, {"kind": "list_loaded", "cases": bookings}))
    return sorted(posts, key=lambda post: post[:2])


@pytest.mark.parametrize(
    ("name", "policy", "days"),
    [
        pytest.param("hospital", "best", 25, marks=pytest.mark.slow),
        ("hospital", "learned", 5),
        ("hospital", "as-booked", 3),
        ("hospital", "projected", 2),
        ("hospital", FIXTURES / "v1" / "card.toml", 2),
        ("paper-guarded", "learned", 5),
    ],
)
def test_the_desk_recommends_what_the_policy_does_in_the_simulator(name, policy, days):
    source = day_source(orrl.load_scenario(name))
    scenario, chosen = source.scenario, load_policy(policy, source)
    played = play(chosen, source.suite, source.draw(0, range(days)))
    clock, starts = Clock(scenario, DAY), 0
    for day in range(days):
        posts = events_of(scenario, played, day)
        journal, known = Journal(scenario, Store(None), None), 0
        for slot in range(scenario.slots):
            with journal.writing() as batch:
                while known < len(posts) and posts[known][:2] <= (slot, 0):
                    when, _, event = posts[known]
                    batch.add(DAY, AnyEvent.model_validate(event).root, clock.minute(when))
                    known += 1
            advice = Advice(journal.log(DAY).whole, source.suite, chosen, clock.minute(slot))
            done = {event["room"]: event["case"] for *when, event in posts if when == [slot, 1]}
            assert {r.room: r.case for r in advice.choices.values() if r.case} == done, (day, slot)
            starts += len(done)
    assert starts > 20 * days
    assert days < 25 or played.state.outcomes["blocked"].any()


@pytest.fixture
def small(open_desk):
    types = {
        "short": fixed("elective", 1, cases_a_day=2),
        "long": fixed("elective", 3, cases_a_day=1),
        "bleed": fixed("emergency", 1, arrivals_per_hour=1e-9, force_after_minutes=0),
    }
    desk = open_desk(hourly(types, rooms=2, hours=4), "lpt-u")
    listed = [
        ("A", "short", "1", "08:00"),
        ("B", "short", "1", "09:00"),
        ("C", "long", "2", "08:00"),
    ]
    keys = ("case", "type", "room", "start")
    desk.do("list_loaded", cases=[dict(zip(keys, row, strict=True)) for row in listed])
    return desk


def advised(desk, **params):
    return {r["room"]: (r["case"], r["basis"]) for r in desk.read("recommendations", **params)}


def test_reasons_name_the_next_best_or_the_guardrail(small):
    first, second = small.read("recommendations")
    assert (first["case"], second["case"]) == ("C", "A")
    assert first["reason"] == "The rule lpt-u prefers it to A. It is 120 minutes longer."
    small.do("arrived", "08:00", case="X", type="bleed")
    assert advised(small) == {"1": ("X", "guardrail"), "2": ("C", "policy")}


def test_the_log_says_what_was_recommended_and_whether_it_was_followed(small):
    small.read("board")
    followed = small.do("started", "08:00", case="A", room="2")
    assert advised(small) == {"1": ("C", "policy")}
    overridden = small.do("started", "08:00", case="B", room="1")
    assert (followed["followed"], overridden["followed"]) == (True, False)
    assert overridden["recommendations"][0]["case"] == "C"


def test_it_falls_back_to_most_urgent_first_and_says_so(small):
    small.do("room_closed", "08:00", room="1")
    assert advised(small) == {"2": ("C", "fallback")}
    assert "room closed" in small.read("board")["fallback"]
    small.do("room_reopened", "08:30", room="1")
    assert small.read("board")["fallback"] is None
    small.do("arrived", "23:00", case="X", type="bleed")
    night = small.read("recommendations", at="01:00")
    assert (night[0]["case"], night[0]["reason"][:17]) == ("X", "It is after hours")
    assert small.read("what-if", room="1")["outlooks"][0]["finish"]["mean"] == 26 * 60


def test_a_what_if_worked_by_hand(small):
    small.do("room_closed", "08:00", room="2")
    outlooks = small.read("what-if", room="1", at="09:00")["outlooks"]
    found = {
        o["case"]: (o["finish"]["mean"] / 60, o["overtime_minutes"]["mean"], o["at_risk"])
        for o in outlooks
    }
    # The day ends at 12:00. A and B go first, being on this room's own list.
    assert found == {"A": (14, 120, {}), "C": (12, 0, {"A": 1, "B": 1}), None: (12, 0, {"C": 1})}
    assert [o["recommended"] for o in outlooks] == [True, False, False]


def test_a_running_case_s_future_depends_on_how_long_it_has_run():
    law = {"law": "empirical", "minutes": [60, 180, 300]}
    scenario = hourly({"t": {**fixed("urgent", 1, arrivals_per_hour=0.5), "duration": law}})
    source, clock = day_source(scenario), Clock(scenario, DAY)
    posts = [
        {"kind": "arrived", "case": "A", "type": "t"},
        {"kind": "started", "case": "A", "room": "1"},
        {"kind": "end_revised", "case": "A", "expected_end": "15:00"},
    ]
    log = [AnyEvent.model_validate(post).root for post in posts]

    def futures(entries):
        advice = Advice(
            log_of(clock, entries, "08:00").whole, source.suite, load_policy("spt-u", source), 600
        )
        return Position.expected(advice.live).redrawn(2000).futures.days.cases

    drawn = futures(log[:2])
    assert np.bincount(drawn["duration"][:, 0]) / 2000 == pytest.approx(
        [0, 0, 0, 0.5, 0, 0.5], abs=0.04
    )
    assert (~drawn["cancelled"][:, 1:]).sum() / 2000 == pytest.approx(5 * 0.5, rel=0.06)
    assert np.median(futures(log)["duration"][:, 0]) == 7


def test_the_python_call():
    events = [{"kind": "arrived", "case": "X", "type": "emergency", "at": "09:10"}]
    first, *others = orrl.recommend("hospital", "learned", events, at="09:12")
    assert (first.room, first.case, first.basis) == ("General 1", "X", "guardrail")
    assert [other.case for other in others] == [None] * 6
    with pytest.raises(orrl.InputError, match="Did you mean 'emergency'"):
        orrl.recommend("hospital", "atcs", [events[0] | {"type": "emergncy"}], at="09:12")


def test_the_desk_keeps_to_breaks_and_a_closed_room_is_shut_in_the_calendar(open_desk):
    scenario = hourly(
        {"a": fixed("elective", 1, cases_a_day=1)},
        rooms={"A": {"breaks": [["09:00", "10:00"]]}, "B": {}},
        surgeons={"S": {"breaks": [["09:00", "11:00"]]}},
    )
    desk = open_desk(scenario, "coordinator")
    listed = [
        {"case": "X", "type": "a", "room": "A", "start": "10:00"},
        {"case": "Y", "type": "a", "room": "B", "start": "11:00", "surgeon": "S"},
    ]
    desk.do("list_loaded", cases=listed)
    desk.do("waited", "09:00", room="B")
    room = desk.read("board")["rooms"][0]
    assert (room["status"], room["breaks"]) == ("on_break", [[540, 600]])
    by_room = {r["room"]: r for r in desk.read("recommendations", at="10:00")}
    assert (by_room["A"]["case"], by_room["B"]["case"]) == ("X", None)
    assert "S has a break until 11:00" in by_room["B"]["reason"]
    for case, room, owner in (("X", "A", "room A"), ("Y", "B", "S")):
        refused = desk.tell("started", "09:30", case=case, room=room)
        assert (refused.status_code, f"{owner} has a break" in refused.text) == (409, True)
    forced = desk.do("started", "09:30", case="X", room="A", anyway=True)
    desk.do("undone", entry=forced["number"])
    desk.do("room_closed", "10:00", room="A")
    assert advised(desk, at="10:00") == {"B": ("X", "fallback")}


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["best", "general", "look:best"])
def test_every_first_case_of_the_example_list_starts_at_eight(open_desk, policy):
    desk = open_desk("hospital", policy)
    desk.load_file((ROOT / "examples" / "tomorrow.csv").read_bytes())
    due = {c["planned_room"]: c["case"] for c in desk.read("board")["cases"] if c["due"] == 480}
    assert len(due) == 6
    assert {room: case for room, (case, _) in advised(desk, at="08:00").items()} == due


@pytest.mark.parametrize("policy", ["general", "look:general"])
def test_a_case_policy_copes_with_a_closed_room_a_fixed_room_and_a_huge_day(open_desk, policy):
    desk = open_desk(hourly({"a": fixed("elective", 1, cases_a_day=2)}, rooms=3), policy)
    listed = [{"case": f"C{n}", "type": "a", "room": "1", "start": "08:00"} for n in range(400)]
    desk.do(
        "list_loaded", cases=[case | {"room_is_fixed": n != 7} for n, case in enumerate(listed)]
    )
    desk.do("room_closed", "08:00", room="1")
    assert advised(desk) == {"2": ("C7", "policy"), "3": (None, "no_choice")}
    board = desk.read("board")
    assert (board["fallback"], "lies outside" in board["caution"]) == (None, True)
    assert [o["case"] for o in desk.read("what-if", room="2", futures=2)["outlooks"]] == [
        "C7",
        None,
    ]
