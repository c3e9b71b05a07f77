import csv

import pytest

from orrl import evaluate, load_policy
from orrl.evaluation.hindsight import Effort
from orrl.report import results
from tests.support import fixed, hourly

NAMES = ["<script>window.hacked = 1</script>", "=1+1", "$a$ & </svg>"]


@pytest.fixture(autouse=True)
def brief_oracle(monkeypatch):
    monkeypatch.setattr(results, "ONE_DAY_EFFORT", Effort(seconds=0.5, gap=0.01))


@pytest.mark.slow
def test_names_stay_text_and_the_page_loads_nothing(tmp_path, browser):
    types = {name: fixed("emergency", 2, arrivals_per_hour=0.05) for name in NAMES}
    scenario = hourly(types, name=NAMES[0])
    policies = [load_policy("spt-u", scenario) for _ in NAMES]
    for policy, name in zip(policies, NAMES, strict=True):
        policy.name = name
    evaluate(scenario, policies, days=40, out=tmp_path)

    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert requests == [page.url]
    assert page.locator("script").count() == 0
    assert all(name in page.locator("figcaption", has_text="Types:").inner_text() for name in NAMES)
    assert NAMES[2] in page.locator("svg").first.text_content()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    with (tmp_path / "summary.csv").open() as file:
        assert "'=1+1" in [row[0] for row in csv.reader(file)]


@pytest.mark.slow
def test_a_report_of_500_days_has_every_part_and_stays_small(tmp_path):
    evaluate("paper-tables", days=500, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert len(page.encode()) < 5_000_000
    parts = [
        "The best rule",
        "Days without",
        "Scores",
        "A quiet day",
        "An early emergency",
        "A late emergency",
        "Oracle: reward",
        "Changeovers",
        "[published]",
    ]
    assert sorted(parts, key=page.index) == parts


def test_a_single_day_with_no_case_still_gives_a_report(tmp_path):
    evaluate(hourly({"rare": fixed("urgent", 1, arrivals_per_hour=1e-6)}), days=1, out=tmp_path)
    assert "0.0 cases are done" in (tmp_path / "report.html").read_text()
