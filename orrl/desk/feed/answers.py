"""The acknowledgement of a message, in the mode that its sender asks for."""

import re
import uuid
from datetime import datetime
from typing import NamedTuple

from orrl.desk.feed.segments import Segments, escaped


class Verdict(NamedTuple):
    original: str  # MSA-1 in the original mode,
    commit: str  # and in the enhanced one
    error: str = ""  # from HL7's table 0357


ACCEPTED = Verdict("AA", "CA")
FAULTY = Verdict("AE", "CE", "102^Data type error")
REJECTED = Verdict("AR", "CR", "200^Unsupported message type")
NOT_SAVED = Verdict("AR", "CE", "207^Application internal error")


def _code(verdict: Verdict, commit: str, application: str) -> str | None:
    """One answer at most, since a sender that reads once would take a second for the next one's."""
    wanted = ("AL", "SU" if verdict is ACCEPTED else "ER")
    if commit in wanted:
        return verdict.commit
    is_original = commit not in ("NE", "SU", "ER") and application not in ("NE", "SU", "ER")
    return verdict.original if application in wanted or is_original else None


def acknowledgement(message: Segments | None, verdict: Verdict, why: str = "") -> bytes:
    """Empty if the sender wants none."""

    def echoed(field: float) -> str:
        """A field of the header, safe to put in an answer."""
        return escaped(message.first(f"MSH-{field}") or "") if message else ""

    if not (code := _code(verdict, echoed(15).upper(), echoed(16).upper())):
        return b""
    trigger, why = re.sub(r"\W", "", echoed(9.2))[:3], escaped(why[:80])
    header = [
        *("MSH", "^~\\&", echoed(5) or "ORRL", echoed(6), echoed(3), echoed(4)),
        *(f"{datetime.now().astimezone():%Y%m%d%H%M%S%z}", "", f"ACK^{trigger}".rstrip("^")),
        *(uuid.uuid4().hex[:20], echoed(11) or "P", echoed(12) or "2.3"),
    ]
    segments = [header, ["MSA", code, echoed(10), why]]
    if verdict.error:  # its first field is for versions before 2.5
        coded = f"{verdict.error}^HL70357"
        segments.append(["ERR", f"^^^{coded.replace('^', '&')}", "", coded, "E", "", "", "", why])
    return "".join(f"{'|'.join(fields).rstrip('|')}\r" for fields in segments).encode()


def batch_of(answers: list[bytes]) -> bytes:
    answers = [answer for answer in answers if answer]
    if len(answers) < 2:
        return b"".join(answers)
    return b"BHS|^~\\&|ORRL\r" + b"".join(answers) + b"BTS|%d\r" % len(answers)
