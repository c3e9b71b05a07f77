"""Version 1 of the JSON API."""

import hashlib
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool

from orrl.caselog.flags import log_reading
from orrl.desk import files
from orrl.desk.advice import Advice
from orrl.desk.board import Board
from orrl.desk.clock import Clock
from orrl.desk.day import Impossible, standing
from orrl.desk.events import AnyEvent, Entry, ListLoaded, Recommendation
from orrl.desk.service import Desk
from orrl.desk.what_if import WhatIf, what_if
from orrl.errors import InputError

router = APIRouter(prefix="/api/v1")
_FILE = {"required": True, "content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}


class Loaded(BaseModel):
    entry: Entry
    notes: list[str]


def _desk(request: Request) -> Desk:
    return request.app.state.desk


TheDesk = Annotated[Desk, Depends(_desk)]


def _day(desk: TheDesk, day: Annotated[str, Path(description="today, or as 2026-01-31.")]) -> date:
    try:
        chosen = desk.today() if day == "today" else date.fromisoformat(day)
    except ValueError:
        chosen = date.min
    if not 2000 <= chosen.year < 2200:
        raise InputError(f"'{day}' is not a day. Write today, or a date like 2026-01-31.")
    desk.hand_over()
    return chosen


TheDay = Annotated[date, Depends(_day)]


def _advice(
    desk: TheDesk,
    day: TheDay,
    at: Annotated[str | None, Query(description="As of this time. The default is now.")] = None,
) -> Advice:
    return desk.advice(day, Clock(desk.scenario, day).read(at) if at else None)


TheAdvice = Annotated[Advice, Depends(_advice)]


@router.post("/days/{day}/events", status_code=201)
def post_event(desk: TheDesk, day: TheDay, event: AnyEvent, response: Response) -> Entry:
    """201 once it is on disk; 200 for a repeat; 409 if impossible; 422 if malformed."""
    entry, is_new = desk.record(day, event.root)
    response.status_code = 201 if is_new else 200
    return entry


@router.get("/days/{day}/events")
def get_events(desk: TheDesk, day: TheDay) -> list[Entry]:
    return desk.entries(day)


def _load(desk: Desk, day: date, content: bytes, how: files.ListReading) -> tuple[Loaded, bool]:
    key, entries = f"list-{hashlib.sha256(content).hexdigest()[:16]}", desk.entries(day)
    for number in standing(entries):
        entry = entries[number - 1]
        if entry.event.kind == "list_loaded":
            if (entry.event.id or "").startswith(key):
                return Loaded(entry=entry, notes=[]), False
            raise Impossible("This day has a list already. Undo that entry to load another.")
    listed = files.read_list(desk.scenario, content, day, desk.companions, how)
    plan, notes = files.plan_list(listed, day)
    try:
        cases = files.bookings(desk.scenario, plan)
    except ValidationError:
        raise InputError(
            "The list: a case's reference should be plain text, up to 200 characters."
        ) from None
    entry, is_new = desk.record(
        day, ListLoaded(kind="list_loaded", id=f"{key}-{len(entries)}", cases=cases)
    )
    return Loaded(entry=entry, notes=notes), is_new


@router.post("/days/{day}/list", status_code=201, openapi_extra={"requestBody": _FILE})
async def post_list(
    desk: TheDesk,
    day: TheDay,
    request: Request,
    response: Response,
    sheet: str | None = None,
    list_date: Annotated[
        date | None,
        Query(alias="date", description="The day, of a longer file. The default is this one."),
    ] = None,
    column: Annotated[list[str] | None, Query(description="ROLE=NAME, as for orrl plan.")] = None,
    urgency: Annotated[list[str] | None, Query(description="LABEL=LEVEL, likewise.")] = None,
    dates: str | None = None,
    unit: str | None = None,
) -> Loaded:
    """The body is a file, as `orrl plan` takes it. It is planned, and becomes one event."""
    how = files.ListReading(sheet, list_date, log_reading(column, urgency, dates, unit))
    loaded, is_new = await run_in_threadpool(_load, desk, day, await request.body(), how)
    response.status_code = 201 if is_new else 200
    return loaded


@router.get("/days/{day}/recommendations")
def get_recommendations(advice: TheAdvice) -> list[Recommendation]:
    """One for each free room. They can all be followed together."""
    return advice.recommendations


@router.get("/days/{day}/what-if")
def get_what_if(
    advice: TheAdvice, room: str | None = None, futures: Annotated[int, Query(ge=1, le=2000)] = 500
) -> WhatIf:
    """The rest of the day after each of a free room's choices; or, with no room, as recommended."""
    return what_if(advice, advice.day.room_number(room) if room else None, futures)


@router.get("/days/{day}/board")
def get_board(desk: TheDesk, day: TheDay) -> Board:
    return desk.board(day)


@router.get("/days/{day}/version")
def get_version(desk: TheDesk, day: TheDay) -> str:
    """Cheap to poll. It changes whenever the board does."""
    return desk.version(day)


def _csv(text: str) -> Response:
    # With the mark, Excel reads it as UTF-8.
    return Response("\ufeff" + text, media_type="text/csv")


@router.get("/days/{day}/cases.csv", response_class=Response)
def export_day(desk: TheDesk, day: TheDay) -> Response:
    """The finished cases, as a log that `orrl calibrate` reads."""
    return _csv(files.case_log([desk.state(day)]))


@router.get("/cases.csv", response_class=Response)
def export_all(desk: TheDesk) -> Response:
    """The same, for every day."""
    with desk.lock:
        days = desk.store.days()
    return _csv(files.case_log(map(desk.state, days)))
