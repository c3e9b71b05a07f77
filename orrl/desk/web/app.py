"""The desk as a web application."""

import sqlite3
from collections.abc import Collection
from functools import partial
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from orrl.desk.day.refusals import AgainstTheRules, Impossible
from orrl.desk.feed.intake import Intake
from orrl.desk.service.desk import Desk
from orrl.desk.web.demo import Demo
from orrl.desk.web.guard import Guard
from orrl.desk.web.routes import router
from orrl.desk.web.screens import Screens
from orrl.errors import InputError

STATIC = Path(__file__).parent.parent / "static"
PAGES = {"/": "index", "/wall": "wall", "/lists": "sheet", "/summary": "sheet"}
ABOUT = "Decision support, tested in simulation only. Send case references, not patients' names."


def _page(name: str, request: Request) -> FileResponse:
    return FileResponse(STATIC / f"{name}.html")


def _refused(request: Request, error: Exception) -> JSONResponse:
    body = {"detail": str(error), "can_override": isinstance(error, AgainstTheRules)}
    return JSONResponse(body, 409 if isinstance(error, Impossible) else 422)


def _malformed(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    first = error.errors()[0]
    detail = f"{'.'.join(map(str, first['loc']))}: {first['msg'].removeprefix('Value error, ')}"
    return JSONResponse({"detail": detail.encode(errors="replace").decode()[:500]}, 422)


def _not_saved(request: Request, error: Exception) -> JSONResponse:
    request.app.state.desk.note_failure(error)
    return JSONResponse({"detail": f"Not saved: the database failed ({error})."}, 503)


def build_app(
    desk: Desk,
    demo: Demo | None = None,
    token: str | None = None,
    hosts: Collection[str] = (),
    read_token: str | None = None,
    intake: Intake | None = None,
    screens: Screens | None = None,
) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside.
    app = FastAPI(title="orrl desk", version="1", description=ABOUT, docs_url=None, redoc_url=None)
    app.state.desk, app.state.screens = desk, screens or Screens(desk)
    app.state.intake = intake or Intake(desk, is_on=False)
    app.include_router(router)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_middleware(Guard, token=token, read_token=read_token, names=hosts)
    app.add_exception_handler(InputError, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(sqlite3.Error, _not_saved)

    for path, name in PAGES.items():
        app.add_route(path, partial(_page, name), include_in_schema=False)

    @app.get("/healthz")
    def health(response: Response) -> dict[str, str]:
        """503 if an entry could not be saved, or the handover has failed."""
        desk.check_disk()
        desk.hand_over()
        if faults := desk.faults:
            response.status_code = 503
            # It needs no token, so it names no case.
            return {"status": "failing", "detail": faults.get("disk", "The handover has failed.")}
        return {"status": "ready"}

    if demo:
        app.post("/api/v1/demo/advance", status_code=204)(demo.advance)
    return app
