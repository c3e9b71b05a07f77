"""The one place that starts or joins Ray.

Left to itself, Ray asks cloud metadata addresses where it runs and listens on every interface.
Started here, it does neither.
"""

import logging
import os
import secrets
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import psutil

OBJECT_STORE_BYTES = 400_000_000
# Ray's socket paths must fit about 100 bytes, of which it adds some 70 itself.
LONGEST_TEMP_FOLDER = 16

_ENVIRONMENT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "TUNE_DISABLE_AUTO_INIT": "1",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}


def prepare() -> None:
    """Call before importing Ray, which reads these once."""
    os.environ.update(_ENVIRONMENT)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def quieten() -> None:
    """Ray warns at length about its own defaults. Errors still reach the user as exceptions."""
    for name in ("ray", "ray.rllib", "ray.tune"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module=r"(ray|gymnasium)\b")


@contextmanager
def muted() -> Iterator[None]:
    """Silence Ray's C++ core, which reports RLlib's own way of starting runners as an error."""
    sys.stderr.flush()
    original = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)


@contextmanager
def ray_session(cpus: int, address: str | None = None) -> Iterator[None]:
    """A private Ray on loopback with `cpus` logical CPUs, gone without trace afterwards.

    If the calling program already runs Ray, that is used and left running.
    """
    prepare()
    import ray
    from ray._private import node, ray_constants

    if ray.is_initialized():
        yield
        return
    if not hasattr(node.Node, "start_api_server") or not hasattr(
        ray_constants, "ENABLE_RAY_CLUSTER"
    ):
        raise RuntimeError(
            f"orrl cannot keep Ray {ray.__version__} off the network. Install ray 2.61."
        )
    quieten()
    usual_temp = tempfile.gettempdir()
    folder = tempfile.mkdtemp(
        "", "orrl", usual_temp if len(usual_temp) <= LONGEST_TEMP_FOLDER else "/tmp"
    )
    # Without a token of ours, Ray would write one into the user's home.
    os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
    others = set(psutil.Process().children())
    ours: set[psutil.Process] | None = None
    with (
        mock.patch.dict(os.environ, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", OMP_NUM_THREADS="1"),
        mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        mock.patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
    ):
        try:
            with mock.patch.object(node.Node, "start_api_server"):
                ray.init(
                    address="local",
                    num_cpus=cpus,
                    num_gpus=0,
                    resources={"TPU": 0},
                    include_dashboard=False,
                    object_store_memory=OBJECT_STORE_BYTES,
                    log_to_driver=False,
                    logging_level=logging.CRITICAL,
                    _temp_dir=folder,
                )
            ours = set(psutil.Process().children()) - others
            yield
        finally:
            family = _with_descendants(ours or set(psutil.Process().children()) - others)
            try:
                ray.shutdown()
            finally:
                _end(family)
                shutil.rmtree(folder, ignore_errors=True)


def _with_descendants(processes: set[psutil.Process]) -> list[psutil.Process]:
    family = list(processes)
    for process in processes:
        with suppress(psutil.Error):
            family += process.children(recursive=True)
    return family


def _end(processes: list[psutil.Process]) -> None:
    """Ray's helpers would otherwise outlive it by some seconds."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=0.5)
