"""The desk as a web application."""

import sqlite3
from collections.abc import Collection
from functools import partial
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from orrl.caselog.tables.questions import Ask
from orrl.desk.feed.intake import Intake
from orrl.desk.history.refusals import AgainstTheRules, Impossible
from orrl.desk.score.keeper import Keeper
from orrl.desk.service.desk import Desk
from orrl.desk.web.demo import Demo
from orrl.desk.web.guard import Guard
from orrl.desk.web.routes import router
from orrl.desk.web.screens import Screens
from orrl.errors import InputError

STATIC = Path(__file__).parent.parent / "static"
PAGES = {
    "/": "index",
    "/wall": "wall",
    "/lists": "sheet",
    "/summary": "sheet",
    "/scorecard": "scorecard",
}
ABOUT = "Decision support, tested in simulation only. Send case references, not patients' names."


def _page(name: str, request: Request) -> FileResponse:
    return FileResponse(STATIC / f"{name}.html")


def _question(ask: Ask) -> dict[str, object]:
    """Each choice is a flag of `orrl plan`, which the route for a list takes in its query."""
    choices = [{"label": shown, "query": [flags[0][2:], flags[1]]} for flags, shown in ask.choices]
    return {"prompt": ask.prompt.replace("the group", "the service"), "choices": choices}


def _refused(request: Request, error: Exception) -> JSONResponse:
    desk = request.app.state.desk
    detail = request.app.state.screens.names.in_text(str(error), desk.log(desk.today()).visits)
    body = {"detail": detail, "can_override": isinstance(error, AgainstTheRules)}
    if asks := getattr(error, "asks", None):
        body["questions"] = [_question(ask) for ask in asks]
    return JSONResponse(body, 409 if isinstance(error, Impossible) else 422)


def _malformed(request: Request, error: Exception) -> JSONResponse:
    """`detail` is in a coordinator's words, and `field` is for a program."""
    assert isinstance(error, RequestValidationError)
    place, message = (error.errors()[0][key] for key in ("loc", "msg"))
    what = next(str(part) for part in reversed(place) if not isinstance(part, int))
    message = message.removeprefix("Value error, ").removeprefix("Input ").removeprefix("String ")
    texts = {
        "detail": f"{what.replace('_', ' ').capitalize()}: {message}",
        "field": ".".join(map(str, place)),
    }
    return JSONResponse(
        {k: v.encode(errors="replace").decode()[:500] for k, v in texts.items()}, 422
    )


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
    app.state.keeper = Keeper(desk)
    if desk.is_shadow:
        app.state.intake.onlooker = app.state.keeper.recorder.before_message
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
        """503 if an entry could not be saved."""
        desk.check_disk()
        if fault := desk.faults.get("disk"):
            response.status_code = 503
            return {"status": "failing", "detail": fault}
        return {"status": "ready"}

    if demo:
        app.post("/api/v1/demo/advance", status_code=204)(demo.advance)
        app.get("/api/v1/demo/is-over")(demo.is_over)
    return app
