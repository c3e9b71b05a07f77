"""SIU messages, written out here and not by the product's own code."""

from itertools import count

PATIENT = "PID|1||MRN4471||Zzyzx^Quentin||19440304\rPV1|1|I\rDG1|1||K35^Zzyzx itis\rNTE|1||Zzyzx"
_numbers = count(1)


def siu(case, sent, trigger="S14", *, start="", room="", service="", more="", **said):
    """Times are HHMM on 2 March 2026, or whole."""

    def time(text):
        return f"20260302{text}" if len(text) == 4 else text

    milestones = [("In Room", said.get("came")), ("Out of Room", said.get("left"))]
    minutes, priority = said.get("minutes", ""), said.get("priority", "")
    segments = [
        f"MSH|^~\\&|THEATRES|GENERAL|ORRL|DESK|{time(sent)}||SIU^{trigger}|M{next(_numbers)}|P|2.3",
        f"SCH||{case}|||||||{minutes}|M|^^^{time(start)}^^{priority}",
        PATIENT,
        *(f"OBX|1|DTM|{name}||{time(at)}" for name, at in milestones if at),
        f"RGS|1\rAIS|1||47562^{said.get('procedure', '')}^^{service}\rAIL|1||^{room}",
        f"AIP|1||{said.get('surgeon', '')}",
        more,
    ]
    return "\r".join(segments).strip().encode()


def a_day():
    """Its messages in order, and each case's status, room, wheels-in and wheels-out at the end."""
    booked = {"trigger": "S12", "service": "general", "minutes": 60, "surgeon": "G1"}
    messages = [
        siu("A", "0700", start="0800", room="General 1", **booked),
        siu("B", "0701", start="0930", room="General 1", **booked),
        siu("C", "0702", start="1100", room="General 1", **booked),
        siu("D", "0703", start="1230", room="General 1", **booked),
        siu("E", "0704", start="1400", room="General 1", **booked),
        siu("A", "0806", came="0805"),
        siu("C", "0810", "S13", start="0900", room="Ortho 1"),  # which does not take its type
        siu("B", "0851", came="0850"),  # while A is in the room, and has its surgeon
        siu("C", "0856", came="0855"),
        siu("A", "0912", left="0911"),
        siu("X", "0920", "S12", service="general", priority="S", surgeon="Locum"),
        siu("D", "0930", "S15"),
        siu("E", "0931", "S13", start="20260309140000"),
        siu("X", "0941", room="Acute", came="0940"),
        siu("B", "1001", came="0850", left="1000"),
        siu("C", "1021", left="1020"),
        siu("C", "1030", came="0857"),  # a correction
    ]
    return messages, {
        "A": ("done", "General 1", 485, 551),
        "B": ("done", "General 1", 530, 600),
        "C": ("done", "Ortho 1", 537, 620),
        "D": ("cancelled", None, None, None),
        "X": ("running", "Acute", 580, None),
    }


def outcome(board):
    return {
        c["case"]: (
            c["status"],
            c["room"],
            c["in_room"],
            c["end"] if c["status"] == "done" else None,
        )
        for c in board["cases"]
    }
