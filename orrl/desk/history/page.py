"""The entries that were made on one day. They may be about visits that are on another by now."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from orrl.desk.concurrency import lazily
from orrl.desk.history.clock import Clock
from orrl.desk.history.events import Amended, Entry, Event, standing, undoings

HAND, LIST = "hand", "list"  # the sources beside the feed
ROOM = "room "  # and its name: the entries that close and reopen it are tied to it as to a visit
UsualUrgency = Callable[[str, bool], str]  # of a type, given whether it was booked


class Mention(NamedTuple):
    """What ties an entry to its visits."""

    order: int  # in which the desk heard it, among the entries of all days
    visits: dict[str, str]  # by the name that the entry has for each


class Page:
    """It never changes."""

    def __init__(
        self,
        clock: Clock,
        entries: Sequence[Entry],
        mentions: Mapping[int, Mention],
        urgency_of: UsualUrgency,
    ) -> None:
        self.clock, self.entries, self.mentions = clock, list(entries), mentions
        self.urgency_of = urgency_of

    @lazily
    def times(self) -> dict[int, float]:
        return standing(self.entries)

    @lazily
    def standing(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.number in self.times]

    @lazily
    def visit_ids(self) -> set[str]:
        ids = {id for mention in self.mentions.values() for id in mention.visits.values()}
        return {id for id in ids if not id.startswith(ROOM)}

    @lazily
    def undone(self) -> dict[int, Entry]:
        return undoings(self.entries)

    def _root(self, event: Event) -> int | None:
        number = None
        while isinstance(event, Amended) and 0 < event.entry <= len(self.entries):
            number, event = event.entry, self.entries[event.entry - 1].event
        return number

    def amended(self, event: Event) -> Event | None:
        """What it undoes, restores or corrects, if it is such an event."""
        number = self._root(event)
        return self.entries[number - 1].event if number else None

    def amended_by(self, event: Event) -> Mention:
        return self.mentions.get(self._root(event) or 0, Mention(0, {}))

    def followed_by(self, entry: Entry, mention: Mention) -> "Page":
        mentions = {**self.mentions, entry.number: mention}
        return Page(self.clock, [*self.entries, entry], mentions, self.urgency_of)

    def said(self, number: int, name: str) -> "Said":
        entry, mention = self.entries[number - 1], self.mentions[number]
        minute, undoing = self.times.get(number, entry.minute), self.undone.get(number)
        undone_by = (undoing.source or HAND) if undoing else None
        return Said(entry, mention, name, self.clock, minute, undone_by, self.urgency_of)


class Said(NamedTuple):
    """An entry, as one of its visits has it."""

    entry: Entry
    mention: Mention
    name: str
    clock: Clock  # of the day on which it was made
    minute: float  # as corrected
    undone_by: str | None  # a source
    urgency_of: UsualUrgency
    other: Sequence["Said"] = ()  # of a swap: what had been said of the other visit by then

    @property
    def day(self) -> date:
        return self.clock.day

    @property
    def order(self) -> int:
        return self.mention.order

    @property
    def stamp(self) -> float:
        return self.clock.stamp(self.minute)

    @property
    def key(self) -> tuple[date, int]:
        return self.clock.day, self.entry.number
