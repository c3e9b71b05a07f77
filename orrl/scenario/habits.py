"""The tables in which a scenario keeps what a log showed: its delays, and its days' lists."""

from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from orrl.scenario.fields import Clock, Minutes, Name, Section

Delay = Annotated[float, Field(ge=-1440, le=1440)]
Factor = Annotated[float, Field(gt=0, le=100)]


class RoomDelays(Section):
    """Minutes by which a patient comes in later than the usual setup says. All equally likely."""

    first: Annotated[tuple[Delay, ...], Field(min_length=1)] = (0,)
    later: Annotated[tuple[Delay, ...], Field(min_length=1)] = (0,)


class Session(Section):
    """Cases that followed each other in one room. Its electives have one surgeon."""

    room: Name
    surgeon: Name | None = None
    starts: Clock | None = None  # if it does not follow on from the session before it
    cases: tuple[Name, ...]  # their types
    scales: tuple[Factor, ...] = ()  # each one's expected length, as a multiple of its type's
    waits: tuple[Minutes, ...] = ()  # how long before its turn each urgent one was asked for
    pace: Factor = 1  # the time that they took, as a multiple of the expected

    @model_validator(mode="after")
    def _a_number_for_each_case(self) -> Self:
        if {len(self.scales), len(self.waits)} - {0, len(self.cases)}:
            raise ValueError("scales and waits need one number for each of the cases")
        return self


class LoggedList(Section):
    """A room that it does not name was not staffed."""

    weekday: str
    sessions: tuple[Session, ...] = ()


class AsLogged(NamedTuple):
    """How a case went on its logged day. No plan or policy may use it. Times are in slots."""

    place: int
    run: int  # the same for all the cases that followed each other without a long gap
    run_begins: int
    pace: float
    wait: int
