"""Working the desk's pages in a browser."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

expect.set_options(timeout=20_000)


def answer(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def room(page, name):
    return page.get_by_role("group", name=name, exact=True).locator(".doing")


def press(place, label):
    place.get_by_role("button", name=label).first.click()


def tab_to(page, text):
    """By the keyboard alone, to the next control with this label."""
    label = (
        "(e => e.ariaLabel ?? (e.matches('button') ? e.textContent : ''))(document.activeElement)"
    )
    for _ in range(80):
        if page.evaluate(label).startswith(text):
            return page.keyboard
        page.keyboard.press("Tab")
    raise AssertionError(f"the keyboard does not reach {text}")


def is_accessible(page):
    assert [found["id"] for found in Axe().run(page).response["violations"]] == []
    assert page.locator("img, i").count() == 0
    return True


def logged(page, text):
    expect(page.locator("#log li").first).to_contain_text(text)
    expect(page.locator("dialog")).to_be_hidden()
