"""A program that uses orrl finds its own process as it left it."""

import subprocess
import sys

import pytest

from orrl import InputError, cluster, rllib_config
from tests.support import TOY, without_ray_settings

PROGRAM = """
import logging, os, random, signal, sys
import numpy, orrl, torch

if sys.argv[1] == "ray first":
    import ray
orrl.load_policy("spt-u", sys.argv[2]), orrl.RoomsEnv({"scenario": sys.argv[2]})
import ray.rllib
from ray._private import auto_init_hook, ray_constants

def process():
    return (
        {k: v for k, v in os.environ.items() if k.startswith(("RAY", "TUNE", "OMP"))},
        os.environ.get("PYTHONBREAKPOINT"),
        random.getstate(), numpy.random.get_state()[1].tolist(), torch.get_rng_state().tolist(),
        torch.get_num_threads(), torch.are_deterministic_algorithms_enabled(),
        signal.getsignal(signal.SIGTERM), logging.getLogger("ray.rllib").level,
        auto_init_hook.enable_auto_connect, ray_constants.ENABLE_RAY_CLUSTER, ray.is_initialized(),
    )

before = process()
assert before[0].keys() <= {"RAY_CLIENT_MODE"}, before[0]  # which Ray sets itself
assert before[-3:] == (True, True, False)
if sys.argv[1] == "ray first":
    orrl.train(sys.argv[2], out="run", num_workers=0, iterations=1, quiet=True)
    assert process() == before
    with orrl.local_ray(1):
        assert ray.get(ray.remote(ray.util.get_node_ip_address).remote()) == "127.0.0.1"
    assert process()[:2] + process()[5:] == before[:2] + before[5:]
"""


@pytest.mark.slow
@pytest.mark.parametrize("order", ["ray first", "orrl first"])
def test_importing_and_training_change_nothing(tmp_path, order):
    plain = without_ray_settings()
    program = [sys.executable, "-c", PROGRAM, order, TOY]
    done = subprocess.run(program, cwd=tmp_path, env=plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.filterwarnings("ignore:::ray")
def test_our_config_does_not_let_ray_start_by_itself(without_ray):
    from ray import tune

    config = rllib_config(TOY)
    assert config.to_dict()["gamma"] == 1
    for use in (config.build_algo, lambda: tune.Tuner("PPO", param_space=config)):
        with pytest.raises(InputError, match=r"with orrl\.local_ray\(\):"):
            use()


def test_ray_s_folder_is_short_enough_for_its_sockets_or_the_error_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_TMPDIR", str(tmp_path))
    monkeypatch.setattr(cluster, "LONGEST_TEMP_FOLDER", 1)
    with pytest.raises(InputError, match="Set RAY_TMPDIR"):
        cluster._scratch_folder()
    monkeypatch.setattr(cluster, "LONGEST_TEMP_FOLDER", 1000)
    assert cluster._scratch_folder().startswith(str(tmp_path))
