import re

import psutil
import pytest
from hl7.client import MLLPClient
from playwright.sync_api import expect

from tests.desk.conftest import DAY
from tests.desk.messages import siu
from tests.desk.pages import answer, is_accessible, logged, press, room, tab_to

HOSTILE = "<img src=x onerror=alert(1)>"
LIST = (
    f"case,type,booked room,surgeon,procedure\n{HOSTILE},general,General 1,G1,<i>Gallbladder</i>\n"
    "B,joint,Ortho 1,O1,Hip\nC,arthroscopy,Ortho 1,O1,Knee\nD,day_case,General 2,G2,Hernia\n"
    "E,day_case,Mixed,G4,Mole\n"
)
UNHURRIED = "--think-seconds", 30  # so that look-ahead gets through all its futures
pytestmark = pytest.mark.slow


def test_a_day_on_two_screens(serve, screen, tmp_path):
    (tmp_path / "lunch.toml").write_text(
        'format_version = 1\nextends = "hospital"\nlists.pool = 1\n'
        'rooms.Robot.breaks = [["09:30", "10:30"]]\n'
    )
    _, client = serve("--scenario", "lunch.toml", "--policy", "as-booked", "--hl7-port", 0)
    page, second = (screen(f"{client.base_url}/?day={DAY}", name) for name in ("Desk 1", "Desk 2"))
    expect(page.locator("footer")).to_contain_text("tested in simulation only")
    expect(page.locator("#notice")).to_contain_text("No list yet")
    (tmp_path / "list.csv").write_text(LIST)
    page.set_input_files("#file", tmp_path / "list.csv")
    expect(room(second, "General 1")).to_contain_text(f"Start {HOSTILE} <i>Gallbladder</i>, G1")

    # The second screen hears nothing more, and so goes stale.
    second.route("**/version", lambda route: route.abort())
    expect(second.locator("#offline")).to_be_visible()
    press(room(page, "General 1"), "Accept")
    expect(room(page, "General 1")).to_contain_text("Since 08:00")
    press(room(second, "General 1"), "Accept")
    expect(second.locator("#toast")).to_contain_text("Desk 1 has just entered")
    second.unroute("**/version")

    other = "C" if "Start B" in room(page, "Ortho 1").inner_text() else "B"
    press(room(page, "Ortho 1"), "what if")
    expect(page.locator("dialog table")).to_contain_text("recommended")
    press(page.locator("dialog"), f"{other}, ")
    logged(second, f"{other} started in Ortho 1own choiceDesk 1")

    second.keyboard.press("u")
    press(second.locator("dialog"), "emergency")
    expect(room(page, "General 2")).to_contain_text("Start U1 emergency Guardrail")
    page.keyboard.press("z")
    expect(page.locator("dialog")).to_contain_text(f"{other} started in Ortho 1")
    page.keyboard.press("Enter")
    expect(room(second, "Ortho 1")).to_contain_text("Accept")
    expect(second.locator("#waiting li").first).to_contain_text("U1emergencyWaited 0 of 45 min")

    page.locator("#waiting li", has_text="Hernia").drag_to(room(page, "Day unit"))
    logged(page, "D moved to Day unit")
    (tmp_path / "list.csv").write_text(LIST.replace("E,day_case", "F,day_case"))
    page.set_input_files("#file", tmp_path / "list.csv")
    expect(page.locator("dialog")).to_contain_text("Edroppedit is no longer on the list")
    press(page, "Merge these changes")
    logged(page, "1 added or changed, 1 taken off")

    with MLLPClient("127.0.0.1", client.feed_port) as feed:
        feed.send_message(siu("G", "0700", "S12", start="1300", room=HOSTILE, service="general"))
    press(page, "Resolve")
    assert is_accessible(page)
    page.get_by_label(f"{HOSTILE} means").select_option("Robot")
    press(page, "Always read it so")
    logged(page, "G booked for 13:00 in Robotfeed")
    expect(page.locator("#feed")).to_have_text("Feed spoke just now")

    page.reload()
    press(room(page, "General 1"), "Finish")
    press(page.locator("#log"), "finished")
    answer(page, "It happened at", "09:45")
    logged(second, f"09:45 {HOSTILE} finished")
    expect(room(page, "Robot")).to_contain_text("Its break ends at 10:30")
    page.keyboard.press("m")
    with page.expect_download() as download:
        press(page, "Export")
    assert f"{DAY} 08:00,{DAY} 09:45" in download.value.path().read_text()
    for path, text in (("wall", "Next U1 now"), ("lists", HOSTILE), ("summary", "1 of 1 (100%)")):
        second.goto(f"{client.base_url}/{path}?day={DAY}")
        expect(second.locator("main")).to_contain_text(text)
        assert is_accessible(second)


def test_a_troubled_day_by_keyboard_alone_never_falls_back(serve, screen):
    _, client = serve(*UNHURRIED)
    day = f"/api/v1/days/{DAY}"
    client.post(f"{day}/list", content=LIST)
    page = screen(f"{client.base_url}/?day={DAY}", "Desk 1")

    def done(text):
        logged(page, text)
        board = client.get(f"{day}/board").json()
        bases = [one["recommendation"]["basis"] for one in board["rooms"] if one["recommendation"]]
        assert (board["fallback"], "fallback" in bases) == (None, False)
        expect(page.locator("body :focus")).to_have_count(1)

    expect(room(page, "General 1")).to_contain_text(re.compile("Against .* it (saves|makes no)"))
    page.keyboard.press("1")
    page.keyboard.press("Enter")
    done("started in General 1")
    expect(page.get_by_role("group", name="General 1")).to_be_focused()
    tab_to(page, "In room").press("Enter")
    done("in the room")

    page.keyboard.press("u")
    for label, text in (("Case reference", "N"), ("Surgeon", "Locum"), ("Procedure", "Abscess")):
        tab_to(page, label).type(text)
    tab_to(page, "Minutes").type("35")
    tab_to(page, "Room").type("Robot")
    tab_to(page, "day_case").press("Enter")
    done("N arrived")
    expect(room(page, "Robot")).to_contain_text("Start N Abscess, Locum")

    page.keyboard.press("w")
    tab_to(page, "DHernia").press("Enter")
    assert is_accessible(page)
    tab_to(page, "Hold until released").press("Enter")
    done("D held")
    tab_to(page, "CKnee").press("Enter")
    tab_to(page, "Move to").type("Ortho 2")
    tab_to(page, "Pin it").press("Space")
    page.keyboard.press("Enter")
    done("C moved to Ortho 2, and pinned")
    expect(room(page, "Ortho 2")).not_to_contain_text("Start B")

    page.keyboard.press("s")
    page.keyboard.type("O1")
    tab_to(page, "Until").type("1030A")
    page.keyboard.press("Enter")
    done("O1 away until 10:30")
    expect(room(page, "Ortho 1")).to_contain_text("O1 is away until 10:30")

    page.keyboard.press("7")
    tab_to(page, "Other, what if").press("Enter")
    tab_to(page, "Close the room").press("Enter")
    done("Mixed closed")
    expect(page.locator("main")).to_contain_text(re.compile("Start E|E cannot be done in Mixed"))
    assert is_accessible(page)


def test_the_demo_plays_to_the_end_behind_a_token_without_ray(serve, screen):
    token = "a-token-for-this-test"
    process, client = serve("--demo", "--token", token, *UNHURRIED, "--futures", 32)
    page = screen(client.base_url)
    answer(page, "Token", token)
    answer(page, "Your name", "Desk 1")
    expect(page.locator("#log li").first).to_contain_text("feed")
    expect(page.locator("#clock")).to_have_text("08:00")
    page.keyboard.press("a")
    page.keyboard.press("n")
    expect(page.locator("#clock")).not_to_have_text("08:00")
    page.route("**/version", lambda route: route.abort())

    client.headers["Authorization"] = f"Bearer {token}"
    while not client.get("/api/v1/demo/is-over").json():
        board = client.get("/api/v1/days/today/board").json()
        for made in filter(None, (one["recommendation"] for one in board["rooms"])):
            if made["case"]:
                start = {"kind": "started", "case": made["case"], "room": made["room"]}
                assert client.post("/api/v1/days/today/events", json=start).json()["followed"]
        client.post("/api/v1/demo/advance").raise_for_status()
    page.unroute("**/version")
    page.keyboard.press("n")
    expect(page.locator("h1")).to_contain_text("Summary of")
    assert sum(case["status"] == "done" for case in board["cases"]) > 20
    assert (board["alerts"], client.get("/api/v1/feed").json()["unplaced"]) == ([], [])
    loaded = " ".join(part.path for part in psutil.Process(process.pid).memory_maps())
    assert "numba" in loaded and "/ray/" not in loaded
