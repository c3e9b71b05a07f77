"""Putting off Ctrl-C, or a polite kill, for the moment in which it would do harm."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def stops_held() -> Iterator[None]:
    """A stop that arrives inside the block takes effect at its end."""
    arrived: list[int] = []
    try:
        with ExitStack() as stack:
            # Python runs its handlers in the main thread only.
            if threading.current_thread() is threading.main_thread():
                for stop in (signal.SIGINT, signal.SIGTERM):
                    if callable(handler := signal.getsignal(stop)):
                        stack.callback(signal.signal, stop, handler)
                        signal.signal(stop, lambda number, frame: arrived.append(number))
            yield
    finally:
        for number in arrived:
            signal.raise_signal(number)
