import psutil
import pytest
from playwright.sync_api import expect

from tests.desk.conftest import DAY

HOSTILE = "<img src=x onerror=alert(1)>"
LIST = f"case,type,room\n{HOSTILE},general,General 1\nB,joint,Ortho 1\nC,arthroscopy,Ortho 1\n"
expect.set_options(timeout=20_000)


@pytest.fixture
def screen(browser):
    """Opens pages, and fails if any has a script error, shows an alert or asks another host."""
    faults, context = [], browser.new_context()

    def opened(url):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda r: "//127.0.0.1:" in r.url or faults.append(r.url))
        page.goto(str(url))
        return page

    yield opened
    context.close()
    assert faults == []


def room(page, name):
    return page.get_by_role("group", name=name, exact=True).locator(".doing")


def press(place, label):
    place.get_by_role("button", name=label).first.click()


def test_a_day_on_two_screens(serve, screen, tmp_path):
    _, client = serve("--policy", "as-booked")
    page, second = (screen(f"{client.base_url}/?day={DAY}") for _ in range(2))
    expect(page.locator("footer")).to_contain_text("tested in simulation only")
    expect(page.locator("#notice")).to_contain_text("No list yet")
    (tmp_path / "list.csv").write_text(LIST)
    page.set_input_files("#file", tmp_path / "list.csv")
    expect(room(second, "General 1")).to_contain_text(f"Start {HOSTILE}")

    # The second screen hears nothing more, and so goes stale.
    second.route("**/version", lambda route: route.abort())
    expect(second.locator("#offline")).to_be_visible()
    press(room(page, "General 1"), "Accept")
    expect(room(page, "General 1")).to_contain_text("Since 08:00")
    press(room(second, "General 1"), "Accept")
    expect(second.locator("#toast")).to_contain_text("it started at 08:00")
    second.unroute("**/version")

    other = "C" if "Start B" in room(page, "Ortho 1").inner_text() else "B"
    press(room(page, "Ortho 1"), "what if")
    expect(page.locator("dialog table")).to_contain_text("recommended")
    press(page.locator("dialog"), f"{other}, ")
    expect(second.locator("#log")).to_contain_text(f"{other} started in Ortho 1own choice")

    page.keyboard.press("u")
    press(page.locator("dialog"), "emergency")
    expect(room(second, "General 2")).to_contain_text("Start U1 emergencyGuardrail")
    expect(room(page, "General 2")).to_contain_text("Start U1")
    page.keyboard.press("2")
    page.keyboard.press("Enter")
    expect(room(page, "General 2")).to_contain_text("Since")
    page.keyboard.press("z")
    expect(second.locator("#waiting li").first).to_contain_text("U1emergencyWaited 0 of 45 min")

    page.reload()
    press(room(page, "General 1"), "Finish")
    press(page.locator("#log"), "finished")
    page.get_by_label("It happened at").fill("09:45")
    press(page.locator("dialog"), "Correct")
    expect(second.locator("#log")).to_contain_text(f"09:45 {HOSTILE} finished")
    with page.expect_download() as download:
        press(page, "Export")
    assert f"{DAY} 08:00,{DAY} 09:45" in download.value.path().read_text()
    assert page.locator("img").count() == second.locator("img").count() == 0


def test_the_demo_plays_to_the_end_behind_a_token_without_ray(serve, screen):
    token = "a-token-for-this-test"
    process, client = serve("--demo", "--token", token)
    page = screen(client.base_url)
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")
    expect(page.locator("#clock")).to_have_text("08:00")
    page.keyboard.press("a")
    page.keyboard.press("n")
    expect(page.locator("#clock")).not_to_have_text("08:00")
    page.close()

    client.headers["Authorization"] = f"Bearer {token}"
    while (board := client.get("/api/v1/days/today/board").json())["now"] < 21 * 60:
        for made in filter(None, (one["recommendation"] for one in board["rooms"])):
            if made["case"]:
                start = {"kind": "started", "case": made["case"], "room": made["room"]}
                assert client.post("/api/v1/days/today/events", json=start).json()["followed"]
        client.post("/api/v1/demo/advance").raise_for_status()
    assert sum(case["status"] == "done" for case in board["cases"]) > 20
    loaded = " ".join(part.path for part in psutil.Process(process.pid).memory_maps())
    assert "numba" in loaded and "/ray/" not in loaded


def test_a_room_on_a_break_says_when_it_ends(serve, screen, tmp_path):
    (tmp_path / "lunch.toml").write_text(
        'format_version = 1\nextends = "hospital"\nlists.pool = 1\n'
        'rooms.Robot.breaks = [["12:00", "12:30"]]\n'
    )
    _, client = serve("--scenario", "lunch.toml", "--policy", "as-booked")
    event = {"kind": "waited", "room": "Mixed", "at": "12:10"}
    assert client.post(f"/api/v1/days/{DAY}/events", json=event).status_code == 201
    page = screen(f"{client.base_url}/?day={DAY}")
    expect(room(page, "Robot")).to_contain_text("Its break ends at 12:30")
