"""Reading a day's state off its visits' records, and off its entries about rooms and surgeons."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from orrl.desk.day import lists
from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.history.clock import DAY, Clock
from orrl.desk.history.events import FEED
from orrl.desk.history.page import HAND, LIST, Page, Said
from orrl.desk.history.refusals import AgainstTheRules, Impossible
from orrl.desk.history.visit import Visit
from orrl.desk.history.words import PROGRESS, TO_ITS_PLACE

_TIMED = ("started", "in_room", "finished", "bed_found", "end_revised", "arrived")
_TIMELESS = ("list_loaded", "list_revised", "booked", "swapped", "undone", "corrected", "declined")


class Contents(NamedTuple):
    """What a day is made of."""

    page: Page
    visits: Mapping[str, Visit]  # by their names on this day
    gone: Collection[str] = ()  # the names of those that are on another day by now
    closed: Collection[str] = ()  # rooms that an earlier day left closed
    has_come: bool = True
    is_over: bool = False


def latest_minute(page: Page, until: float = math.inf) -> float:
    timed = (m for n, m in page.times.items() if page.entries[n - 1].event.kind not in _TIMELESS)
    return max((minute for minute in timed if minute <= until), default=-math.inf)


def _known_by(clock: Clock, until: float, is_carried_on: bool) -> Callable[[Said], bool]:
    """A case that a later day took over is shown as this day left it."""
    end = clock.handover + DAY

    def counts(said: Said) -> bool:
        kind, minute = said.entry.event.kind, clock.minute_at(said.stamp)
        if is_carried_on and said.day > clock.day and minute >= end:
            return False
        is_timed = kind not in _TIMELESS if said.day == clock.day else kind in _TIMED
        return minute <= until or not is_timed

    return counts


def _before_it_left(visit: Visit, clock: Clock) -> Visit:
    words = list(visit.words)
    came = (n for n, word in enumerate(words) if (word.fact, word.value) == ("day", clock.day))
    since = words[max(came, default=0) + 1 :]
    left = next((w.said.order for w in since if w.fact in ("day", *PROGRESS)), math.inf)
    return visit.as_of(lambda said: said.order < left)


def _case(day: DeskDay, name: str, visit: Visit) -> Case:
    clock, fact, put_there = day.clock, visit.get, visit.standing.get("day") or visit.words[0]

    def minute(stamp: float | None) -> float | None:
        return None if stamp is None else clock.minute_at(stamp)

    came = min(put_there.said.stamp, visit.beginning.value if visit.beginning else math.inf)
    came = clock.minute_at(came)
    kind = visit.facts["type"], visit.urgency
    case = Case(name, visit, *kind, day.type_number(*kind), due=came, ready=came)
    case.surgeon, case.procedure = day.surgeon_number(fact("surgeon")), fact("procedure")
    case.booked_minutes = fact("booked_minutes")
    case.expected_minutes = fact("length") or fact("forecast")
    case.planned_room = day.room_number(fact("room"))
    case.room_is_fixed = bool(fact("pin")) and case.planned_room >= 0
    case.is_pinned = case.room_is_fixed and fact("pin") == TO_ITS_PLACE
    case.held_until, case.is_fed = minute(fact("hold")), "day" in visit.bookings[FEED]
    booked = (w.value for w in reversed(visit.words) if w.fact == "room" and w.source != HAND)
    case.booked_room = day.room_number(next(booked, None))
    # A case that stays here, though it is booked for a later day, keeps the time that it had.
    starts = (w for w in reversed(visit.words) if w.fact == "start" and w.said.day <= clock.day)
    if (start := next(starts, None)) and start.value:
        case.booking, case.booked_start = start, minute(start.value.stamp)
    first = next((w for w in visit.words if (w.fact, w.value) == ("day", clock.day)), None)
    case.is_add_on = first is None or first.source == HAND
    if first and first.source != HAND and first.said.entry.event.kind != "list_loaded":
        case.is_add_on = first.said.entry.minute > clock.dawn
    if visit.beginning:
        case.room, case.started = day.room_number(fact("theatre")), minute(visit.beginning.value)
        case.in_room, case.expected_end = minute(fact("in_room")), minute(fact("expected_end"))
        case.left, no_bed = minute(visit.ending("left")), minute(visit.ending("no_bed"))
        case.finished = min((end for end in (case.left, no_bed) if end is not None), default=None)
    elif fact("cancelled") and not fact("completed"):
        word = visit.standing["cancelled"]
        case.cancelled, case.is_taken_off = minute(word.said.stamp), word.source == LIST
    case.lacks_times = case.started is None and bool(fact("completed"))
    return case


def _note_hours(day: DeskDay, page: Page, until: float) -> None:
    clock = day.clock
    for number, minute in sorted(page.times.items(), key=lambda item: item[1]):
        event = page.entries[number - 1].event
        if minute > until:
            break
        match event.kind:
            case "surgeon_away":
                back = clock.read_ahead(event.until, minute) if event.until else math.inf
                day.away[day.surgeon_number(event.surgeon)] = back
            case "surgeon_back":
                day.away.pop(day.surgeon_number(event.surgeon), None)
            case "room_extended":
                room, closes = day.room_number(event.room), clock.read_ahead(event.until, minute)
                day.extended[room] = max(closes, day.extended.get(room, closes))
            case "room_closed":
                day.closed.add(day.room_number(event.room))
            case "room_reopened":
                day.closed.discard(day.room_number(event.room))


def _take_room(day: DeskDay, case: Case, said: Said, began: float) -> None:
    """The feed tells what really happened, so only a start by hand can be at odds with a room."""
    clock = day.clock
    case.setup = day.setup_slots(case, case.room)
    if case.in_room is not None:
        case.setup = clock.signed_slot(case.in_room) - clock.signed_slot(began)
    for other in day.in_room[case.room]:
        if other.displaced is not None or (other.left is not None and other.left <= began):
            continue
        if said.entry.source is not None:
            is_overdue = day.wheels_in(other) + day.expected_minutes(other) < (case.left or -DAY)
            other.displaced = began if other.finished is None and is_overdue else None
        elif getattr(said.entry.event, "anyway", False):
            other.displaced = began
        else:
            day.conflicts[said.key] = AgainstTheRules(
                f"{case.name} cannot start at {clock.text(began)}: room "
                f"{day.room_names[case.room]} is busy with {other.name}."
            )
    day.in_room[case.room].append(case)


def _note_lost_finish(day: DeskDay, case: Case) -> None:
    visit = case.visit
    went_in = visit.standing.get("in_room") or visit.standing.get("started")
    for fact in ("no_bed", "left"):
        if not visit.get(fact) or visit.ending(fact):
            continue
        word = visit.standing[fact]
        if went_in is None or went_in.said.order < word.said.order:
            at = day.clock.text(day.clock.minute_at(word.value))
            lost = f"{case.name} cannot finish at {at}: it has not started by then."
            day.conflicts[word.said.key] = Impossible(lost)


def day_view(
    clock: Clock, contents: Contents, retired: Collection[str] = (), until: float = math.inf
) -> DeskDay:
    """Any records make a day. `clock` has the widened scenario, with the `retired` rooms."""
    day = DeskDay(clock)
    day.latest, day.retired = latest_minute(contents.page, until), {*map(day.room_number, retired)}
    for name, whole in contents.visits.items():
        is_gone, visit = name in contents.gone, whole
        is_carried_on = bool(contents.is_over and whole.days and whole.days[1] > clock.day)
        if is_gone:
            visit = _before_it_left(whole, clock)
        elif is_carried_on or until < math.inf:
            visit = whole.as_of(_known_by(clock, until, is_carried_on))
        if visit.get("type") and (visit.get("theatre") or not visit.beginning):
            case = day.cases[name] = _case(day, name, visit)
            if is_gone and case.status == "waiting":
                case.cancelled, case.is_taken_off = clock.handover, True
    lists.settle_times(day)
    day.closed |= {*map(day.room_number, contents.closed)}
    _note_hours(day, contents.page, until)
    day.has_list = any(entry.event.kind == "list_loaded" for entry in contents.page.standing)
    begun = [(word, case) for case in day.cases.values() if (word := case.visit.beginning)]
    for word, case in sorted(begun, key=lambda pair: (pair[0].value, pair[0].said.order)):
        _take_room(day, case, word.said, clock.minute_at(word.value))
    lists.take_moves(day)
    for case in day.cases.values():
        _note_lost_finish(day, case)
    return day
