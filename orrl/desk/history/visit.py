"""One visit's record across days, and the rule that settles each of its facts.

The latest word on a fact stands, whether a list, the feed or a hand gave it. A list or a message
that repeats itself, or repeats the booking, has said nothing. Only a hand lowers an urgency that a
hand gave.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from orrl.desk.concurrency import lazily
from orrl.desk.history.events import FEED, HANDOVER
from orrl.desk.history.page import HAND, LIST, Said
from orrl.desk.history.words import PROGRESS, Facts, Start, Word, booking_in, news_in, source_of
from orrl.errors import InputError
from orrl.scenario import URGENCIES

# A booking that changes the first fact speaks of the others too.
_REPLACES = {"start": ("place", "cancelled"), "room": ("place",), "booked_minutes": ("length",)}


class Clash(NamedTuple):
    """A list or the feed has spoken against a hand."""

    by_hand: Word
    other: Word


def raised_by_hand(words: Sequence[Word]) -> Word | None:
    """The urgency that a hand last gave, unless that was elective."""
    given = (word for word in reversed(words) if (word.fact, word.source) == ("urgency", HAND))
    return next((word if word.value != "elective" else None for word in given), None)


class Visit:
    """`words` are those that were news, as they were heard. `bookings` are each source's latest."""

    def __init__(
        self,
        id: str,
        history: Sequence[Said],
        words: Sequence[Word],
        bookings: dict[str, Facts],
        clashes: Sequence[Clash],
    ) -> None:
        self.id, self.history, self.words = id, history, words
        self.bookings, self.clashes = bookings, clashes
        self.standing = {word.fact: word for word in words}
        self.facts = {fact: word.value for fact, word in self.standing.items()}
        self.get = self.facts.get

    def as_of(self, counts: Callable[[Said], bool]) -> "Visit":
        words = [word for word in self.words if counts(word.said)]
        if len(words) == len(self.words):
            return self
        return Visit(self.id, self.history, words, self.bookings, self.clashes)

    @property
    def name(self) -> str:
        return self.history[0].name

    @property
    def is_booked(self) -> bool:
        """By a list or the feed, and not only by hand."""
        return any(self.bookings.values())

    @property
    def urgency(self) -> str:
        return self.get("urgency") or "elective"

    @lazily
    def names(self) -> list[tuple[str, str, bool]]:
        """Each room, surgeon and type that it has had, and whether a booking gave it."""
        facts = {"room": "room", "theatre": "room", "surgeon": "surgeon", "type": "type"}
        named = (word for word in self.words if word.fact in facts and word.value)
        return [*dict.fromkeys((facts[w.fact], w.value, w.source != HAND) for w in named)]

    @lazily
    def kinds(self) -> set[tuple[str, str]]:
        """Each pairing of a type and an urgency that it may have had."""
        types = [name for fact, name, _ in self.names if fact == "type"]
        given = [word for word in self.words if word.fact == "urgency"]
        urgencies = [word.value or "elective" for word in given]
        if not any(word.said is self.words[0].said for word in given):
            urgencies.append("elective")
        return {(kind, urgency) for kind in types for urgency in urgencies}

    @lazily
    def beginning(self) -> Word | None:
        """Its start or its wheels-in, whichever was earlier."""
        words = (self.standing[fact] for fact in ("started", "in_room") if self.get(fact))
        return min(words, key=lambda word: word.value, default=None)

    def ending(self, fact: str) -> float | None:
        """`left` or `no_bed`, unless it has been in a room again since."""
        began = self.get("in_room") or self.get("started")
        return self.facts[fact] if began and (self.get(fact) or 0) >= began else None

    @property
    def status(self) -> str:
        if self.beginning:
            return (
                "done" if self.ending("left") else "blocked" if self.ending("no_bed") else "running"
            )
        return (
            "done" if self.get("completed") else "cancelled" if self.get("cancelled") else "waiting"
        )

    @property
    def is_open(self) -> bool:
        """Whether it stays on the board, day after day, until someone says what became of it."""
        is_urgent = self.urgency != "elective"
        return self.status in ("running", "blocked") or (self.status == "waiting" and is_urgent)

    @lazily
    def days(self) -> tuple[date, date] | None:
        """The first and the last day that it is known to be on. None if it is on none."""
        days = self._days_by_its_facts()
        if days and (first := self.history[0]).entry.source == HANDOVER:
            # An older database's copy of a case. The days before it have the original.
            return max(days[0], first.day), max(days[1], first.day)
        return days

    def _days_by_its_facts(self) -> tuple[date, date] | None:
        if not self.get("type"):
            return None
        day, is_urgent = self.get("day"), self.urgency != "elective"
        if raised := raised_by_hand(self.words):  # no booking puts it off
            day = min(day or raised.said.day, raised.said.day)
        facts = PROGRESS if self.beginning else ("cancelled", "completed") if is_urgent else ()
        days = [self.standing[fact].said.day for fact in facts if self.get(fact)]
        if self.beginning:
            began = self.beginning.said.day
            return min(day or began, began) if is_urgent else began, max(days)
        return (day, max([day, *days])) if day else None

    def was_put_on(self, day: date) -> bool:
        """By a list or a hand. Such a case stays in sight there when it goes to another day."""
        said = (word for word in self.words if word.fact == "day" and word.source != FEED)
        return any(word.value == day for word in said) or self.bookings[LIST].get("day") == day


def _is_one_setup_apart(old: Start | None, new: Start | None, said: Said) -> bool:
    """A list books the setup and the feed the wheels-in, so that much between them is no change."""
    if not (old and new) or old.is_wheels_in == new.is_wheels_in:
        return False
    gap = (new.stamp - old.stamp) / 60 * (1 if new.is_wheels_in else -1)
    return 0 <= gap <= said.clock.longest_setup


class _Listener:
    """Hears a visit's entries one after another."""

    def __init__(self) -> None:
        self.words, self.clashes = list[Word](), list[Clash]()
        self.standing, self.facts = dict[str, Word](), Facts()
        self.bookings, self._booked = {LIST: Facts(), FEED: Facts()}, Facts()

    def hear(self, said: Said) -> None:
        source, event = source_of(said), said.entry.event
        # What the feed said is not news again just because someone has taken it back.
        if said.undone_by and (said.entry.source, said.undone_by) != (FEED, HAND):
            return
        if event.kind == "swapped":
            self._note(Word(fact, None, source, said) for fact in PROGRESS)
            self._note(word for word in heard("", said.other).words if word.fact in PROGRESS)
            return
        if booking := booking_in(said):
            news = self._news_of_booking(booking, source, said)
        elif source == LIST or getattr(event, "case", None) == said.name:
            news = news_in(said, self.facts)
            if source != HAND:
                self.bookings[source] |= news
                self._booked |= {} if said.undone_by else news
        else:
            return
        if not said.undone_by:
            settled = self._with_urgency_settled(news, source, said)
            self._note(Word(fact, value, source, said) for fact, value in settled.items())

    def _news_of_booking(self, booking: Facts, source: str, said: Said) -> Facts:
        own, others = self.bookings[source], self.bookings[LIST if source == FEED else FEED]
        news, booked = Facts(), self._booked
        for fact, value in booking.items():
            is_new = value != own.get(fact) or "type" not in self.facts  # if all was taken back
            if value is None and fact != "cancelled":  # it no longer says, but the other may
                value = others.get(fact)
            if is_new and value != booked.get(fact):
                news[fact] = value
        changes = set(news)
        if _is_one_setup_apart(booked.get("start"), news.get("start"), said):
            changes.remove("start")
        if "start" in changes:
            news["day"] = booking["day"]
        own |= booking
        booked |= {} if said.undone_by else news
        replaced = (fact for changed in changes for fact in _REPLACES.get(changed, ()))
        return dict.fromkeys(fact for fact in replaced if self.facts.get(fact)) | news

    def _with_urgency_settled(self, news: Facts, source: str, said: Said) -> Facts:
        """A wait counts from the first request since the case was last an elective."""
        asked, old = self.facts.get("requested"), self.facts.get("urgency") or "elective"
        new = news.get("urgency", old) or "elective"
        if (
            source != HAND
            and news.keys() & {"urgency", "cancelled"}
            and (least := raised_by_hand(self.words))
        ):
            if news.get("cancelled"):
                self.clashes.append(Clash(least, Word("cancelled", True, source, said)))
            if URGENCIES.index(new) < URGENCIES.index(least.value):
                self.clashes.append(Clash(least, Word("urgency", new, source, said)))
                news["urgency"] = least.value
        if old == "elective" != new:
            unpinned = {"pin": None} if self.facts.get("pin") else {}  # any room may now take it
            return unpinned | news | {"requested": news.get("requested")}
        if "requested" in news and asked and (news["requested"] or asked) >= asked:
            del news["requested"]
        return news

    def _note(self, words: Iterable[Word]) -> None:
        for word in words:
            old = self.standing.get(word.fact)
            if old and old.source == HAND != word.source and old.value not in (None, word.value):
                self.clashes.append(Clash(old, word))
            self.words.append(word)
            self.standing[word.fact], self.facts[word.fact] = word, word.value


def heard(id: str, history: Sequence[Said]) -> Visit:
    """The record that these entries come to, in this order."""
    listener = _Listener()
    for said in history:
        with suppress(InputError):  # a time that a changed scenario no longer has near its day
            listener.hear(said)
    return Visit(id, history, listener.words, listener.bookings, listener.clashes)


def value_before(visit: Visit, fact: str, order: int) -> Any:
    earlier = (w.value for w in reversed(visit.words) if w.fact == fact and w.said.order < order)
    return next(earlier, None)
