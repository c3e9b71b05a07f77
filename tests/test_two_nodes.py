"""The compose file's head and worker, run on loopback."""

import json
import os
import secrets
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest
import yaml

from tests.support import ROOT, TOY, command

COMPOSE = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())


def test_ports_are_published_on_loopback_only():
    ports = [port for service in COMPOSE["services"].values() for port in service.get("ports", [])]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def two_nodes():
    port, nodes = free_port(), []
    secret = {"RAY_AUTH_TOKEN": secrets.token_hex(32)}
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        environment = os.environ | secret | {"RAY_TMPDIR": folder}
        try:
            for name in ("head", "worker"):
                line = (
                    COMPOSE["services"][name]["command"]
                    .replace("head:", "127.0.0.1:")
                    .replace("6379", str(port))
                )
                log = Path(folder, f"{name}.log")
                with log.open("w") as output:
                    nodes.append(
                        subprocess.Popen(
                            command(*shlex.split(line.replace("--network", ""))[1:]),
                            env=environment | {"PYTHONUNBUFFERED": "1"},
                            stdout=output,
                            stderr=output,
                        )
                    )
                while "Ray runtime started" not in log.read_text():
                    assert nodes[-1].poll() is None, log.read_text()
                    time.sleep(0.2)
            yield f"127.0.0.1:{port}", secret
        finally:
            for node in (node for node in nodes if node.poll() is None):
                for process in psutil.Process(node.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                node.kill()
                node.wait()


@pytest.mark.slow
def test_train_tune_study_and_oracle_use_both_nodes(two_nodes, tmp_path):
    address, secret = two_nodes
    (tmp_path / "space.toml").write_text("iterations = 2\nclip = { low = 0.1, high = 0.3 }")
    commands = [
        [name, *map(str, flags), "--scenario", str(TOY), "--address", address, "--out", name]
        for name, *flags in (
            ("train", "--num-workers", 2, "--iterations", 2, "--no-report"),  # a node has one CPU
            ("tune", "--trials", 1, "--space", "space.toml", "--from", "general"),
            ("oracle", "--days", 3, "--no-report"),
        )
    ]
    keys = f"format_version = 1\nscenarios = ['{TOY}']\nseeds = 2\nvariants.rule.policy = 'atcs'"
    (tmp_path / "study.toml").write_text(keys)
    commands.append(["study", "study.toml", "--address", address, "--out", "study"])
    # One process, since each spends ten seconds on imports.
    program = f"from orrl.cli import app\nfor one in {commands}: app(one, standalone_mode=False)"
    done = subprocess.run(
        [sys.executable, "-c", program],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | secret,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "train" / "run.json").read_text())["iterations"] == 2
    assert "width = 80" in (tmp_path / "tune" / "settings.toml").read_text()  # as general's
    assert pd.read_parquet(tmp_path / "oracle" / "days.parquet")["reward"].tolist() == [41] * 3
    assert pd.read_csv(tmp_path / "study" / "runs.csv")["status"].tolist() == ["finished"] * 2


def test_an_address_where_nothing_answers_is_refused(without_ray, orrl):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        status, text = orrl(
            "oracle", "--scenario", TOY, "--address", f"127.0.0.1:{silent.getsockname()[1]}"
        )
    assert (status, "nothing answers" in text) == (2, True)


def test_compose_builds_its_image_once_and_pulls_none():
    services = COMPOSE["services"]
    assert [name for name, service in services.items() if "build" in service] == ["head"]
    assert all("build" in one or one["pull_policy"] == "never" for one in services.values())
