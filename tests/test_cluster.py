"""Real training runs, watched from outside."""

import ipaddress
import os
import re
import shutil
import signal
import subprocess
import time

import psutil
import pytest

from orrl import load_policy
from tests.support import TOY, command, without_ray_settings

pytestmark = pytest.mark.slow


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_a_training_run_uses_loopback_only_and_leaves_the_home_folder_alone(tmp_path):
    trace, home = tmp_path / "trace", tmp_path / "home"
    home.mkdir()
    strace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,bind", "-o", trace]
    train = command(
        "train", "--scenario", TOY, "--iterations", 2, "--num-workers", 1, "--out", tmp_path / "run"
    )
    environment = without_ray_settings() | {"HOME": str(home)}
    done = subprocess.run(strace + train, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert "WARN" not in done.stderr
    found = re.findall(r'(?:inet_addr\(|AF_INET6, )"(?:::ffff:)?([^"]+)"', trace.read_text())
    assert found
    assert [address for address in found if not ipaddress.ip_address(address).is_loopback] == []
    assert not [path for path in home.iterdir() if "ray" in path.name]


@pytest.mark.parametrize(
    ("send", "number", "workers"),
    [(os.killpg, signal.SIGINT, 1), (os.kill, signal.SIGTERM, 0)],
    ids=["ctrl-c", "sigterm"],
)
def test_a_stop_leaves_a_whole_policy_and_no_process(ctrl_c, tmp_path, send, number, workers):
    flags = ("--time-budget", 300, "--num-workers", workers, "--out", tmp_path)
    train = command("train", "--scenario", TOY, *flags)
    with subprocess.Popen(train, stderr=subprocess.PIPE, text=True, start_new_session=True) as run:
        while not (tmp_path / "policy.safetensors").exists() and run.poll() is None:
            time.sleep(0.1)
        family = psutil.Process(run.pid).children(recursive=True)
        send(run.pid, number)
        try:
            errors = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert run.returncode == 128 + number, errors
    assert "Traceback" not in errors
    assert "SIGTERM received" not in errors
    assert len(family) >= 3
    assert not [p for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
    assert load_policy(tmp_path).scenario.name == "toy"
