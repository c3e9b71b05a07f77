"""Running a desk: its ports, its certificate and its upkeep."""

import gc
import logging
import os
import socket
import ssl
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from orrl.desk.feed.intake import Intake
from orrl.desk.score.keeper import Keeper
from orrl.errors import InputError

UPKEEP_SECONDS = 15
logger = logging.getLogger("orrl.desk")


def bind(host: str, port: int, flag: str = "--") -> socket.socket:
    """Takes the port, but does not listen yet, so that no one is answered before all is ready."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, kind, protocol, _, address = found[0]
        listener = socket.socket(family, kind, protocol)
        if os.name == "posix":  # on Windows, this would let two desks share a port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error.strerror}). Choose another "
            f"{flag}host or {flag}port."
        ) from None
    return listener


def require_certificate(certificate: Path | None, key: Path | None) -> None:
    if (certificate is None) != (key is None):
        raise InputError("--tls-cert and --tls-key go together. Give both, or neither.")
    if certificate:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, lambda: b"")
        except OSError as error:
            raise InputError(
                f"{certificate} and {key}: cannot use them ({error.strerror}). Give a certificate "
                "and its own key, as PEM files without a passphrase."
            ) from None


@contextmanager
def upkeep(intake: Intake, keeper: Keeper) -> Iterator[None]:
    """What must happen even if no screen is open."""
    desk, stopped = intake.desk, threading.Event()

    def keep_up() -> None:
        while not stopped.is_set():
            try:
                desk.check_disk()
                desk.note_that_it_runs()
                intake.try_again(lambda unplaced: unplaced.may_pass)
                keeper.keep_up()
            except Exception:
                logger.exception("The desk's upkeep failed, and will be tried again.")
            stopped.wait(UPKEEP_SECONDS)

    thread = threading.Thread(target=keep_up, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()
        keeper.recorder.close()


def serve(
    app: FastAPI, listener: socket.socket, certificate: Path | None, key: Path | None
) -> None:
    # An entry should wait neither for another thread's turn nor for a sweep of all that is loaded.
    sys.setswitchinterval(0.0005)
    gc.freeze()
    gc.set_threshold(10_000, 20, 50)
    config = uvicorn.Config(
        app,
        log_level="warning",
        ws="none",
        timeout_graceful_shutdown=3,
        ssl_certfile=certificate,
        ssl_keyfile=key,
    )
    uvicorn.Server(config).run([listener])
