"""What a file of messages would do, tried on a desk that keeps nothing."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from orrl.desk.feed.framing import MAX_MESSAGE_BYTES
from orrl.desk.feed.intake import Intake, Outcome
from orrl.desk.feed.segments import split_messages
from orrl.desk.feed.tables import Unplaced
from orrl.desk.history.events import Entry
from orrl.desk.log.lines import saying
from orrl.errors import InputError
from orrl.files import read_bytes, unicode_encoding

MAX_FILE_MB, MAX_MESSAGES = 50, 20_000
_FIELDS = ("start", "minutes", "room", "service", "procedure", "surgeon")
_CURES = {
    "room": "Name each under [rooms] in the map.",
    "service": "Name each under [services].",
    "priority": "Each counts as elective until you name it under [priorities].",
    "surgeon": "Each counts as a visitor, unless you name them under [surgeons].",
    "milestone": "If one means in or out of the room, name it under [milestones].",
}


class Checked(NamedTuple):
    number: int
    control_id: str | None
    case: str | None
    does: list[str]
    problem: str | None


class Ending(NamedTuple):
    """A case as the desk has it after the last message."""

    case: str
    status: str
    day: str | None = None
    room: str | None = None
    start: str | None = None
    minutes: float | None = None
    procedure: str | None = None
    surgeon: str | None = None
    in_room: str | None = None
    out_of_room: str | None = None

    def line(self) -> str:
        parts = [
            self.status,
            self.day and " ".join(filter(None, (self.day, self.start))),
            self.room,
            f"{self.minutes:g} minutes" if self.minutes else self.day and "no length",
            self.procedure,
            self.surgeon,
            self.in_room and f"in at {self.in_room}",
            self.out_of_room and f"out at {self.out_of_room}",
        ]
        return f"  {self.case}: {', '.join(filter(None, parts))}"


class Report(NamedTuple):
    messages: list[Checked]
    cases: list[Ending]
    unplaced: list[Unplaced]  # at the end, when later messages have mended what they can
    unmapped: dict[str, dict[str, int]]  # for each role, how many messages have each name
    never_given: list[str]  # fields

    def as_data(self) -> dict[str, object]:
        return self._asdict() | {
            "messages": [one._asdict() for one in self.messages],
            "cases": [one._asdict() for one in self.cases],
            "unplaced": [one.model_dump(include={"case", "problem"}) for one in self.unplaced],
        }

    def lines(self) -> Iterator[str]:
        for one in self.messages:
            said = [*one.does, *([f"not placed yet: {one.problem}"] if one.problem else [])]
            yield f"{one.number:>4}  {one.control_id or '-'}  {'; '.join(said)}"
        yield f"\n{len(self.messages):,} messages were read. Nothing was changed."
        if self.cases:
            yield "\nThe cases would end as:"
            yield from (one.line() for one in self.cases)
        if self.unplaced:
            yield "\nLeft to resolve at the desk:"
            yield from (f"  {one.case or 'A message'}: {one.problem}" for one in self.unplaced)
        yield (
            "\nUnmapped, with the number of messages:" if self.unmapped else "No name is unmapped."
        )
        for role, names in self.unmapped.items():
            listed = ", ".join(f"'{name}' ({count})" for name, count in names.items())
            yield f"  {role}: {listed}. {_CURES[role]}"
        if self.never_given:
            yield f"No message gives: {', '.join(self.never_given)}. See [fields] in the map."
        if "surgeon" in self.never_given:
            yield "If the messages do name a surgeon, list that role under surgeon_roles."


def messages_in(path: Path) -> list[bytes]:
    """With or without MLLP's frames and a batch's wrapping."""
    data = read_bytes(path, MAX_FILE_MB)
    if (encoding := unicode_encoding(data)) != "utf-8":
        text = data.decode(encoding, errors="replace")
        # An editor has converted it, so the character set that a header names no longer holds.
        data = re.sub(r"(?m)\|(8859/\d+|GB 18030-2000|BIG-5)(?=\||\r|$)", "|", text).encode()
    data = re.sub(rb"[\x0b\x1c\x0c\x1a]", b"\r", data)
    if not (found := split_messages(data)):
        raise InputError(f"{path}: it holds no HL7 message. Each begins a line with MSH|.")
    if len(found) > MAX_MESSAGES:
        raise InputError(f"{path}: it has over {MAX_MESSAGES:,} messages. Check a part of it.")
    return found


def _said(intake: Intake, outcome: Outcome) -> Iterator[str]:
    def words(entry: Entry) -> str:
        assert entry.day
        log = intake.desk.log(entry.day)
        if entry.event.kind == "undone":
            return f"takes back: {words(log.entries[entry.event.entry - 1])}"
        text = f"{entry.day}: {saying(entry.event, log.clock)}"
        if entry.event.kind == "booked":
            urgency = intake.desk.records.visit(outcome.visit or "").urgency
            details = entry.event.type, urgency, entry.event.surgeon
            return f"{text} ({', '.join(dict.fromkeys(filter(None, details)))})"
        return f"{text} at {log.clock.text(entry.minute)}" if entry.event.at else text

    yield from map(words, outcome.entries)
    if not (outcome.entries or outcome.problem):
        yield "a repeat, which counts once" if outcome.is_repeat else "changes nothing"


def _ending(intake: Intake, id: str, case: str) -> Ending:
    visit = intake.desk.records.visit(id)
    log = intake.desk.log(visit.days[-1]) if visit.days else None
    if not (log and (name := log.name_of(id))):
        return Ending(case, "on no day's list")
    day, found = log.whole, log.whole.cases[name]
    start, in_room, left = (
        None if minute is None else log.clock.text(minute)
        for minute in (found.booked_start, found.in_room, found.left)
    )
    return Ending(
        name,
        "done, but its times are missing" if found.lacks_times else found.status,
        str(log.clock.day),
        day.room_name(found.planned_room if found.room < 0 else found.room),
        start,
        found.booked_minutes,
        found.procedure,
        day.surgeon_name(found.surgeon),
        in_room,
        left,
    )


def check(intake: Intake, messages: list[bytes]) -> Report:
    checked, given, scenario = [], set(), intake.desk.scenario
    visits: dict[str, str] = {}
    unmapped = {role: Counter[str]() for role in _CURES}
    for number, raw in enumerate(messages, 1):
        if len(raw) > MAX_MESSAGE_BYTES:
            intake.note_fault(why := "A message is over the limit of size")
            outcome = Outcome(b"", problem=f"{why}.")
        else:
            outcome = intake.receive(raw)
        facts, does = outcome.facts, list(_said(intake, outcome))
        control_id, case = (facts.control_id, facts.case) if facts else (None, None)
        checked.append(Checked(number, control_id, case, does, outcome.problem))
        if facts:
            given |= {key for key in _FIELDS if getattr(facts, key)}
            visits |= {outcome.visit: facts.case} if outcome.visit else {}
            room = intake.translator.theatre_among(
                [facts.room or "", *(facts.further or {}).get("room", ())]
            )
            terms = intake.translator.of(facts.model_copy(update={"room": room}))
            for role, value in terms.unknown:
                if not (role == "service" and facts.service_may_be_a_code):
                    unmapped[role][value] += 1
            if terms.surgeon and scenario.surgeons and terms.surgeon not in scenario.surgeons:
                unmapped["surgeon"][terms.surgeon] += 1
    unmapped["milestone"] = intake.other_milestones
    return Report(
        checked,
        [_ending(intake, id, case) for id, case in visits.items()],
        intake.unplaced()[::-1],
        {role: dict(names) for role, names in unmapped.items() if names},
        [key.replace("minutes", "length") for key in _FIELDS if key not in given],
    )
