"""Every kind of event is handled, and neither a log nor a list is read more than it needs."""

from typing import Literal, get_args

import pytest

from orrl.desk.history import events
from orrl.desk.history.clock import Clock
from orrl.desk.history.events import AnyEvent
from orrl.desk.log import records
from orrl.desk.log.kinds import kind_of
from orrl.desk.log.lines import saying
from orrl.desk.service import list_file
from tests.desk.conftest import DAY
from tests.support import fixed, hourly

SUITE = hourly({"hip": fixed("elective", 1, cases_a_day=1)}, rooms=2)
KINDS = {
    kind: model
    for model in get_args(events.Event)
    for kind in get_args(model.model_fields["kind"].annotation)
}
SAMPLES = {"cases": [], "entry": 1, "urgency": "urgent", "until": "20:00", "expected_end": "20:00"}


class Unhandled(events.RoomEvent):
    """A new kind on an old class is the easiest to mistake for one of that class's own."""

    kind: Literal["unhandled"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_event_has_words_and_is_refused_if_it_names_nothing_known(open_desk, kind):
    needed = [name for name, field in KINDS[kind].model_fields.items() if field.is_required()]
    posted = {name: SAMPLES.get(name, "X") for name in needed} | {"kind": kind}
    event, desk = AnyEvent.model_validate(posted).root, open_desk(SUITE, "as-booked")
    claim = kind_of(event).claims
    assert saying(event, Clock(SUITE, DAY)) and (claim is None or claim in KINDS[kind].model_fields)
    is_refused = desk.tell(**posted).status_code in (409, 422)
    assert is_refused == ("X" in posted.values() or "entry" in posted)


def test_an_unhandled_event_fails_and_is_not_saved(open_desk):
    desk = open_desk(SUITE, "as-booked").app.state.desk
    with pytest.raises(NotImplementedError, match="no row for the event 'unhandled'"):
        desk.record(DAY, Unhandled(kind="unhandled", room="1"))
    assert desk.store.entries(DAY) == []


def calls_of(monkeypatch, module, name):
    calls, function = [], getattr(module, name)

    def noted(*arguments, **options):
        calls.append(arguments)
        return function(*arguments, **options)

    monkeypatch.setattr(module, name, noted)
    return calls


def test_an_entry_works_out_only_its_own_visit_again(open_desk, monkeypatch):
    desk = open_desk(SUITE, "as-booked")
    desk.load(("A", "hip", "1", "08:00"), ("B", "hip", "2", "08:00"))
    hearings = calls_of(monkeypatch, records, "heard")
    desk.do("started", "08:30", case="A", room="1")
    assert [history[0].name for _, history in hearings] == ["A"]


def test_a_list_of_several_days_is_read_once(open_desk, monkeypatch):
    desk, readings = open_desk(SUITE, "as-booked"), calls_of(monkeypatch, list_file, "DayList")
    rows = f"Case,Service,Theatre,Booked start\nA,hip,1,{DAY} 08:00\nB,hip,1,2026-03-13 08:00\n"
    assert desk.post(f"/api/v1/days/{DAY}/list", content=rows).status_code == 201
    assert (list(desk.cases()), len(readings)) == (["A"], 1)
