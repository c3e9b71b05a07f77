import os
import signal
import subprocess
import time

import pandas as pd
import pytest

from orrl import check_schedule, load_scenario
from tests.support import command

REGRET_PARTS = ["lost_utility", "extra_waiting", "extra_overtime"]
FLAGS = ("--scenario", "paper-guarded", "--time-limit", 0.5, "--out", "out")


def test_an_interrupted_oracle_keeps_its_days_and_resumes(ctrl_c, shared_ray, orrl, tmp_path):
    days_file = tmp_path / "out" / "days.parquet"
    with subprocess.Popen(
        command("oracle", *FLAGS, "--days", 500),
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as run:
        while not days_file.exists() and run.poll() is None:
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGINT)
        try:
            assert "--resume" in run.communicate(timeout=60)[1]
        finally:
            run.kill()
    kept = pd.read_parquet(days_file).set_index("day")["reward"]
    assert orrl("oracle", *FLAGS)[0] == 2
    assert orrl("oracle", *FLAGS, "--resume", "--seed", 1)[0] == 2

    status, text = orrl("oracle", *FLAGS, "--days", 6, "--resume")
    assert (status, "ran out of time" in text) == (0, True)
    days, cases = pd.read_parquet(days_file), pd.read_parquet("out/cases.parquet")
    assert days["day"].tolist() == list(range(6))
    assert days["reward"][kept.index].tolist() == kept.tolist()
    for day, rows in cases.groupby("day"):
        assert (
            check_schedule(load_scenario("paper-guarded"), rows.to_dict("records"))["reward"]
            == days["reward"][day]
        )
    regret = pd.read_csv("out/regret.csv")
    assert regret[REGRET_PARTS].sum(axis=1).tolist() == pytest.approx(
        regret["regret"].tolist(), abs=1e-4
    )
    assert regret[["regret", "below_bound"]].min().min() >= 0
    assert "Regret against the oracle" in (tmp_path / "out" / "report.html").read_text()
