"""A message's text as segments, and what stands at a place in them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import hl7

from orrl.desk.feed.site_map import PLACE, SiteMap
from orrl.desk.history.events import one_line

MAX_SEGMENTS, MAX_SEGMENT_LENGTH = 500, 4000  # of those that are read
CLEARED = '""'  # HL7's way to delete a value; an empty field leaves it as it was
_CHARACTER_SETS = {"GB 18030-2000": "gb18030", "BIG-5": "big5", "KS X 1001": "euc_kr"}
_ESCAPES = {"|": "\\F\\", "^": "\\S\\", "&": "\\T\\", "~": "\\R\\", "\\": "\\E\\"}
_WRAPPING = re.compile(rb"(?:^|[\r\n])[ \t]*(?:FHS|BHS|BTS|FTS)(?:[^\w\s][^\r\n]*)?")
Segment = Any


class Unreadable(Exception):
    """`is_rejected` means that it is no message for a desk, rather than a faulty one."""

    def __init__(self, why: str, is_rejected: bool = False) -> None:
        super().__init__(why)
        self.is_rejected = is_rejected


def escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)


def split_messages(data: bytes) -> list[bytes]:
    """Each begins a line with MSH. A batch's wrapping is left out."""
    return re.split(rb"(?:^|[\r\n])[ \t]*(?=MSH[^\w\s])", _WRAPPING.sub(b"", data))[1:]


def is_a_batch(raw: bytes) -> bool:
    return raw.removeprefix(b"\xef\xbb\xbf").lstrip()[:3] in (b"FHS", b"BHS")


def _encoding(raw: bytes) -> str:
    header = re.split(rb"[\r\n]", raw[:MAX_SEGMENT_LENGTH])[0].decode("latin-1")
    named = [*header.split(header[3:4] or "|"), *[""] * 18][17].split("~")[0].strip().upper()
    named = re.sub(r"^(?:ISO[- ]?)?8859[/-]", "iso8859-", _CHARACTER_SETS.get(named, named))
    is_known = re.fullmatch(r"iso8859-\d\d?|gb18030|big5|euc_kr|(WINDOWS-|CP)125\d", named)
    return named if is_known else "utf-8"


def _decoded(raw: bytes, named: str) -> str:
    for encoding in (named, "cp1252"):
        with suppress(UnicodeError, LookupError):
            return raw.decode(encoding)
    return raw.decode("latin-1")


def _plain(body: str, marks: str, encoding: str) -> str:
    """Only delimiters stay escaped, and bytes become text. Formatting can ask for any memory."""
    escape, inside = re.escape(marks[3]), f"[^{re.escape(marks)}\r]*"
    codes = {mark: f"{marks[3]}{code}{marks[3]}" for mark, code in zip(marks, "FSRET", strict=True)}

    def unescaped(found: re.Match[str]) -> str:
        if re.fullmatch(r"X([0-9A-Fa-f]{2})+", found[1] or ""):
            text = _decoded(bytes.fromhex(found[1][1:]), encoding)
            return "".join(codes.get(c, c if c.isprintable() else " ") for c in text)
        return found[0] if found[1] in [*"FSRET"] else " "

    # A character's bytes may each have an escape of their own.
    joined = re.sub(f"(?<=[0-9A-Fa-f]{{2}}){escape}{escape}X(?=[0-9A-Fa-f]{{2}})", "", body)
    return re.sub(f"{escape}(?:({inside}){escape})?", unescaped, joined)


class Segments:
    """Those about the patient are dropped before the parser, which may log what it meets."""

    def __init__(self, raw: bytes, site: SiteMap) -> None:
        raw = raw.removeprefix(b"\xef\xbb\xbf").strip()
        text = _decoded(raw, encoding := _encoding(raw))
        if not re.match(r"MSH([^\w\s])[^\w\s]{4,5}?\1", text) or len(set(text[3:8])) < 5:
            raise Unreadable("It does not begin with an MSH segment", is_rejected=True)
        wanted = tuple(name + text[3] for name in site.segments)
        lines = [line.strip() for line in re.split(r"[\r\n]+", text)]
        lines = [line[:MAX_SEGMENT_LENGTH] for line in lines if line.startswith(wanted)]
        run_on = re.compile(r"(PID|NK1|GT1){0}\d{0}.*".format(re.escape(text[3])))
        self.fault = None
        if len(lines) > MAX_SEGMENTS:
            self.fault = f"It has over {MAX_SEGMENTS} scheduling segments"
        elif sum(line.startswith("MSH") for line in lines) > 1:
            self.fault = "It holds several messages. Send each in its own frame"
        elif any(map(run_on.search, lines)):
            self.fault, lines[0] = "A segment is cut short", run_on.sub("", lines[0])
        body = "\r".join(lines[: 1 if self.fault else None])[9:]
        self.all: list[Segment] = list(hl7.parse(text[:9] + _plain(body, text[3:8], encoding)))

    @staticmethod
    def at(segment: Segment, place: str) -> str:
        name, *numbers = PLACE.fullmatch(place).groups()  # type: ignore[union-attr]
        field, component, part = (int(number or 1) for number in numbers)
        if str(segment[0]) != name:
            return ""
        try:
            return one_line(segment.extract_field(1, field, 1, component, part))
        except IndexError:
            return ""

    def found(
        self, places: Sequence[str], among: Sequence[Segment] | None = None
    ) -> Iterator[tuple[Segment, str, str]]:
        """Each value, with its segment and its place."""
        for place in places:
            for segment in self.all if among is None else among:
                if value := self.at(segment, place):
                    yield segment, place, value

    def first(self, *places: str, among: Sequence[Segment] | None = None) -> str | None:
        value = next((value for *_, value in self.found(places, among)), None)
        return "" if value == CLEARED else value

    @property
    def has_whole_header(self) -> bool:
        """If not, what stands in its fields may have slid there from the patient's segments."""
        is_typed = re.fullmatch(r"[A-Za-z]{2}\w", self.first("MSH-9") or "")
        has_version = re.fullmatch(r"2\.\d[\d.]*", self.first("MSH-12") or "")
        return bool(is_typed and has_version and len(self.first("MSH-11") or "") <= 1)

    @property
    def control_id(self) -> str:
        """Only as far as it is safe to keep."""
        return (self.first("MSH-10") or "") if self.has_whole_header else ""
