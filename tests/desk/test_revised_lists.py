"""A revised list changes only what it speaks of, and one bad row never blocks the rest."""

import pytest

from tests.desk.conftest import DAY

PATH = f"/api/v1/days/{DAY}/list"
HEAD = "Case,Theatre,Service,Procedure,Booked start,Booked minutes\n"
ROWS = [
    "A,General 1,general,Bowel,08:00,100\n",
    "B,General 1,general,Hernia,10:10,60\n",
    "C,General 1,general,Thyroid,11:40,90\n",
]


@pytest.fixture
def desk(open_desk):
    return open_desk(policy="as-booked")


def merged(desk, text):
    found = desk.post(f"{PATH}/differences", content=text)
    assert found.status_code == 200, found.text
    if event := found.json()["event"]:
        desk.do(**event)
    return {one["case"]: one for one in found.json()["differences"]}, found.json()["notes"]


def test_a_case_that_was_held_moved_and_pinned_is_dropped_and_the_rest_merges(desk):
    desk.post(PATH, content=HEAD + "".join(ROWS))
    desk.do("held", case="B", by="Desk 1")
    desk.do("moved", case="B", room="Mixed", pin=True)
    desk.do("moved", case="C", room="Mixed", before="B")
    changes, _ = merged(desk, HEAD + ROWS[0].replace("100", "110") + ROWS[2])
    assert list(changes) == ["B", "A"]
    assert "It goes, with the hold that Desk 1 entered (until released)." in changes["B"]["takes"]
    cases = desk.cases()
    assert (cases["B"]["status"], cases["A"]["expected_minutes"]) == ("cancelled", 110)
    assert (cases["C"]["planned_room"], desk.read("summary")["added"]) == ("Mixed", 0)


def test_a_new_time_keeps_a_pin_and_a_length_and_a_new_length_says_what_it_takes(desk):
    desk.post(PATH, content=HEAD + "".join(ROWS))
    desk.do("pinned", case="C")
    desk.do("described", case="C", expected_minutes=150)
    later = HEAD + "".join(ROWS).replace("11:40", "11:50")
    changes, _ = merged(desk, later)
    assert (changes["C"]["text"], changes["C"]["takes"]) == ("start from 11:40 to 11:50", [])
    assert [desk.cases()["C"][key] for key in ("is_pinned", "expected_minutes")] == [True, 150]
    changes, _ = merged(desk, later.replace(",90", ",70"))
    assert changes["C"]["takes"] == [
        "It takes away the expected length that someone entered (150 minutes)."
    ]


def test_without_references_a_hold_stays_with_its_own_row_or_nothing_is_guessed(desk):
    head, rows = HEAD.removeprefix("Case,"), [row[2:] for row in ROWS]
    twins = ["General 2,day_case,Mole,08:00,30\n", "General 2,day_case,Mole,09:00,30\n"]
    desk.post(PATH, content=head + "".join(rows + twins))
    for name in "24":
        desk.do("held", case=name)
    changes, _ = merged(desk, head + "".join(rows[1:]) + twins[0])  # the second twin, moved up?
    assert {name: one["change"] for name, one in changes.items()} == {
        "1": "dropped",
        "4": "kept",
        "5": "kept",
    }
    held = [(c["procedure"], c["due_in_room"]) for c in desk.cases().values() if c["is_held"]]
    assert sorted(held) == [("Hernia", 610), ("Mole", 480)]


@pytest.mark.parametrize(
    "text",
    [
        "Case,Theatre,Service,Booked start,Urgency\nA,General "
        "1,general,08:00,Elective\nB,Mixed,general,10:00,Emergency\n",
        "case,type,start,urgency\nA,general,08:00,\nB,general,10:00,emergency\n",
    ],
)
def test_a_row_keeps_its_urgency(desk, text):
    assert "B is loaded as emergency." in desk.post(PATH, content=text).json()["notes"]
    assert [desk.cases()[name]["urgency"] for name in "AB"] == ["elective", "emergency"]
    assert merged(desk, text + "\n")[0] == {}


def test_bad_rows_are_listed_and_neither_block_the_rest_nor_drop_their_cases(desk):
    more = "D,Mixed,day_case,Mole,08:00,30\nE,Mixed,day_case,Cyst,09:00,30\n"
    desk.post(PATH, content=HEAD + "".join(ROWS))
    bad = ROWS[0].replace("General 1", "Annex") + ROWS[1].replace(",60", ",lots")
    changes, notes = merged(desk, HEAD + bad + more)
    assert {name: one["change"] for name, one in changes.items()} == {
        "D": "added",
        "E": "added",
        "C": "dropped",
    }
    assert notes[0].startswith(f"Row 2 (A, {DAY} 08:00, Bowel) is not taken: unknown room 'Annex'.")
    assert notes[1].startswith(
        f"Row 3 (B, {DAY} 10:10, Hernia) is not taken: booked minutes 'lots'"
    )
    refused = desk.post(
        f"{PATH}/differences", content=HEAD + "".join(ROWS).replace("General 1", "Annex")
    )
    assert (refused.status_code, "unknown room" in refused.text, "--" in refused.text) == (
        422,
        True,
        False,
    )


def test_a_question_about_a_file_comes_with_answers_and_without_flags(desk):
    rows = "Case,Service,Booked start\nA,general,2026-03-10 08:00\nB,general,2026-03-11 08:00\n"
    refused = desk.post(PATH, content=rows).json()
    assert "no case is on 2026-03-02" in refused["detail"] and "--" not in refused["detail"]
    answer = next(
        c["query"] for c in refused["questions"][0]["choices"] if c["label"] == "2026-03-11"
    )
    assert (desk.post(PATH, content=rows, params=[answer]).status_code, list(desk.cases())) == (
        201,
        ["B"],
    )
