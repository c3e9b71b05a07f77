"""One message: the few facts that the desk takes from it, and the answer to its sender."""

import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import hl7
from pydantic import BaseModel

from orrl.caselog.tables.table import simplified
from orrl.desk.day.events import one_line
from orrl.desk.feed.site_map import PLACE, SiteMap

BOOKINGS, CANCELLATIONS = ("S12", "S13", "S14"), ("S15", "S16", "S17", "S26")
MAX_SEGMENTS, MAX_SEGMENT_LENGTH = 500, 4000  # of those that are read
CLEARED = '""'  # HL7's way to delete a value; an empty field leaves it as it was
_MILESTONES = ("in_room", "out_of_room")
_MINUTES_IN = {"s": 1 / 60, "m": 1, "h": 60}
_CHARACTER_SETS = {"GB 18030-2000": "gb18030", "BIG-5": "big5", "KS X 1001": "euc_kr"}
_ESCAPES = {"|": "\\F\\", "^": "\\S\\", "&": "\\T\\", "~": "\\R\\", "\\": "\\E\\"}
_MOMENT = re.compile(r"20\d{10}(\d\d(\.\d{1,6})?)?([-+]\d{4})?")


class Facts(BaseModel):
    """All that is kept of a message. Times are ISO, and "" is a value that was deleted."""

    sender: str
    control_id: str
    trigger: str
    sent: str | None = None
    case: str
    start: str | None = None
    minutes: float | None = None
    procedure: str | None = None
    procedure_code: str | None = None
    service: str | None = None
    room: str | None = None
    surgeon: str | None = None
    priority: str | None = None
    in_room: str | None = None
    out_of_room: str | None = None


class Unreadable(Exception):
    """`is_rejected` means that it is no message for a desk, rather than a faulty one."""

    def __init__(self, why: str, is_rejected: bool = False, case: str | None = None) -> None:
        super().__init__(why)
        self.is_rejected, self.case = is_rejected, case


def _decoded(raw: bytes) -> str:
    raw = raw.removeprefix(b"\xef\xbb\xbf").strip()
    header = re.split(rb"[\r\n]", raw[:MAX_SEGMENT_LENGTH])[0].decode("latin-1")
    named = [*header.split(header[3:4] or "|"), *[""] * 18][17].split("~")[0].strip().upper()
    named = re.sub(r"^(?:ISO[- ]?)?8859[/-]", "iso8859-", _CHARACTER_SETS.get(named, named))
    is_known = re.fullmatch(r"iso8859-\d\d?|gb18030|big5|euc_kr|(WINDOWS-|CP)125\d", named)
    for encoding in (named if is_known else "utf-8", "cp1252"):
        with suppress(UnicodeError, LookupError):
            return raw.decode(encoding)
    return raw.decode("latin-1")


class Message:
    """Segments about the patient are dropped before the parser, which may log what it meets."""

    def __init__(self, raw: bytes, site: SiteMap) -> None:
        text, self._site = _decoded(raw), site
        if not re.match(r"MSH([^\w\s])[^\w\s]{4,5}?\1", text) or len(set(text[3:8])) < 5:
            raise Unreadable("It does not begin with an MSH segment", is_rejected=True)
        bar, escape = text[3], re.escape(text[6])
        wanted = tuple(name + bar for name in site.segments)
        lines = [line.strip() for line in re.split(r"[\r\n]+", text)]
        lines = [line[:MAX_SEGMENT_LENGTH] for line in lines if line.startswith(wanted)]
        self._fault = None
        if len(lines) > MAX_SEGMENTS:
            self._fault = f"It has over {MAX_SEGMENTS} scheduling segments"
        elif sum(line.startswith("MSH") for line in lines) > 1:
            self._fault = "It holds several messages. Send each in its own frame"
        # Only delimiters and bytes are unescaped. Formatting can ask for any amount of memory.
        inside = f"[^{re.escape(text[3:8])}\r]*"
        body = re.sub(
            f"{escape}(?:({inside}){escape})?",
            lambda m: m[0] if re.fullmatch(r"[FSTRE]|X([0-9A-Fa-f]{2})+", m[1] or "") else " ",
            "\r".join(lines[: 1 if self._fault else None])[9:],
        )
        self._segments: list[Any] = list(hl7.parse(text[:9] + body))

    @staticmethod
    def _in(segment: Any, place: str) -> str:
        name, *numbers = PLACE.fullmatch(place).groups()  # type: ignore[union-attr]
        field, component, part = (int(number or 1) for number in numbers)
        if str(segment[0]) != name:
            return ""
        try:
            return one_line(segment.extract_field(1, field, 1, component, part))
        except IndexError:
            return ""

    def _found(
        self, places: Sequence[str], among: Sequence[Any] | None
    ) -> Iterator[tuple[Any, str]]:
        for place in places:
            for segment in self._segments if among is None else among:
                if value := self._in(segment, place):
                    yield segment, value

    def first(self, *places: str, among: Sequence[Any] | None = None) -> str | None:
        value = next((value for _, value in self._found(places, among)), None)
        return "" if value == CLEARED else value

    def _minutes(self) -> float | None:
        fields = self._site.fields
        segment, length = next(self._found(fields.length, None), (None, CLEARED))
        if length == CLEARED:
            return None
        unit = self.first(*fields.length_unit, among=[segment]) or self._site.unit
        if not re.fullmatch(r"\d{1,9}([.,]\d+)?", length) or unit[0].lower() not in _MINUTES_IN:
            raise ValueError("Its length is not a number of seconds, minutes or hours")
        minutes = float(length.replace(",", ".")) * _MINUTES_IN[unit[0].lower()]
        if minutes > 1440:
            raise ValueError("Its length is over 24 hours. If it is in seconds, say so in the map")
        return round(minutes, 2) or None

    def _surgeon(self) -> str | None:
        fields, wanted = self._site.fields, {simplified(r) for r in self._site.surgeon_roles}
        ranked = []
        for segment in self._segments:
            if (name := self.first(*fields.surgeon, among=[segment])) is not None:
                found = self._found(fields.surgeon_role, [segment])
                roles = [simplified(role) for _, role in found]
                fits = wanted & set(roles) if wanted else re.search("surg|chirurg", " ".join(roles))
                if fits or not roles:
                    assists = bool(re.search("assist|second", " ".join(roles)))
                    ranked.append((not fits, assists, name))
        return min(ranked, key=lambda one: one[:2])[2] if ranked else None

    def _milestones(self) -> tuple[dict[str, str | None], list[str]]:
        fields, others = self._site.fields, []
        times = {key: self.first(*getattr(fields, key)) for key in _MILESTONES}
        known = {simplified(name): key for key, names in self._site.milestones for name in names}
        for segment in self._segments:
            names = [name for _, name in self._found(fields.milestone, [segment])]
            key = next((known[simplified(n)] for n in names if simplified(n) in known), None)
            value = self.first(*fields.milestone_time, among=[segment])
            if key and self.first("OBX-11", among=[segment]) in ("D", "W"):
                times[key] = ""
            elif key and value is not None:
                times[key] = value
            elif names and not key and _MOMENT.fullmatch(value or ""):
                others.append(names[-1])
        return {key: _moment(text, key) for key, text in times.items()}, others

    def read(self) -> tuple[Facts, list[str]]:
        """Its facts, and the names of its times that the map does not know."""
        fields, kind = self._site.fields, self.first("MSH-9.1") or ""
        trigger = (self.first("MSH-9.2") or "").upper()
        if self._fault:
            raise Unreadable(self._fault, is_rejected=True)
        if kind.upper() != "SIU" or trigger not in (*BOOKINGS, *CANCELLATIONS):
            named = re.sub(r"[^\w^]", "", f"{kind[:3]}^{trigger[:3]}")
            raise Unreadable(f"The desk does not take {named} messages", is_rejected=True)
        if not (case := self.first(*fields.case)):
            raise Unreadable(f"It names no case in {' or '.join(fields.case)}")
        try:
            times, others = self._milestones()
            start, minutes = self.first(*fields.start), self._minutes()
            start = _moment(start and start.ljust(12, "0"), "start")  # it may be a bare date
        except ValueError as error:
            raise Unreadable(str(error), case=case) from None
        sent = None
        with suppress(ValueError):
            sent = _moment(self.first("MSH-7"), "time")
        plain = ("procedure", "procedure_code", "service", "room", "priority")
        facts = Facts(
            sender="/".join(filter(None, (self.first("MSH-3"), self.first("MSH-4")))),
            control_id=self.first("MSH-10") or "",
            trigger=trigger,
            sent=sent or None,
            case=case,
            start=start,
            minutes=minutes,
            surgeon=self._surgeon(),
            **{key: self.first(*getattr(fields, key)) for key in plain},
            **times,
        )
        return facts, others


def escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)


def _moment(text: str | None, what: str) -> str | None:
    if not text:
        return text
    with suppress(ValueError):
        if _MOMENT.fullmatch(text):
            return hl7.parse_datetime(text).replace(microsecond=0).isoformat()
    # The value is not quoted, since a field that is out of place may hold anything.
    raise ValueError(f"Its {what.replace('_', ' ')} is not a date and time like 202601310830")


def acknowledgement(message: Message | None, outcome: str, why: str = "") -> bytes:
    """`outcome` is A for accepted, E for an error or R for rejected."""

    def echoed(field: int) -> str:
        """A field of the header, safe to put in an answer."""
        return escaped(message.first(f"MSH-{field}") or "") if message else ""

    mode = "C" if echoed(15).upper() in ("AL", "SU", "ER") else "A"
    trigger = re.sub(r"\W", "", (message and message.first("MSH-9.2")) or "")[:3]
    header = [
        *("MSH", "^~\\&", echoed(5) or "ORRL", echoed(6), echoed(3), echoed(4)),
        *(f"{datetime.now().astimezone():%Y%m%d%H%M%S%z}", "", f"ACK^{trigger}".rstrip("^")),
        *(uuid.uuid4().hex[:20], echoed(11) or "P", echoed(12) or "2.3"),
    ]
    answer = ["MSA", mode + outcome, echoed(10), escaped(why[:80])]
    return f"{'|'.join(header)}\r{'|'.join(answer).rstrip('|')}\r".encode()
