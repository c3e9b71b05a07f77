"""MLLP: finding the messages in a stream of bytes.

The `hl7` package's reader is not used, since it skips junk only by waiting for a message's end,
and joins a half-sent message to the next.
"""

from collections.abc import Iterator

START, END = b"\x0b", b"\x1c\r"
MAX_MESSAGE_BYTES = 1_000_000


class BadFrame(Exception):
    """Nothing more on this connection can be trusted."""


def framed(message: bytes) -> bytes:
    return START + message + END


class Frames:
    def __init__(self) -> None:
        self._buffer, self._searched = bytearray(), 0

    @property
    def is_mid_message(self) -> bool:
        return bool(self._buffer)

    def feed(self, data: bytes) -> Iterator[bytes]:
        """The messages that these bytes complete."""
        buffer = self._buffer
        buffer += data
        while True:
            if not buffer.startswith(START):
                buffer[:] = buffer.lstrip(b"\r\n\t \0")
            if not buffer:
                return
            if not buffer.startswith(START):
                raise BadFrame("It sent bytes that are not MLLP")
            end = buffer.find(END, self._searched)
            size = len(buffer) - 2 if end < 0 else end - 1
            if buffer.find(START, max(1, self._searched), None if end < 0 else end) >= 0:
                raise BadFrame("A message began before the last had ended")
            if size > MAX_MESSAGE_BYTES:
                raise BadFrame(f"A message is over the limit of {MAX_MESSAGE_BYTES // 10**6} MB")
            if end < 0:
                self._searched = len(buffer) - 1
                return
            message, self._searched = bytes(buffer[1:end]), 0
            del buffer[: end + len(END)]
            yield message
