"""The one place that starts or joins Ray.

Left to itself, Ray asks cloud metadata addresses where it runs and listens on every interface.
Started here, it does neither.
"""

import ipaddress
import logging
import os
import secrets
import shutil
import signal
import socket
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from unittest import mock

import psutil

from orrl.cores import usable_cores
from orrl.errors import InputError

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


def real_cpus() -> int:
    """Of the running Ray. A private one claims a CPU for each worker, however few there are."""
    import ray

    nodes = [node for node in ray.nodes() if node["Alive"]]
    return usable_cores() if len(nodes) == 1 else int(ray.cluster_resources()["CPU"])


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
def ray_session(cpus: int, address: str | None = None) -> Iterator[int]:
    """Join the cluster at `address`, or start a private Ray with `cpus`. Gives the CPUs there are.

    If the calling program already runs Ray, that is used and left running.
    """
    prepare()
    if address and os.environ.get("RAY_AUTH_TOKEN"):
        os.environ.setdefault("RAY_AUTH_MODE", "token")
    import ray

    quieten()
    on_sigterm = signal.getsignal(signal.SIGTERM)
    with nullcontext() if ray.is_initialized() else _joined(address) if address else _private(cpus):
        if callable(on_sigterm) and threading.current_thread() is threading.main_thread():
            # Ray has replaced the program's handler with one that dumps the stack as in a crash.
            signal.signal(signal.SIGTERM, on_sigterm)
        yield int(ray.cluster_resources().get("CPU", 0))


def _without_dashboard() -> AbstractContextManager:
    """Even when turned off, the dashboard's process asks cloud metadata addresses where it is."""
    import ray
    from ray._private import node, ray_constants

    if not (
        hasattr(node.Node, "start_api_server") and hasattr(ray_constants, "ENABLE_RAY_CLUSTER")
    ):
        raise RuntimeError(
            f"orrl cannot keep Ray {ray.__version__} off the network. Install ray 2.61."
        )
    return mock.patch.object(node.Node, "start_api_server")


def run_node(join: str | None, port: int, cpus: int, network: bool) -> None:
    """`ray start --block`, as a head or joining one, with a token and no dashboard."""
    if not os.environ.get("RAY_AUTH_TOKEN"):
        raise InputError("Set RAY_AUTH_TOKEN to a long secret, the same on every node.")
    if join and not _is_loopback(join) and not network:
        raise InputError(f"--join: {join} is another machine. Add --network.")
    prepare()
    os.environ.update(RAY_AUTH_MODE="token", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=str(int(network)))
    from ray._private import ray_constants, services
    from ray.scripts.scripts import start

    role = (
        [f"--address={join}"] if join else ["--head", f"--port={port}", "--include-dashboard=false"]
    )
    # With the accelerators stated, Ray does not look for them on the network.
    stock = [
        f"--num-cpus={cpus}",
        "--num-gpus=0",
        '--resources={"TPU": 0}',
        f"--object-store-memory={OBJECT_STORE_BYTES}",
    ]
    with ExitStack() as patches:
        patches.enter_context(_without_dashboard())
        if join and not network:
            # Held to loopback by its own switch, Ray refuses to start a second node.
            patches.enter_context(mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", True))
            patches.enter_context(
                mock.patch.object(services, "get_node_ip_address", return_value="127.0.0.1")
            )
        start.main([*role, *stock, "--block", "--disable-usage-stats"], "orrl node")


@contextmanager
def _loopback_only() -> Iterator[None]:
    from ray._private import ray_constants

    with (
        mock.patch.dict(os.environ, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", OMP_NUM_THREADS="1"),
        mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        mock.patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
    ):
        yield


def _is_loopback(address: str) -> bool:
    """Also checks that something answers there, since Ray would keep trying for minutes."""
    host, _, port = address.rpartition(":")
    if not (host and port.isdigit() and int(port) < 65536) or "/" in host:
        raise InputError(
            f"address: '{address}' is not HOST:PORT. A Ray head is usually on port 6379."
        )
    try:
        with socket.create_connection((host.strip("[]"), int(port)), timeout=5) as connection:
            return ipaddress.ip_address(connection.getpeername()[0]).is_loopback
    except OSError as error:
        raise InputError(
            f"address: nothing answers at {address} ({error}). Start the Ray head first."
        ) from None


@contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray
    from ray.exceptions import AuthenticationError

    with _loopback_only() if _is_loopback(address) else nullcontext():
        try:
            try:
                with muted():
                    ray.init(address=address, log_to_driver=False, logging_level=logging.CRITICAL)
            except (AuthenticationError, ConnectionError, RuntimeError) as error:
                raise InputError(
                    f"address: cannot join {address}: {str(error).splitlines()[0]} Run orrl on "
                    "one of the cluster's nodes, with its RAY_AUTH_TOKEN."
                ) from None
            yield
        finally:
            ray.shutdown()


@contextmanager
def _private(cpus: int) -> Iterator[None]:
    """On loopback, and gone without trace afterwards."""
    import ray

    usual_temp = tempfile.gettempdir()
    folder = tempfile.mkdtemp(
        "", "orrl", usual_temp if len(usual_temp) <= LONGEST_TEMP_FOLDER else "/tmp"
    )
    # Without a token of ours, Ray would write one into the user's home.
    os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
    others = set(psutil.Process().children())
    ours: set[psutil.Process] | None = None
    with _loopback_only():
        try:
            with _without_dashboard():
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
