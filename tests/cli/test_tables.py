"""Every table fits 100 columns and loses no figure, and sentences wrap at a terminal."""

import re
import sys
from dataclasses import replace

import pytest

from orrl import evaluate, load_policy, load_scenario
from orrl.cli.printing.prose import say
from orrl.cli.printing.tables import print_results, print_table
from orrl.cli.printing.trained import print_limits, print_suites
from orrl.training.objective.settings import Job, Settings
from tests.support import FIXTURES, TOY
from tests.tables import fitting_tables

LONG = "a-name-that-goes-on-" * 8
NAMES = {"short": "atcs", "one word": LONG, "words": "a long name " * 9, "wide": "手術室" * 30}


@pytest.mark.parametrize("name", NAMES.values(), ids=NAMES)
@pytest.mark.parametrize("size", [1, 1e5, 1e12])
def test_a_wide_table_goes_on_below_and_keeps_every_figure(capsys, name, size):
    figures = [[f"{size * (100 * row + n):+,.1f}" for n in range(1, 28)] for row in (1, 2)]
    rows = [
        [name, *("{} ({} to {})".format(*row[n : n + 3]) for n in range(0, 27, 3))]
        for row in figures
    ]
    print_table(["Policy", *(f"Measure {letter} (min)" for letter in "ABCDEFGHI")], rows)
    tables = fitting_tables(capsys.readouterr().out)
    found = [re.findall(r"\+[\d,.]+", table) for table in tables]
    assert sorted(figure for table in found for figure in table) == sorted(figures[0] + figures[1])
    assert set(figures[0][:9]) <= set(found[0])
    for table in tables:
        assert "Policy" in table
        body = table.rpartition("─")[2]
        assert re.sub(r"\(?\+[\d,.]+\)?| to\b|\s", "", body) == name.replace(" ", "") * 2


def test_a_table_with_no_rows_has_its_headings(capsys):
    print_table(["Case", LONG], [])
    assert fitting_tables(capsys.readouterr().out)[0].count("-") == LONG.count("-")


def test_the_emergencies_stay_beside_the_reward_whatever_the_names_and_numbers(capsys):
    policy = load_policy("spt-u", TOY)
    policy.name = LONG
    results = evaluate(TOY, [policy], days=5)
    large = {name: 1e9 * days.assign(emergency_wait=7) for name, days in results.scores.items()}
    print_results(replace(results, scores=large))
    first, *others = fitting_tables(capsys.readouterr().out)
    means, minutes = large[LONG].mean(), results.scenario.day.slot_minutes
    row = next(line for line in first.splitlines() if line.startswith(LONG[:20]))
    assert row.split()[1:4] == [
        f"{means['reward']:,.1f}",
        f"{means['emergency_wait'] * minutes:,.0f}",
        f"{means['emergencies_unserved']:.3f}",
    ]
    assert f"{means['revenue']:,.1f}" in others[-1]


def test_the_tables_of_suites_and_limits_fit_and_state_the_cost_against_best(capsys):
    scenario = load_scenario(TOY).model_copy(update={"name": LONG})
    policy, limit = load_policy(FIXTURES / "v1" / "run", TOY), "emergency_wait"
    policy.training.update(limits={limit: 1}, measures={limit: 99}, multipliers={limit: 1e6})
    settings, shift = Settings(validation_days=600), {"lengths": 2}
    job = Job(scenario=scenario, limits={limit: 1}, seed=3, settings=settings, shift=shift)
    print_suites(policy, job)
    print_limits(policy, job)
    text = capsys.readouterr().out
    suites, *others = fitting_tables(text)
    assert (
        evaluate(scenario, policy, days=200, seed=3, shift=shift).gain("learned").text() in suites
    )
    assert "99, not met" in "".join(others)
    both = evaluate(scenario, [policy, "best"], days=600, seed=3, shift=shift)
    assert f"differs by {both.gain('learned', 'best').text()} a day" in text


def test_sentences_wrap_only_at_a_terminal_and_commands_never(capsys, monkeypatch):
    lines = ["12. " + "word " * 14 + "end", "  orrl plan " + "long/" * 14]
    say(*lines)
    assert capsys.readouterr().out.splitlines() == lines
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "60")
    say(*lines)
    wrapped = ["12." + " word" * 11, "    word word word end", lines[1]]
    assert capsys.readouterr().out.splitlines() == wrapped
