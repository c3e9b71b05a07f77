"""Every kind of event is handled, copies of a day are apart, and a log is read once."""

from typing import Literal, get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orrl.desk.day import events
from orrl.desk.day.clock import Clock
from orrl.desk.day.events import Entry
from orrl.desk.day.replay import followed_by, replay
from orrl.desk.day.wider_scenario import Additions, additions_for
from orrl.desk.log import journal
from orrl.desk.log.kinds import kind_of
from orrl.desk.log.lines import saying
from orrl.desk.service import list_file
from tests.desk.conftest import DAY
from tests.support import fixed, hourly

SUITE = hourly({"hip": fixed("elective", 1, cases_a_day=1)}, rooms=2)
CLOCK = Clock(SUITE, DAY)
KINDS = {
    kind: model
    for model in get_args(events.Event)
    for kind in get_args(model.model_fields["kind"].annotation)
}
SAMPLES = {"cases": [], "entry": 1, "urgency": "urgent", "until": "20:00", "expected_end": "20:00"}


class Unhandled(events.CaseEvent):
    """A new kind on an old class is the easiest to mistake for one of that class's own."""

    kind: Literal["unhandled"]


def entries_of(*posts):
    return [Entry(number=n, event=post, minute=480) for n, post in enumerate(posts, 1)]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_event_is_played_and_has_words(kind):
    needed = [name for name, field in KINDS[kind].model_fields.items() if field.is_required()]
    (entry,) = entries_of({name: SAMPLES.get(name, "X") for name in needed} | {"kind": kind})
    day, claim = replay(CLOCK, [entry]), kind_of(entry.event).claims
    # Nothing is called X, so an event that is played and names one is in conflict.
    assert bool(day.conflicts) == ("X" in dict(entry.event).values())
    assert saying(entry.event, CLOCK) and (claim is None or claim in KINDS[kind].model_fields)


def test_an_unhandled_event_fails_and_is_not_saved(open_desk):
    event = Unhandled(kind="unhandled", case="A")
    with pytest.raises(AssertionError, match="unhandled"):
        replay(CLOCK, [Entry.model_construct(number=1, event=event, minute=480)])
    with pytest.raises(NotImplementedError, match="no row for the event 'unhandled'"):
        saying(event, CLOCK)
    desk = open_desk(SUITE, "as-booked").app.state.desk
    with pytest.raises(NotImplementedError, match="no row for the event 'unhandled'"):
        desk.record(DAY, event)
    assert desk.store.entries(DAY) == []


def test_a_copy_of_a_day_shares_no_state_that_is_added_later():
    *before, finish = entries_of(
        {"kind": "arrived", "case": "A", "type": "hip"},
        {"kind": "started", "case": "A", "room": "1"},
        {"kind": "finished", "case": "A"},
    )
    day = replay(CLOCK, before)
    day.to_clean, day.cases["A"].remarks = {0: [day.cases["A"]]}, []
    later = followed_by(day, finish)
    assert later.to_clean[0][0] is later.in_room[0][0] is later.cases["A"]
    later.to_clean[0].clear()
    later.cases["A"].remarks.append("late")
    assert (day.to_clean, day.cases["A"].remarks) == ({0: [day.cases["A"]]}, [])
    assert (day.cases["A"].status, later.cases["A"].status) == ("running", "done")


NAMING = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(["arrived", "booked"]),
        "case": st.sampled_from("AB"),
        "type": st.sampled_from(["hip", "eye", "urgent"]),
        "urgency": st.sampled_from([None, "elective", "emergency"]),
        "room": st.sampled_from([None, "1", "Annex"]),
        "surgeon": st.sampled_from([None, "S", "T"]),
    }
)


@given(st.lists(NAMING, max_size=6))
def test_a_scenario_widens_alike_by_each_entry_and_by_the_whole_log(posts):
    entries, additions = entries_of(*posts), Additions()
    for entry in entries:
        additions = additions_for(SUITE, [entry], additions)
    assert additions == additions_for(SUITE, entries)


def calls_of(monkeypatch, module, name):
    calls, function = [], getattr(module, name)

    def noted(*arguments, **options):
        calls.append(arguments)
        return function(*arguments, **options)

    monkeypatch.setattr(module, name, noted)
    return calls


def test_an_entry_does_not_read_the_whole_log_again(open_desk, monkeypatch):
    desk = open_desk(SUITE, "as-booked")
    desk.load(("A", "hip", "1", "08:00"), ("B", "hip", "2", "08:00"))
    replays, scans = (calls_of(monkeypatch, journal, name) for name in ("replay", "additions_for"))
    desk.do("started", "08:30", case="A", room="1")
    assert (replays, [len(entries) for _, entries, _ in scans]) == ([], [1])
    desk.do("started", "08:10", case="B", room="2")
    assert len(replays) == 2  # the day as it was at 08:10, and the whole day with this entry


def test_a_list_of_several_days_is_read_once(open_desk, monkeypatch):
    desk, readings = open_desk(SUITE, "as-booked"), calls_of(monkeypatch, list_file, "DayList")
    rows = f"Case,Service,Theatre,Booked start\nA,hip,1,{DAY} 08:00\nB,hip,1,2026-03-13 08:00\n"
    assert desk.post(f"/api/v1/days/{DAY}/list", content=rows).status_code == 201
    assert (list(desk.cases()), len(readings)) == (["A"], 1)
    refused = desk.post("/api/v1/days/2026-03-04/list", content=rows)
    assert "no case is on 2026-03-04" in refused.json()["detail"]
