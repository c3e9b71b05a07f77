"""Locked-down containers: a CPU quota, and nowhere to write."""

import math
import os
import subprocess
import sys

import pytest

from orrl import cores


@pytest.mark.parametrize(
    ("own_group", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/job/step", {"job/cpu.max": "200000 100000", "job/step/cpu.max": "max 100000"}, 2),
        (
            "3:cpu,cpuacct:/docker/abc",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ("", {}, math.inf),
    ],
)
def test_the_cpu_quota_is_read_from_either_kind_of_control_group(tmp_path, own_group, files, quota):
    mounted = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in ({"proc/self/cgroup": own_group} | mounted).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert cores.cpu_quota(tmp_path) == quota


@pytest.mark.parametrize(("quota", "usable"), [(0.5, 1), (2.5, 2), (math.inf, 8)])
def test_the_quota_limits_the_cores(monkeypatch, quota, usable):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(8), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert cores.usable_cores() == usable


def test_without_a_cache_it_compiles_each_time_and_says_so_once(tmp_path):
    (tmp_path / "program.py").write_text(
        "from orrl.sim.jit import compiled\n"
        "@compiled\ndef double(number):\n    return 2 * number\n"
        "print(double(4))"
    )
    nowhere = str(tmp_path / "program.py" / "cache")  # even root cannot write inside a file
    done = subprocess.run(
        [sys.executable, tmp_path / "program.py"],
        env=os.environ | {"ORRL_CACHE": nowhere},
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr.count("\n"), "Set ORRL_CACHE" in done.stderr) == (
        "8\n",
        1,
        True,
    )
    assert [path.name for path in tmp_path.iterdir()] == ["program.py"]
