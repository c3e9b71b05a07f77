"""Listening for MLLP. Each connection has a thread, so that a stuck sender holds up no other."""

import ipaddress
import logging
import socket
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from orrl.desk.feed.framing import BadFrame, Frames, framed
from orrl.desk.feed.intake import Intake
from orrl.errors import InputError

MOST_CONNECTIONS = 32
PATIENCE = 30.0  # seconds for the rest of a message, and for an answer to be read
Network = ipaddress.IPv4Network | ipaddress.IPv6Network
LOOPBACK = ("127.0.0.0/8", "::1")
logger = logging.getLogger("orrl.desk")


def sender_networks(senders: Iterable[str]) -> list[Network]:
    """With none named, this machine's own."""
    try:
        return [ipaddress.ip_network(one, strict=False) for one in [*senders] or LOOPBACK]
    except ValueError as error:
        raise InputError(
            f"--hl7-sender: {error}. Write an address like 10.1.2.3, or a range like 10.1.2.0/28."
        ) from None


class FeedServer:
    def __init__(self, intake: Intake, senders: list[Network], patience: float = PATIENCE) -> None:
        self._intake, self._senders, self._patience = intake, senders, patience
        self._last_message: dict[socket.socket, float] = {}  # of each open connection
        self._lock, self._stopped = threading.Lock(), threading.Event()

    @contextmanager
    def serving(self, listener: socket.socket) -> Iterator[None]:
        listener.listen(MOST_CONNECTIONS)
        listener.settimeout(0.2)
        acceptor = threading.Thread(target=self._accept, args=[listener], daemon=True)
        acceptor.start()
        try:
            yield
        finally:
            self._stopped.set()
            acceptor.join()
            for connection in list(self._last_message):
                self._hang_up(connection)

    def _hang_up(self, connection: socket.socket) -> None:
        with self._lock, suppress(OSError):
            self._last_message.pop(connection, None)
            connection.shutdown(socket.SHUT_RDWR)

    def _is_allowed(self, host: str) -> bool:
        address = ipaddress.ip_address(host.partition("%")[0])
        address = getattr(address, "ipv4_mapped", None) or address
        return any(address in network for network in self._senders)

    def _accept(self, listener: socket.socket) -> None:
        while not self._stopped.is_set():
            try:
                connection, (host, *_) = listener.accept()
            except TimeoutError:
                continue
            except OSError as error:  # such as too many open files
                logger.error("The feed cannot take a connection (%s).", error)
                time.sleep(1)
                continue
            if not self._is_allowed(host):
                logger.warning("The feed refused %s, which is not an --hl7-sender.", host)
                connection.close()
                continue
            with self._lock:
                open_now = dict(self._last_message)
                # One that has yet to send a message makes way before any that has.
                self._last_message[connection] = time.monotonic() - 1e9
            if len(open_now) >= MOST_CONNECTIONS:
                self._hang_up(min(open_now, key=open_now.__getitem__))
            threading.Thread(target=self._talk, args=[connection], daemon=True).start()

    def _talk(self, connection: socket.socket) -> None:
        with connection, suppress(OSError):
            try:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                for message in self._messages(connection):
                    if answer := self._intake.answer(message):
                        connection.settimeout(self._patience)
                        connection.sendall(framed(answer))
            except BadFrame as fault:
                with suppress(sqlite3.Error):
                    self._intake.note_fault(f"{fault}, so the connection was closed")
            finally:
                self._hang_up(connection)

    def _messages(self, connection: socket.socket) -> Iterator[bytes]:
        frames, deadline = Frames(), None
        while True:
            connection.settimeout(deadline and max(0.001, deadline - time.monotonic()))
            try:
                data = connection.recv(65536)
            except OSError:
                data = b""
            if not data:
                if frames.is_mid_message:
                    raise BadFrame("A message stopped half-way")
                return
            for message in frames.feed(data):
                deadline = None
                with self._lock:
                    if connection in self._last_message:
                        self._last_message[connection] = time.monotonic()
                yield message
            if frames.is_mid_message and deadline is None:
                deadline = time.monotonic() + self._patience
