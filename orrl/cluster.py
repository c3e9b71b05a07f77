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
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any
from unittest import mock

import psutil

from orrl.cores import usable_cores
from orrl.errors import InputError
from orrl.internals import require_names

OBJECT_STORE_BYTES = 400_000_000
# Ray's socket paths must fit 103 bytes on macOS, of which it adds some 70 itself.
LONGEST_TEMP_FOLDER = 16
# RLlib waits for ever for CPUs that Ray lacks, and these are only counted, not reserved.
FEWEST_LOCAL_CPUS = 8

_PRIVACY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "TUNE_DISABLE_AUTO_INIT": "1",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_BEYOND_LOOPBACK = "ray_constants.ENABLE_RAY_CLUSTER"
_SILENT: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.CRITICAL}


def prepare() -> None:
    """For a process that is all ours: Ray, once imported, will never start by itself."""
    os.environ.update(_PRIVACY)


@contextmanager
def environment(*kept: str, **variables: str) -> Iterator[None]:
    """Set `variables`, and later put them and `kept` back. Changes to any others stay."""
    before = {name: os.environ.get(name) for name in (*kept, *variables)}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def require_running(what: str) -> None:
    """For code that would otherwise start Ray in its default way."""
    import ray

    if not ray.is_initialized():
        raise InputError(
            f"{what} needs Ray, which is not running. Do it inside `with orrl.local_ray():`. Left "
            "to start by itself, Ray contacts outside addresses and listens on every interface."
        )


def real_cpus() -> int:
    """Of the running Ray. A private one claims a CPU for each worker, however few there are."""
    import ray

    nodes = [node for node in ray.nodes() if node["Alive"]]
    return usable_cores() if len(nodes) == 1 else int(ray.cluster_resources()["CPU"])


def is_in_a_worker() -> bool:
    """As opposed to being the program that Ray works for."""
    import ray

    return ray.get_runtime_context().get_actor_id() is not None


@contextmanager
def quietly() -> Iterator[None]:
    """Ray warns at length about its own defaults. Errors still reach the user as exceptions."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("ray", "ray.rllib", "ray.tune")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module=r"(ray|gymnasium)\b")
        yield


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
def local_ray(num_cpus: int | None = None, num_gpus: int = 0) -> Iterator[None]:
    """Run a private Ray for the length of a `with` block: on loopback, and talking to no one.

    `num_cpus` must cover every worker; by default it is the number of cores, and at least 8.
    If Ray is already running, that is used and left running.
    """
    cpus = max(FEWEST_LOCAL_CPUS, usable_cores()) if num_cpus is None else num_cpus
    with _running(_private(cpus, num_gpus=num_gpus, logging_level=logging.WARNING)):
        yield


@contextmanager
def ray_session(cpus: int, address: str | None = None) -> Iterator[int]:
    """Join the cluster at `address`, or start a private Ray with `cpus`. Gives the CPUs there are.

    If the calling program already runs Ray, that is used and left running.
    """
    import ray

    with quietly(), _running(_joined(address) if address else _private(cpus, **_SILENT)):
        yield int(ray.cluster_resources().get("CPU", 0))


@contextmanager
def _running(start: AbstractContextManager) -> Iterator[None]:
    """Enter `start` unless Ray is running, and afterwards leave the process as it was."""
    import ray

    if ray.is_initialized():
        yield
        return
    on_sigterm, logger = signal.getsignal(signal.SIGTERM), logging.getLogger("ray")
    with ExitStack() as stack:
        stack.callback(logger.setLevel, logger.level)
        # Ray reads its switches once, on import, which may have happened already.
        stack.enter_context(_patched("auto_init_hook.enable_auto_connect", False))
        stack.enter_context(_patched("ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
        stack.enter_context(environment("PYTHONBREAKPOINT", **_PRIVACY))
        stack.enter_context(start)
        if on_sigterm is not None and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, on_sigterm)
            if callable(on_sigterm):
                # Ray has put in a handler of its own, which dumps the stack as in a crash.
                signal.signal(signal.SIGTERM, on_sigterm)
        yield


def _patched(name: str, value: object) -> AbstractContextManager:
    """Replace a name in `ray._private`. If it has gone, Ray must not start."""
    path = f"ray._private.{name}"
    require_names(*path.rsplit(".", 1))
    return mock.patch(path, value)


def _without_dashboard() -> AbstractContextManager:
    """Even when turned off, the dashboard's process asks cloud metadata addresses where it is."""
    return _patched("node.Node.start_api_server", mock.MagicMock())


def run_node(join: str | None, port: int, cpus: int, network: bool) -> None:
    """`ray start --block`, as a head or joining one, with a token and no dashboard."""
    if not os.environ.get("RAY_AUTH_TOKEN"):
        raise InputError("Set RAY_AUTH_TOKEN to a long secret, the same on every node.")
    if join and not _is_loopback(join) and not network:
        raise InputError(f"--join: {join} is another machine. Add --network.")
    prepare()
    os.environ.update(RAY_AUTH_MODE="token", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=str(int(network)))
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
    with _without_dashboard(), ExitStack() as patches:
        # Held to loopback by its own switch, Ray refuses to start a second node.
        patches.enter_context(_patched(_BEYOND_LOOPBACK, network or bool(join)))
        if join and not network:
            patches.enter_context(
                _patched("services.get_node_ip_address", mock.Mock(return_value="127.0.0.1"))
            )
        start.main([*role, *stock, "--block", "--disable-usage-stats"], "orrl node")


@contextmanager
def _loopback_only() -> Iterator[None]:
    with environment(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0"), _patched(_BEYOND_LOOPBACK, False):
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

    with (
        _loopback_only() if _is_loopback(address) else nullcontext(),
        environment(RAY_AUTH_MODE=os.environ.get("RAY_AUTH_MODE", "token"))
        if os.environ.get("RAY_AUTH_TOKEN")
        else nullcontext(),
    ):
        try:
            try:
                with muted():
                    ray.init(address=address, **_SILENT)
            except (AuthenticationError, ConnectionError, RuntimeError) as error:
                raise InputError(
                    f"address: cannot join {address}: {str(error).splitlines()[0]} Run orrl on "
                    "one of the cluster's nodes, with its RAY_AUTH_TOKEN."
                ) from None
            yield
        finally:
            ray.shutdown()


def _scratch_folder() -> str:
    """A new folder whose path leaves room for Ray's sockets. On Windows, Ray has none."""
    usual = [os.environ.get("RAY_TMPDIR"), tempfile.gettempdir()]
    for parent in filter(None, [*usual, "/tmp", "/var/tmp", "/dev/shm"]):
        if os.name == "nt" or len(os.fsencode(parent)) <= LONGEST_TEMP_FOLDER:
            with suppress(OSError):
                return tempfile.mkdtemp("", "orrl", parent)
    raise InputError(
        "Ray needs a temporary folder that you can write to, with a path of at most "
        f"{LONGEST_TEMP_FOLDER} characters. Set RAY_TMPDIR to one."
    )


@contextmanager
def _own_token() -> Iterator[None]:
    """Without one, Ray would write a token into the user's home."""
    require_names("ray._raylet.AuthenticationTokenLoader", "instance", "reset_cache")
    from ray._raylet import AuthenticationTokenLoader

    forget = AuthenticationTokenLoader.instance().reset_cache
    with environment(RAY_AUTH_TOKEN=os.environ.get("RAY_AUTH_TOKEN") or secrets.token_hex(32)):
        forget()
        try:
            yield
        finally:
            forget()


@contextmanager
def _private(cpus: int, **options: Any) -> Iterator[None]:
    """On loopback, and gone without trace afterwards."""
    import ray

    others = set(psutil.Process().children())
    ours: set[psutil.Process] | None = None
    with _loopback_only(), _own_token():
        folder = _scratch_folder()
        try:
            with _without_dashboard(), environment(OMP_NUM_THREADS="1"):
                ray.init(
                    address="local",
                    num_cpus=cpus,
                    resources={"TPU": 0},
                    include_dashboard=False,
                    object_store_memory=OBJECT_STORE_BYTES,
                    _temp_dir=folder,
                    **{"num_gpus": 0, **options},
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
    # On a busy machine a killed process takes a while to end. An orphan may then stay a zombie.
    deadline = time.monotonic() + 10
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.01)
    psutil.wait_procs(processes, timeout=0)
