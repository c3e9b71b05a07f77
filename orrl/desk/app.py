"""The desk as a web application."""

import os
import socket
import sqlite3
from collections.abc import Collection
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from orrl.desk.day import AgainstTheRules, Impossible
from orrl.desk.demo import Demo
from orrl.desk.guard import Guard
from orrl.desk.routes import router
from orrl.desk.service import Desk
from orrl.errors import InputError

STATIC = Path(__file__).parent / "static"
ABOUT = "Decision support, tested in simulation only. Send case references, not patients' names."


def _refused(request: Request, error: Exception) -> JSONResponse:
    body = {"detail": str(error), "can_override": isinstance(error, AgainstTheRules)}
    return JSONResponse(body, 409 if isinstance(error, Impossible) else 422)


def _malformed(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    first = error.errors()[0]
    detail = f"{'.'.join(map(str, first['loc']))}: {first['msg'].removeprefix('Value error, ')}"
    return JSONResponse({"detail": detail.encode(errors="replace").decode()[:500]}, 422)


def _not_saved(request: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": f"Not saved: the database failed ({error})."}, 503)


def build_app(
    desk: Desk, demo: Demo | None = None, token: str | None = None, hosts: Collection[str] = ()
) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside.
    app = FastAPI(title="orrl desk", version="1", description=ABOUT, docs_url=None, redoc_url=None)
    app.state.desk = desk
    app.include_router(router)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_middleware(Guard, token=token, names=hosts)
    app.add_exception_handler(InputError, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(sqlite3.Error, _not_saved)

    @app.get("/", include_in_schema=False)
    def page() -> FileResponse:
        return FileResponse(STATIC / "index.html")

    @app.get("/healthz")
    def health() -> dict[str, str]:
        return {"status": "ready"}

    if demo:
        app.post("/api/v1/demo/advance", status_code=204)(demo.advance)
    return app


def bind(host: str, port: int) -> socket.socket:
    """Takes the port, but does not listen yet, so that no one is answered before all is ready."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM
        )[0]
        listener = socket.socket(family, kind, protocol)
        if os.name == "posix":  # on Windows, this would let two desks share a port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error.strerror}). Choose another --host or "
            "--port."
        ) from None
    return listener


def serve(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([listener])
