"""Make the policy `general`: make up its suites, and train on them all. Other flags go to train."""

import sys
import tempfile
from pathlib import Path

from orrl.cli import app, main

SETTINGS = Path(__file__).parent / "settings" / "general.toml"
SUITES = {"varied": ["--count", "260"], "alike": ["--count", "110", "--alike"]}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, flags in SUITES.items():
            app(["suites", *flags, "--out", f"{folder}/{name}"], standalone_mode=False)
        scenarios = [f"--scenario={folder}/{name}" for name in SUITES]
        main(["train", *scenarios, "--settings", str(SETTINGS), *sys.argv[1:]])
