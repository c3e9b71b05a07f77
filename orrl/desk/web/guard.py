"""What every request must pass before the desk sees it."""

import hmac
import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_MB = 5
_TOO_LARGE = f"The body is over the limit of {MAX_BODY_MB} MB."
_RESPONSE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Guard:
    def __init__(
        self, app: ASGIApp, token: str | None, read_token: str | None, names: Collection[str]
    ) -> None:
        self._app, self._names = app, {name.lower() for name in names}
        self._token, self._read_token = token, read_token

    def _is_ours(self, host_header: str, scope: Scope) -> bool:
        """Another site could point its own name at this address, so unknown names fail."""
        try:
            host = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        reached_at = (scope.get("server") or [None])[0]
        return is_loopback(host) or host in self._names or host == reached_at

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._is_ours(host, scope):
            return 400, "This Host is not the desk's. Add it with --allow-host."
        foreign = origin not in (None, f"http://{host}", f"https://{host}")
        foreign |= headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign and scope["method"] not in ("GET", "HEAD"):
            return 403, "Another site may not write to the desk."
        if self._token and scope["path"].startswith("/api"):
            given = headers.get("authorization", "").encode()
            may_write, may_read = (
                token and hmac.compare_digest(given, f"Bearer {token}".encode())
                for token in (self._token, self._read_token)
            )
            if not (may_write or may_read):
                return 401, "Send the desk's token, as Authorization: Bearer TOKEN."
            if not may_write and scope["method"] not in ("GET", "HEAD"):
                return 403, "This screen's token may only read."
        length = headers.get("content-length", "")
        return (413, _TOO_LARGE) if length.isdigit() and int(length) > MAX_BODY_MB * 1e6 else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_BODY_MB * 1e6:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
            await send(message)

        if scope["type"] != "http":
            await self._app(scope, receive, send)
        elif refusal := self._refusal(scope):
            await JSONResponse({"detail": refusal[1]}, refusal[0])(scope, receive, with_headers)
        else:
            await self._app(scope, counted, with_headers)
