"""One record and one picture, as a coordinator meets them in a browser."""

import re

import pytest
from playwright.sync_api import expect

from orrl.desk.advice.look_ahead import Thinking
from tests.desk.conftest import NO_HURRY
from tests.desk.messages import siu
from tests.desk.pages import answer, is_accessible, logged, press, room

pytestmark = pytest.mark.slow
LIST = [
    ("A", "general", "General 1", "08:00", "G1"),
    ("B", "general", "General 1", "10:00", "G1"),
    ("C", "day_case", "General 1", "12:00", "G1"),
    ("K", "joint", "Ortho 1", "08:00", "O1"),
    ("L", "joint", "Ortho 2", "08:00", "O2"),
]


@pytest.fixture
def desk(open_desk):
    client = open_desk(
        "hospital", "best", thinking=Thinking(True, NO_HURRY, 32), now="2026-03-02T08:00"
    )
    client.load(*LIST)
    return client


@pytest.fixture
def page(desk, in_a_thread, screen):
    return screen(in_a_thread(desk), "Desk 1")


def waiting(page, name):
    return page.locator("#waiting li", has=page.get_by_text(name, exact=True))


def test_holds_absences_pins_and_details_through_a_morning(desk, page, screen):
    dialog, second = page.locator("dialog"), screen(page.url, "Desk 2")
    waiting(page, "K").click()
    answer(page, "Or until", "08:20")
    logged(page, "K held until 08:20")
    page.keyboard.press("s")
    page.get_by_label("Surgeon", exact=True).select_option("O2")
    answer(page, "Until", "08:30")
    expect(room(page, "Ortho 2")).to_contain_text("O2 is away until 08:30")
    expect(page.locator("#now")).not_to_contain_text(re.compile(r"Send for .*K"))
    for time, name, case in (("08:20", "Ortho 1", "K"), ("08:30", "Ortho 2", "L")):
        expect(room(page, name)).not_to_contain_text(f"Start {case}")
        desk.set_clock(f"2026-03-02T{time}")
        expect(room(page, name)).to_contain_text(f"Start {case}")

    waiting(page, "B").click()
    page.get_by_label("Pin it").check()
    press(dialog, "Move")
    logged(page, "B pinned")
    assert desk.cases()["B"]["due"] == 600

    for one in (page, second):
        waiting(one, "C").click()
    answer(page, "Surgeon", "")
    expect(dialog).to_be_hidden()
    answer(second, "Minutes", "55")
    expect(second.locator("dialog")).to_be_hidden()
    assert [desk.cases()["C"][key] for key in ("surgeon", "expected_minutes")] == [None, 55]
    waiting(page, "C").click()
    press(dialog, "History")
    expect(dialog).to_contain_text("expected length55 minutesDesk 2")
    assert is_accessible(page)
    press(dialog, "Undo: C has new details")
    expect(waiting(page, "C")).to_contain_text("G1")


def test_a_wrong_case_a_correction_and_a_reason_each_take_one_step(desk, page):
    dialog = page.locator("dialog")
    press(room(page, "General 1"), "what if")
    press(dialog, "C, ")
    press(page.locator("#now"), "Equipment")
    expect(page.locator("#now")).not_to_contain_text("Why?")
    assert desk.read("board")["log"][-1]["declined"] == "Equipment"
    desk.set_clock("2026-03-02T09:00")
    press(room(page, "General 1"), "Finish")
    press(page.locator("#log"), "C finished")
    answer(page, "It happened at", "08:50")
    logged(page, "08:50 C finished")
    page.keyboard.press("z")
    expect(dialog).to_contain_text("The correction of its time")
    page.keyboard.press("Enter")
    logged(page, "09:00 C finished")
    press(page.locator("#log"), "C finished")
    page.get_by_label("This was another case").select_option("A")
    press(dialog, "Change it")
    logged(page, "C was really A")
    assert [desk.cases()[name]["status"] for name in "AC"] == ["done", "waiting"]


def test_a_late_emergency_leads_every_screen_and_they_agree(desk, page, screen):
    desk.do(
        "described",
        case="A",
        procedure="Laparoscopic inguinal hernia repair, left",
        expected_minutes=200,
    )
    desk.do("started", case="A", room="General 1")
    page.keyboard.press("u")
    answer(page, "Surgeon", "g1")
    said = re.compile("Emergency U1 is expected to wait .* G1 is operating .* Another surgeon")
    expect(page.locator("#now li").first).to_contain_text(said)
    wall, sheets = (screen(f"{page.url}{path}") for path in ("wall", "lists"))
    for other in (wall, sheets):
        expect(other.locator("header > :first-child")).to_contain_text(said)
        assert is_accessible(other)
    assert wall.evaluate(
        "[...document.querySelectorAll('.card, .about')].every(e => e.scrollWidth <= e.clientWidth)"
    )
    press(page.locator("#now"), "Plan for another surgeon")
    expect(wall.locator(".card.free.emergency")).to_contain_text("For U1")
    expect(sheets.locator("#emergencies")).to_be_hidden()
    for one in (one for one in desk.read("board")["rooms"] if one["coming"]):
        sheet = sheets.locator("section", has_text=f"{one['room']}, ")
        expect(sheet.locator("tbody th")).to_have_text(one["sheet"])
        expect(wall.get_by_label(one["room"], exact=True)).to_contain_text(
            f"Next {one['coming'][0]}"
        )
        bars = page.get_by_role("group", name=one["room"], exact=True).locator(".bar.waiting")
        expect(bars).to_have_text(one["coming"])
    sheets.set_viewport_size({"width": 360, "height": 700})
    for path in ("lists", "summary", "scorecard"):
        sheets.goto(page.url + path)
        expect(sheets.locator("main table").first).to_be_visible()
        assert sheets.evaluate("document.documentElement.scrollWidth") <= 360
    assert is_accessible(sheets)


def test_a_mapping_is_chosen_seen_and_taken_back(desk, page, screen):
    booking = {"trigger": "S12", "start": "1300", "service": "general", "procedure": "Hernia"}
    desk.hear(siu("F", "0700", room="TH1", **booking), siu("G", "0700", room="TH2", **booking))
    expect(screen(f"{page.url}wall").locator("#urgent")).to_contain_text("2 from the feed")
    press(page, "Resolve")
    expect(page.locator("dialog")).to_contain_text("G (2026-03-02 at 13:00, Hernia)")
    expect(page.get_by_label("TH1 means")).to_have_value("")
    page.get_by_label("TH2 means").select_option("Robot")
    page.get_by_role("button", name="Always read it so").first.dblclick()
    expect(page.locator("dialog")).to_contain_text("The room TH2 means Robot.")
    page.keyboard.press("Escape")
    expect(page.locator("dialog[open], dialog :focus")).to_have_count(0)
    assert len(desk.get("/api/v1/feed").json()["mappings"]) == 1
    page.keyboard.press("z")
    press(page.locator("dialog"), "Undo it")
    expect(waiting(page, "G")).to_have_count(0)
    expect(page.locator("#now")).to_contain_text("The feed has 2 items")
