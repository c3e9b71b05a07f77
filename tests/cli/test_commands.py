import re
import subprocess
import sys

import pandas as pd
import pytest
from typer.main import get_command

from orrl.cli import app
from tests.support import FIXTURES, TOY


@pytest.mark.slow
def test_help_loads_nothing_heavy():
    heavy = {"ray", "torch", "numba", "ortools", "pandas"}
    program = f"import orrl.cli, sys; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_plan_shows_its_status_and_writes_clock_times(orrl):
    status, text = orrl("plan", "--scenario", "paper-tables", "--out", "plan.csv")
    assert status == 0
    assert "55 electives. Status: given" in text
    assert pd.read_csv("plan.csv")["start"][:2].tolist() == ["08:00", "10:30"]


@pytest.mark.slow
def test_evaluate_prints_the_gain_and_the_cost_to_emergencies(orrl, tmp_path):
    flags = "--scenario", TOY, "--policy", FIXTURES / "v1" / "run", "--days", 3
    orrl("evaluate", *flags, "--no-report")
    status, text = orrl("evaluate", *flags)
    assert status == 0
    assert "the best rule, atcs" in text
    assert "treats emergencies worse" in text
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == ["toy-1", "toy-2"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate", "--policy", "spt"], "Did you mean 'spt-u'"),
        (["evaluate", "--scenario", "papr"], "Did you mean 'paper'"),
        (["evaluate", "--days", "0"], "--days"),
        (["train", "--scenario", TOY, "--time-budget", "-1"], "time_budget"),
        (["train", "--out", FIXTURES / "v1" / "run"], "already holds"),
        (["train", "--resume", "--out", "nowhere"], "no run to resume"),
        (["train", "--resume", "--out", FIXTURES / "v1" / "run", "--seed", "3"], "another seed"),
        (["evaluate", "--scenario", TOY, "--policy", "learned"], "only for the built-in"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(orrl, tmp_path, arguments, message):
    status, text = orrl(*arguments)
    assert status == 2
    assert message in text
    assert not list(tmp_path.iterdir())


def test_help_lists_every_command_once_under_who_uses_it(orrl):
    status, text = orrl("--help")
    listed = re.findall(r"^  ([a-z]+) ", text, re.MULTILINE)
    assert (status, sorted(listed)) == (0, sorted(get_command(app).commands))
    assert re.search(r"For analysts:\n  calibrate ", text)
