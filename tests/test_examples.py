"""Each script, briefly, as a user runs it."""

import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(
    ("script", "arguments", "name", "at_least"),
    [
        ("own_rule", [], "overdue", 800),
        ("stock_rllib", ["1"], "appo", -1000),
        ("maskable_ppo", ["400000"], "maskable_ppo", 750),
    ],
)
def test_an_example_runs(tmp_path, script, arguments, name, at_least):
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / f"{script}.py", *arguments],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"HOME": str(tmp_path), "OMP_NUM_THREADS": "1"},
    )
    assert done.returncode == 0, done.stderr
    assert at_least < float(re.search(rf"^{name} +(\S+)", done.stdout, re.MULTILINE)[1]) < 920
