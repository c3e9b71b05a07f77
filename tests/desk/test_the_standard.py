"""What HL7 v2 says of statuses, action codes, zones, TQ1, identity and acknowledgements."""

import json
from pathlib import Path

import pytest

from orrl.desk.feed.site_map import SiteMap

SCH = "SCH||K7|||||||75|M|^^^20260302093000"
NAMES = "RGS|1\rAIS|1||H1^Hip^^joint\rAIL|1||^Ortho 1\rAIP|1||O1|SURGEON"
AS_BOOKED = {
    "case": "K7",
    "status": "waiting",
    "day": "2026-03-02",
    "start": "09:30",
    "minutes": 75,
}
AS_BOOKED |= {"room": "Ortho 1", "surgeon": "O1", "procedure": "Hip", "in_room": None}


def message(trigger, *segments, sent="202603020700", tail="P|2.5"):
    return "\r".join([f"MSH|^~\\&|T|G|ORRL|DESK|{sent}||SIU^{trigger}|M1|{tail}", *segments])


def status(word, *more, sent="202603020700"):
    return message("S14", f"SCH||K7{'|' * 23}{word}", *more, sent=sent)


BOOKED = message("S12", SCH, NAMES)
OFF = dict.fromkeys(AS_BOOKED) | {"case": "K7", "status": "on no day's list"}
WAYS = {
    "a status cancels": ([BOOKED, status("Noshow")], {"status": "cancelled"}),
    "and restores": ([BOOKED, status("DELETED"), status("Booked")], {}),
    "a waiting list": ([BOOKED, status("Waitlist")], OFF),
    "complete": ([BOOKED, status("Complete")], {"status": "done, but its times are missing"}),
    "started and complete": (
        [BOOKED, status("Started", sent="202603020940"), status("Complete", sent="202603021100")],
        {"status": "done", "in_room": "09:40"},
    ),
    "ties go by arrival": (
        [BOOKED, message("S15", "SCH||K7"), message("S12", SCH.replace("0930", "1215"))],
        {"start": "12:15"},
    ),
    "action codes": (
        [
            BOOKED,
            message("S14", "SCH||K7", "AIL|1|D|^Ortho 1\rAIL|2|A|^Ortho 2\rAIP|2|A|O2\rAIP|1|D|O1"),
        ],
        {"room": "Ortho 2", "surgeon": "O2"},
    ),
    "a group deleted": (
        [BOOKED, message("S14", "SCH||K7", "RGS|1|D\rAIP|1||O1")],
        {"surgeon": None},
    ),
    "S20, S18": (
        [
            BOOKED,
            message("S20", "SCH||K7", "AIL|1||^Ortho 1"),
            message("S18", "SCH||K7", "AIL|1||^Mixed"),
        ],
        {"room": "Mixed"},
    ),
    "S18, S20": (
        [
            BOOKED,
            message("S18", "SCH||K7", "AIL|1||^Mixed"),
            message("S20", "SCH||K7", "AIL|1||^Ortho 1"),
        ],
        {"room": "Mixed"},
    ),
    "a second procedure": (
        [BOOKED, message("S14", "SCH||K7", "AIS|2|A|W^Wire^^day_case|202603021030|||10|min")],
        {},
    ),
    "training": ([BOOKED, message("S15", "SCH||K7", tail="D|2.5")], {}),
    "the header's zone": (
        [message("S12", SCH, NAMES, sent="202603020700-0200")],
        {"start": "12:30"},
    ),
    "summer, booked in winter": (
        [message("S12", SCH.replace("0302", "0601"), NAMES, sent="202603020700+0100")],
        {"day": "2026-06-01"},
    ),
    "a date with an offset": (
        [BOOKED.replace("20260302093000", "20260302+0900")],
        {"start": "08:00"},
    ),
    "an hour with an offset": (
        [BOOKED.replace("20260302093000", "2026030210+0000")],
        {"start": "11:00"},
    ),
    "TQ1 rules": (
        [message("S12", SCH, "TQ1|1|||||2^h|202603021300", NAMES)],
        {"start": "13:00", "minutes": 120},
    ),
    "not before 2.5": (
        [message("S12", SCH, "TQ1|1|||||2^h|202603021300", NAMES, tail="P|2.4")],
        {},
    ),
    "seconds": ([BOOKED.replace("75|M", "1080|")], {"minutes": 18}),
    "minutes without a unit": ([BOOKED.replace("75|M", "75|")], {}),
    "roles": (
        [
            BOOKED.replace(
                "AIP|1||O1|SURGEON",
                "AIP|1||T2|Surgical tech\rAIP|2||O2|1.2^Assisting surgeon\rAIP|3||O1|1.1^Primary",
            )
        ],
        {},
    ),
    "a second code": ([BOOKED.replace("Hip^^joint", "Hip^L^Z9^Arthroplasty^X")], {}),
    "a bay first": ([BOOKED.replace("AIL|1||", "AIL|1||^Bay\rAIL|2||")], {}),
    "bytes": ([BOOKED.replace("^Hip", "^H\\XC3\\\\XBC\\fte \\X7C\\")], {"procedure": "Hüfte |"}),
    "a batch": (["FHS|^~\\&", "BHS|^~\\&", BOOKED, "BTS|1", "FTS|1"], {}),
}


@pytest.fixture
def checked(orrl):
    def check(messages, site=None):
        Path("sent.hl7").write_text("\r".join(messages))
        Path("map.toml").write_text(site or "")
        flags = ["--timezone", "Europe/Oslo", "--json", *["--hl7-map", "map.toml"] * bool(site)]
        return json.loads(orrl("feed", "check", "sent.hl7", *flags)[1])["cases"]

    return check


@pytest.mark.parametrize("way", WAYS)
def test_a_message_is_read_as_the_standard_has_it(checked, way):
    messages, differences = WAYS[way]
    (case,) = checked(messages)
    assert {key: case[key] for key in AS_BOOKED} == AS_BOOKED | differences


@pytest.mark.parametrize(
    ("site", "sent", "reading"),
    [
        ("format_version = 1", BOOKED.replace("75|M", "1080|"), {"minutes": 1080}),
        (
            'fields.start = "SCH-11.4"',
            message("S12", SCH, "TQ1|1||||||202603021300", NAMES),
            {"start": "09:30"},
        ),
        (
            'fields.room = "AIL-2"\nrooms.D = "Mixed"',
            BOOKED.replace("AIL|1|", "AIL|1|D"),
            {"room": "Mixed"},
        ),
        (
            "local_times = true",
            message("S12", SCH, NAMES, sent="202603020700+0000"),
            {"start": "09:30"},
        ),
        ("takes_training = true", BOOKED.replace("|P|", "|T|"), {"status": "waiting"}),
        (
            'milestones.in_room = "Suite"',
            message(
                "S14",
                SCH,
                "OBX|1|DTM|Suite|IN|202603020935\rOBX|2|DTM|Suite|Out|202603021050",
                NAMES,
            ),
            {"in_room": "09:35", "out_of_room": "10:50"},
        ),
    ],
)
def test_a_map_keeps_its_meaning(checked, site, sent, reading):
    assert reading.items() <= checked([sent], site)[0].items()


@pytest.mark.parametrize(("first", "second"), [("K7^MAIN|", "K7^ANNEX|"), ("K7|1", "K7|2")])
def test_a_number_from_another_system_or_of_another_occurrence_is_another_case(
    checked, first, second
):
    one, other = (BOOKED.replace("K7|", identity) for identity in (first, second))
    cases = checked([one, other, message("S15", f"SCH||{second}")])
    assert [case["status"] for case in cases] == ["waiting", "cancelled"]


@pytest.mark.parametrize(
    ("wanted", "codes"),
    [
        ("|", ["AA", "AE", "AR", "AR"]),
        ("AL|NE", ["CA", "CE", "CR", "CE"]),
        ("NE|AL", ["AA", "AE", "AR", "AR"]),
        ("ER|NE", [None, "CE", "CR", "CE"]),
        ("NE|SU", ["AA", None, None, None]),
        ("NE|NE", [None] * 4),
    ],
)
def test_a_sender_gets_the_answer_that_it_asks_for(open_desk, wanted, codes):
    desk = open_desk(policy="as-booked")
    good = BOOKED.replace("|2.5", f"|2.5|||{wanted}")
    texts = (
        good,
        good.replace("75|M", "long|M"),
        good.replace("|P|", "|T|"),
        good.replace("K7", "K8"),
    )
    answers = []
    for text in texts:
        if text is texts[-1]:
            desk.app.state.desk.store.db.execute("PRAGMA query_only = ON")
        answers.append(desk.app.state.intake.answer(text.encode()).decode())
    assert [answer.partition("MSA|")[2][:2] or None for answer in answers] == codes
    assert [("\rERR|" in answer) for answer in answers] == [
        code not in (None, "AA", "CA") for code in codes
    ]


def test_a_batch_in_one_frame_gets_an_answer_to_each(open_desk):
    desk = open_desk(policy="as-booked", site=SiteMap())
    batch = "\r".join(["BHS|^~\\&|T", BOOKED, BOOKED.replace("K7", "K8"), "BTS|2"])
    assert desk.app.state.intake.answer(batch.encode()).count(b"MSA|AA") == 2
    assert list(desk.cases()) == ["K7", "K8"]


def test_wherever_a_message_is_cut_nothing_of_the_patient_s_is_kept(open_desk, caplog):
    desk = open_desk(policy="as-booked")
    patient, rest = "PID|1||Zzyzx4471||Zzyzx^Zzyzx||Zzyzx|Zzyzx|||Zzyzx", f"\r{SCH}\r{NAMES}"
    for cut in range(8, len(BOOKED)):
        desk.app.state.intake.receive((BOOKED[:cut] + patient + rest).encode())
    for cut in range(8, BOOKED.index("\r")):
        for lost in (4, 7, 18):  # and the start of the patient's segment is lost too
            desk.app.state.intake.receive((BOOKED[:cut] + patient[lost:] + rest).encode())
    assert "Zzy" not in "".join(desk.app.state.desk.store.db.iterdump()) + caplog.text
