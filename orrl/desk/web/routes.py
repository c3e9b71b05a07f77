"""Version 1 of the JSON API."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal, TypeVar

from anyio import CapacityLimiter, to_thread
from anyio.lowlevel import RunVar
from fastapi import APIRouter, Depends, Path, Query, Request, Response
from pydantic import Field

from orrl.caselog.tables.flags import log_reading
from orrl.desk.advice.what_if import WhatIf
from orrl.desk.feed.intake import FeedStatus, Intake
from orrl.desk.feed.terms import Unknown
from orrl.desk.history.events import AnyEvent, Entry, Label, Recommendation
from orrl.desk.log.case_history import CaseHistory, case_history
from orrl.desk.log.export import case_log
from orrl.desk.log.summary import Summary, summary
from orrl.desk.score.blocks import blocks, title
from orrl.desk.score.card import Scorecard
from orrl.desk.score.keeper import Keeper
from orrl.desk.service import loading, revision
from orrl.desk.service.desk import Desk
from orrl.desk.service.list_file import ListReading
from orrl.desk.web.board import Board
from orrl.desk.web.screens import DayForecast, Screens
from orrl.errors import InputError
from orrl.scenario.fields import Section

router = APIRouter(prefix="/api/v1")
_FILE = {"required": True, "content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}
_slow_threads: RunVar[CapacityLimiter] = RunVar("slow threads")
Value = TypeVar("Value")


async def _aside(work: Callable[..., Value], *arguments: Any) -> Value:
    """In threads of their own, so that screens that wait for a forecast leave some for entries."""
    if (limiter := _slow_threads.get(None)) is None:
        _slow_threads.set(limiter := CapacityLimiter(200))
    return await to_thread.run_sync(work, *arguments, limiter=limiter)


def _of_the_app(name: str) -> Any:
    async def find(request: Request) -> Any:
        return getattr(request.app.state, name)

    return Depends(find)


TheScreens = Annotated[Screens, _of_the_app("screens")]
TheDesk = Annotated[Desk, _of_the_app("desk")]
TheIntake = Annotated[Intake, _of_the_app("intake")]
TheKeeper = Annotated[Keeper, _of_the_app("keeper")]


async def _day(
    desk: TheDesk, day: Annotated[str, Path(description="today, or as 2026-01-31.")]
) -> date:
    try:
        chosen = desk.today() if day == "today" else date.fromisoformat(day)
    except ValueError:
        chosen = date.min
    if not 2000 <= chosen.year < 2200:
        raise InputError(f"'{day}' is not a day. Write today, or a date like 2026-01-31.")
    return chosen


TheDay = Annotated[date, Depends(_day)]


async def _minute(
    desk: TheDesk,
    day: TheDay,
    at: Annotated[str | None, Query(description="As of this time. The default is now.")] = None,
) -> float | None:
    return (await to_thread.run_sync(desk.log, day)).clock.read(at) if at else None


TheMinute = Annotated[float | None, Depends(_minute)]


async def _reading(
    sheet: str | None = None,
    list_date: Annotated[
        date | None,
        Query(alias="date", description="The day, of a longer file. The default is this one."),
    ] = None,
    column: Annotated[list[str] | None, Query(description="ROLE=NAME, as for orrl plan.")] = None,
    urgency: Annotated[list[str] | None, Query(description="LABEL=LEVEL, likewise.")] = None,
    dates: str | None = None,
    unit: str | None = None,
) -> ListReading:
    return ListReading(sheet, list_date, log_reading(column, urgency, dates, unit))


TheReading = Annotated[ListReading, Depends(_reading)]


@router.post("/days/{day}/events", status_code=201)
async def post_event(desk: TheDesk, day: TheDay, event: AnyEvent, response: Response) -> Entry:
    """201 once it is on disk; 200 for a repeat; 409 if impossible; 422 if malformed."""
    with desk.entering.claimed():
        entry, is_new = await to_thread.run_sync(desk.record, day, event.root)
    response.status_code = 201 if is_new else 200
    return entry


@router.get("/days/{day}/events")
def get_events(desk: TheDesk, day: TheDay) -> list[Entry]:
    return desk.log(day).entries


@router.post("/days/{day}/list", status_code=201, openapi_extra={"requestBody": _FILE})
async def post_list(
    desk: TheDesk,
    day: TheDay,
    how: TheReading,
    request: Request,
    response: Response,
    merge: Annotated[bool, Query(description="If the day has a list, merge this one.")] = False,
    by: Annotated[Label | None, Query(description="Who loads it.")] = None,
) -> loading.Loaded:
    """The body is a file, as `orrl plan` takes it. It is planned, and becomes one event."""
    loaded, is_new = await _aside(loading.load, desk, day, await request.body(), how, by, merge)
    response.status_code = 201 if is_new else 200
    return loaded


@router.post("/days/{day}/list/differences", openapi_extra={"requestBody": _FILE})
async def post_list_differences(
    screens: TheScreens, day: TheDay, how: TheReading, request: Request
) -> revision.Revision:
    """How this file differs from the day's list. Nothing changes."""
    found = await _aside(revision.revise, screens.desk, day, await request.body(), how)
    return screens.names.put_into(found, [one.case for one in found.differences])


@router.get("/days/{day}/history")
def get_history(screens: TheScreens, day: TheDay, case: str) -> CaseHistory:
    """Each fact about one of the day's cases, with its source and time; and its entries."""
    log = screens.desk.log(day)
    return screens.names.put_into(case_history(log, case), log.visits)


@router.get("/days/{day}/recommendations")
async def get_recommendations(
    screens: TheScreens, day: TheDay, at: TheMinute
) -> list[Recommendation]:
    """One for each free room. They can all be followed together."""
    return await _aside(screens.recommendations, day, at)


@router.get("/days/{day}/what-if")
async def get_what_if(
    screens: TheScreens,
    day: TheDay,
    at: TheMinute,
    room: str | None = None,
    futures: Annotated[int, Query(ge=1, le=2000)] = 500,
) -> WhatIf:
    """The rest of the day after each of a free room's choices; or, with no room, as recommended."""
    return await _aside(screens.what_if, day, at, room, futures)


@router.get("/days/{day}/board", response_model=Board)
async def get_board(
    screens: TheScreens,
    day: TheDay,
    shows_advice: Annotated[bool, Query(description="If not, it counts as unseen.")] = True,
) -> Response:
    return Response(await _aside(screens.board, day, shows_advice), media_type="application/json")


@router.get("/days/{day}/forecast")
async def get_forecast(screens: TheScreens, day: TheDay) -> DayForecast:
    """Starts, finishes and warnings, if the advice is followed."""
    return await _aside(screens.forecast, day)


@router.get("/days/{day}/summary")
def get_summary(desk: TheDesk, day: TheDay) -> Summary:
    """The plan against the outcome so far, and how often the advice was followed."""
    log = desk.log(day)
    return summary(log, desk.now(log))


@router.get("/days/{day}/version")
def get_version(screens: TheScreens, day: TheDay) -> str:
    """Cheap to poll. It changes whenever the board does."""
    return screens.version(day)


def _csv(text: str) -> Response:
    # With the mark, Excel reads it as UTF-8.
    return Response("\ufeff" + text, media_type="text/csv")


@router.get("/days/{day}/cases.csv", response_class=Response)
def export_day(desk: TheDesk, day: TheDay) -> Response:
    """The finished cases, as a log that `orrl calibrate` reads."""
    return _csv(case_log([desk.log(day).whole]))


@router.get("/cases.csv", response_class=Response)
def export_all(desk: TheDesk) -> Response:
    """The same, for every day."""
    with desk.lock:
        days = desk.store.days()
    return _csv(case_log(desk.log(day).whole for day in days))


First = Annotated[date | None, Query(alias="from", description="The default is the desk's first.")]
Last = Annotated[date | None, Query(alias="to", description="The default is today.")]


@router.get("/scorecard")
async def get_scorecard(keeper: TheKeeper, first: First = None, last: Last = None) -> Scorecard:
    """How the forecasts, warnings and advice have fared, and whether the model is stale."""
    return await _aside(keeper.scorecard, first, last)


@router.get("/scorecard/page", include_in_schema=False)
async def get_scorecard_page(keeper: TheKeeper, first: First = None, last: Last = None) -> object:
    card = await _aside(keeper.scorecard, first, last)
    parts = [{"kind": type(block).__name__, **vars(block)} for block in blocks(card)]
    return {"title": title(card), "blocks": parts}


@router.get("/feed")
def get_feed(intake: TheIntake) -> FeedStatus:
    """When the feed last spoke, and what it sent that could not be placed."""
    return intake.status()


class Resolution(Section):
    means: Annotated[str, Field(max_length=200)] | None = Field(
        default=None,
        description="What its unknown name stands for, or an empty text if its cases are not this "
        "suite's. Without it, the item is dismissed.",
    )
    by: Label | None = None
    anyway: bool = Field(default=False, description="Even if one of its cases went into a room.")


@router.post("/feed/unplaced/{number}")
def resolve_unplaced(
    intake: TheIntake, number: Annotated[int, Path(ge=0, le=2**62)], resolution: Resolution
) -> FeedStatus:
    intake.resolve(number, resolution.means, resolution.by, resolution.anyway)
    return intake.status()


@router.delete("/feed/mappings")
def forget_mapping(
    intake: TheIntake, role: Literal["room", "service", "priority"], value: str
) -> FeedStatus:
    """Take back what a name was said to mean."""
    intake.forget(Unknown(role, value))
    return intake.status()
