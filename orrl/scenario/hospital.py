"""The optional parts of a scenario that the paper's suite lacks."""

from typing import Annotated

from pydantic import Field

from orrl.scenario.fields import Clock, Minutes, Name, NonNegative, Section, Share

Stock = Annotated[int, Field(ge=1, le=1000, strict=True)]


class Room(Section):
    opens: Clock | None = None
    closes: Clock | None = None
    types: tuple[Name, ...] | None = None  # None takes every type


class Surgeon(Section):
    starts: Clock | None = None
    ends: Clock | None = None
    types: tuple[Name, ...] = ()  # the electives that a drawn list may give them
    presence: Share = 1  # the share of days on which they operate


class Target(Section):
    """Time to theatre, from arrival or planned start."""

    minutes: Minutes
    force_after_minutes: Minutes | None = None


class Targets(Section):
    elective: Target | None = None
    urgent: Target | None = None
    emergency: Target | None = None


class Lists(Section):
    """A different elective list each day."""

    size_sd: NonNegative = 0  # of the number of cases
    mix_variation: Share = 1  # the share of a list drawn at random; the rest keeps to the mix
    pool: Annotated[int, Field(ge=1, le=5000, strict=True)] = 128
