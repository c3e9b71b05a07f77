"""One message: the few facts that the desk takes from it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from typing import Any

import hl7
from pydantic import BaseModel

from orrl.caselog.tables.table import simplified
from orrl.desk.feed.segments import CLEARED, Segment, Segments, Unreadable
from orrl.desk.feed.site_map import SiteMap

BOOKINGS, CANCELLATIONS = ("S12", "S13", "S14"), ("S15", "S16", "S17", "S26")
ADDITION, REMOVALS = "S18", ("S20", "S21", "S22")  # of one service or resource
TRIGGERS = (*BOOKINGS, *CANCELLATIONS, ADDITION, "S19", *REMOVALS)
SEVERAL = ("room", "surgeon", "procedure", "procedure_code")  # of which the first is the case's
LEAST_SECONDS = 900  # without a unit or a map, a length of this or more is in seconds
_MILESTONES = ("in_room", "out_of_room")
_MINUTES_IN = {"s": 1 / 60, "m": 1, "h": 60}
_MOMENT = re.compile(r"20\d{10}(\d\d(\.\d{1,6})?)?([-+]\d{4})?")
# HL7's table 0278.
_STATUSES = {
    **dict.fromkeys(("booked", "overbook", "pending"), "booked"),
    **dict.fromkeys(
        ("cancelled", "canceled", "deleted", "noshow", "dc", "discontinued"), "cancelled"
    ),
    **dict.fromkeys(("complete", "completed"), "complete"),
    **{name: name for name in ("started", "waitlist")},
}
_SURGEON = re.compile(r"surg|chirurg|primary")
_NO_SURGEON = re.compile(r"tech|nurs|scrub|circul|an[ae]+sth|student|observ")


class Facts(BaseModel):
    """All that is kept of a message. Times are ISO, and "" is a value that was deleted."""

    sender: str
    control_id: str
    trigger: str
    sent: str | None = None
    case: str
    issuer: str | None = None
    occurrence: str | None = None
    status: str | None = None
    start: str | None = None
    minutes: float | None = None
    procedure: str | None = None
    procedure_code: str | None = None
    service: str | None = None
    service_may_be_a_code: bool | None = None
    room: str | None = None
    surgeon: str | None = None
    priority: str | None = None
    in_room: str | None = None
    out_of_room: str | None = None
    further: dict[str, list[str]] | None = None  # by each of SEVERAL
    removed: dict[str, list[str]] | None = None

    @property
    def cancels(self) -> bool:
        return self.trigger in CANCELLATIONS or self.status == "cancelled"


class Faulty(Unreadable):
    """`facts` are what could be read of it."""

    def __init__(self, why: str, facts: Facts) -> None:
        super().__init__(why)
        self.facts = facts


class Message(Segments):
    def __init__(self, raw: bytes, site: SiteMap, zone: tzinfo | None = None) -> None:
        super().__init__(raw, site)
        self._site, self._zone, self._trigger = site, zone, (self.first("MSH-9.2") or "").upper()
        version = re.match(r"2\.(\d+)", self.first("MSH-12") or "")
        self._fields = site.fields.for_version(int(version[1]) if version else 3)
        self._sent = None
        with suppress(ValueError):
            self._sent = _moment(self.first("MSH-7"), "time")

    def _by_action(self) -> tuple[list[Segment], list[Segment], list[Segment]]:
        """The segments that stand, those that are added beside the first, and those deleted."""
        standing, added, deleted, of_group = [], [], [], ""
        read = {
            place.replace(".", "-")[:6].rstrip("-") for _, some in self._fields for place in some
        }
        for segment in self.all:
            name = str(segment[0])
            action = "" if f"{name}-2" in read else self.at(segment, f"{name[:3]}-2").upper()
            of_group = action if name == "RGS" else of_group
            is_further = self.at(segment, f"{name}-1") not in ("", "1") and action in (
                "A",
                "U",
                "X",
            )
            if name not in ("AIS", "AIL", "AIP", "AIG"):
                standing.append(segment)
            elif "D" in (action, of_group) or self._trigger in REMOVALS:
                deleted.append(segment)
            elif self._trigger == ADDITION or (is_further and self._trigger != "S12"):
                added.append(segment)
            else:
                standing.append(segment)
        return standing, added, deleted

    def _minutes(self, among: Sequence[Segment]) -> float | None:
        segment, _, length = next(self.found(self._fields.length, among), (None, "", CLEARED))
        if length == CLEARED:
            return None
        unit = self.first(*self._fields.length_unit, among=[segment]) or self._site.unit
        if not re.fullmatch(r"\d{1,9}([.,]\d+)?", length) or (unit or "m")[0].lower() not in "smh":
            raise ValueError("Its length is not a number of seconds, minutes or hours")
        number = float(length.replace(",", "."))
        unit = unit or ("seconds" if number >= LEAST_SECONDS else "minutes")
        if (minutes := number * _MINUTES_IN[unit[0].lower()]) > 1440:
            raise ValueError("Its length is over 24 hours. If it is in seconds, say so in the map")
        return round(minutes, 2) or None

    def _surgeons(self, among: Sequence[Segment]) -> list[str]:
        """The likeliest to be the one who operates first."""
        fields, wanted = self._fields, {simplified(r) for r in self._site.surgeon_roles}
        ranked = []
        for segment in among:
            if (name := self.first(*fields.surgeon, among=[segment])) is not None:
                roles = [
                    simplified(role) for *_, role in self.found(fields.surgeon_role, [segment])
                ]
                said = " ".join(roles)
                is_usual = _SURGEON.search(said) and not _NO_SURGEON.search(said)
                fits = wanted & set(roles) if wanted else is_usual
                if fits or not roles:
                    assists = bool(re.search("assist|second", said))
                    ranked.append((not fits, assists, "primary" not in said, name))
        return [name for *_, name in sorted(ranked, key=lambda one: one[:-1])]

    def _several(self, key: str, among: Sequence[Segment]) -> list[str]:
        if key == "surgeon":
            return self._surgeons(among)
        places = getattr(self._fields, key)
        values = (self.first(*places, among=[segment]) for segment in among)
        first = self.first(*places, among=among)
        return [] if first is None else [first, *(one for one in values if one and one != first)]

    def _names(
        self, standing: list[Segment], added: list[Segment], gone: list[Segment]
    ) -> dict[str, Any]:
        found = {key: self._several(key, standing) for key in SEVERAL}
        further = {key: found[key][1:] + self._several(key, added) for key in SEVERAL}
        removed = {key: self._several(key, gone) for key in SEVERAL}
        return {key: values[0] for key, values in found.items() if values} | {
            name: {key: values for key, values in lists.items() if values} or None
            for name, lists in (("further", further), ("removed", removed))
        }

    def _milestones(self) -> tuple[dict[str, str | None], list[str]]:
        fields, others = self._fields, []
        times = {key: self.first(*getattr(fields, key)) for key in _MILESTONES}
        known = {simplified(name): key for key, names in self._site.milestones for name in names}
        for segment in self.all:
            names = [name for *_, name in self.found(fields.milestone, [segment])]
            key = next((known[simplified(n)] for n in names if simplified(n) in known), None)
            way = {"in": "in_room", "out": "out_of_room"}.get(self.at(segment, "OBX-4").lower())
            value = self.first(*fields.milestone_time, among=[segment])
            if key and self.first("OBX-11", among=[segment]) in ("D", "W"):
                times[way or key] = ""
            elif key and value is not None:
                times[way or key] = value
            elif names and not key and _MOMENT.fullmatch(value or ""):
                others.append(names[-1])
        return {key: self._in_zone(_moment(text, key)) for key, text in times.items()}, others

    def _in_zone(self, text: str | None) -> str | None:
        """A time without an offset has the header's. If that is the suite's own, so is its zone."""
        sent = datetime.fromisoformat(self._sent) if self._sent else None
        if not (text and sent and sent.tzinfo) or len(text) > 19 or self._site.local_times:
            return text
        is_local = sent.utcoffset() == sent.astimezone(self._zone).utcoffset()
        return text if is_local else text + sent.isoformat()[19:]

    def _start(self, among: Sequence[Segment]) -> str | None:
        """It may stop at the day or the hour. A date alone, or a midnight, is in no zone."""
        if not (text := self.first(*self._fields.start, among=among)):
            return text
        digits, *offset = re.split(r"(?=[-+])", text, maxsplit=1)
        start = _moment(digits.ljust(12, "0") + "".join(offset) * (len(digits) > 8), "start")
        return start if (start or "").endswith("T00:00:00") else self._in_zone(start)

    def _identity(self) -> dict[str, Any]:
        kind, fields = self.first("MSH-9.1") or "", self._fields
        if self.fault:
            raise Unreadable(self.fault, is_rejected=True)
        if kind.upper() != "SIU" or self._trigger not in TRIGGERS:
            named = re.sub(r"[^\w^]", "", f"{kind[:3]}^{self._trigger[:3]}")
            named = named if self.has_whole_header else "such"
            raise Unreadable(f"The desk does not take {named} messages", is_rejected=True)
        if (self.first("MSH-11") or "").upper() in ("T", "D") and not self._site.takes_training:
            raise Unreadable("It is for training or debugging, and not real", is_rejected=True)
        segment, place, case = next(self.found(fields.case), (None, "", CLEARED))
        if case == CLEARED:
            raise Unreadable(f"It names no case in {' or '.join(fields.case)}")
        issuers = [one for one in fields.issuer if one[:5] == place[:5] and one != place]
        senders = (self.first("MSH-3"), self.first("MSH-4")) if self.has_whole_header else ()
        status = (_STATUSES.get(simplified(value)) for *_, value in self.found(fields.status))
        return {
            "sender": "/".join(filter(None, senders)),
            "control_id": self.control_id,
            "trigger": self._trigger,
            "sent": self._sent or None,
            "case": case,
            "issuer": self.first(*issuers, among=[segment]) or None,
            "occurrence": (place[:3] == "SCH" and self.first(*fields.occurrence)) or None,
            "status": next(filter(None, status), None),
        }

    def read(self) -> tuple[Facts, list[str]]:
        """Its facts, and the names of its times that the map does not know."""
        said, (standing, added, deleted) = self._identity(), self._by_action()
        said |= self._names(standing, added, deleted)
        for key in ("service", "priority"):
            said[key] = self.first(*getattr(self._fields, key), among=standing)
        segment, place, _ = next(self.found(self._fields.service, standing), (None, "", ""))
        if place == "AIS-3.4":  # where the standard has the procedure's second code
            said["service_may_be_a_code"] = bool(
                self.first("AIS-3.3", "AIS-3.5", "AIS-3.6", among=[segment])
            )
        faults, others = [], list[str]()
        for key, read in (("start", self._start), ("minutes", self._minutes)):
            try:
                said[key] = read(standing)
            except ValueError as error:
                faults.append(str(error))
        try:
            times, others = self._milestones()
            said |= times
        except ValueError as error:
            faults.insert(0, str(error))
        facts = Facts(**said)
        if faults and not facts.cancels:  # nothing may stand in a cancellation's way
            raise Faulty(faults[0], facts)
        return facts, others


def _moment(text: str | None, what: str) -> str | None:
    if not text:
        return text
    with suppress(ValueError):
        if _MOMENT.fullmatch(text):
            return hl7.parse_datetime(text).replace(microsecond=0).isoformat()
    # The value is not quoted, since a field that is out of place may hold anything.
    raise ValueError(f"Its {what.replace('_', ' ')} is not a date and time like 202601310830")
