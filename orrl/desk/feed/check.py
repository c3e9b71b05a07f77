"""What a file of messages would do, tried on a desk that keeps nothing."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from orrl.desk.day.events import Entry
from orrl.desk.feed.framing import MAX_MESSAGE_BYTES
from orrl.desk.feed.intake import Intake, Outcome
from orrl.desk.feed.tables import Unplaced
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


class Report(NamedTuple):
    messages: list[Checked]
    unplaced: list[Unplaced]  # at the end, when later messages have mended what they can
    unmapped: dict[str, dict[str, int]]  # for each role, how many messages have each name
    never_given: list[str]  # fields

    def as_data(self) -> dict[str, object]:
        return self._asdict() | {
            "messages": [one._asdict() for one in self.messages],
            "unplaced": [one.model_dump(include={"case", "problem"}) for one in self.unplaced],
        }

    def lines(self) -> Iterator[str]:
        for one in self.messages:
            said = [*one.does, *([f"not placed yet: {one.problem}"] if one.problem else [])]
            yield f"{one.number:>4}  {one.control_id or '-'}  {'; '.join(said)}"
        yield f"\n{len(self.messages):,} messages were read. Nothing was changed."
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


def messages_in(path: Path) -> list[bytes]:
    """With or without MLLP's frames and a batch's wrapping."""
    data = read_bytes(path, MAX_FILE_MB)
    if (encoding := unicode_encoding(data)) != "utf-8":
        text = data.decode(encoding, errors="replace")
        # An editor has converted it, so the character set that a header names no longer holds.
        data = re.sub(r"(?m)\|(8859/\d+|GB 18030-2000|BIG-5)(?=\||\r|$)", "|", text).encode()
    data = re.sub(rb"[\x0b\x1c\x0c\x1a]", b"\r", data)
    found = re.split(rb"(?:^|[\r\n])[ \t]*(?=MSH[^\w\s])", data)[1:]
    if not found:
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
            details = entry.event.type, entry.event.urgency, entry.event.surgeon
            return f"{text} ({', '.join(dict.fromkeys(filter(None, details)))})"
        return f"{text} at {log.clock.text(entry.minute)}" if entry.event.at else text

    yield from map(words, outcome.entries)
    if not (outcome.entries or outcome.problem):
        yield "a repeat, which counts once" if outcome.is_repeat else "changes nothing"


def check(intake: Intake, messages: list[bytes]) -> Report:
    checked, given, scenario = [], set(), intake.desk.scenario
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
            terms = intake.translator.of(facts)
            for role, value in terms.unknown:
                unmapped[role][value] += 1
            if terms.surgeon and scenario.surgeons and terms.surgeon not in scenario.surgeons:
                unmapped["surgeon"][terms.surgeon] += 1
    unmapped["milestone"] = intake.other_milestones
    return Report(
        checked,
        intake.unplaced()[::-1],
        {role: dict(names) for role, names in unmapped.items() if names},
        [key.replace("minutes", "length") for key in _FIELDS if key not in given],
    )
