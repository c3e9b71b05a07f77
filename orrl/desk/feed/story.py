"""All the messages about one visit, put in the order in which they were sent and read as one."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, tzinfo

from orrl.desk.feed.message import CANCELLATIONS, SEVERAL, Facts
from orrl.desk.feed.terms import Translator, Unknown
from orrl.desk.history.clock import MINUTE, instants_of

Received = tuple[Facts, datetime]
LIVE = 30 * MINUTE  # within which a message follows what it tells of
_UNDERSTOOD = ("room", "service")


def instants(text: str | None, zone: tzinfo | None) -> list[datetime]:
    return instants_of(datetime.fromisoformat(text), zone) if text else []


def with_times_sent(messages: Iterable[Received], zone: tzinfo | None) -> Iterator[Received]:
    """In the hour that comes twice, a message was sent just before it came, or after the last."""
    last = datetime.min.replace(tzinfo=UTC)
    for facts, received in messages:
        readings = instants(facts.sent, zone) or [received.astimezone(UTC)]
        live = (instant for instant in readings if abs(instant - received) < LIVE)
        last = next(live, None) or next((one for one in readings if one >= last), readings[0])
        yield facts, last


class Story:
    """`facts` has the latest of each. Its room and start are as booked, before the case went in.

    A room or a service that the desk does not know leaves the one before it standing.
    """

    def __init__(self, messages: Sequence[Received], translator: Translator, zone: tzinfo | None):
        self._translator, self._zone = translator, zone
        ordered = sorted(with_times_sent(messages, zone), key=lambda message: message[1])
        first, self.first_sent = ordered[0]
        self.facts = Facts(sender="", control_id="", trigger=first.trigger, case=first.case)
        self.sent = self.priority_since = self.first_sent
        self.unknown: dict[str, Unknown] = {}  # by role
        self.where: str | None = None  # the room that it went into, if a message says
        self.cancelled: datetime | None = None
        self.cancellations = 0  # that were news
        self.statuses: dict[str, datetime] = {}  # since when it is on a waiting list, or complete
        self._several: dict[str, list[str]] = {key: [] for key in SEVERAL}
        self._heard_at: dict[str, datetime] = {}  # when each time in a room was first given
        for facts, self.sent in ordered:
            self._hear_status(facts)
            self._hear(facts)

    def _hear_status(self, facts: Facts) -> None:
        is_on = facts.trigger in ("S12", "S13") or facts.status or facts.in_room
        if facts.cancels:
            if facts.trigger in CANCELLATIONS or not self.cancelled:
                self.cancelled, self.cancellations = self.sent, self.cancellations + 1
        elif is_on:  # a mere note on a case that is cancelled does not bring it back
            had, self.cancelled = self.statuses, None
            self.statuses = {} if facts.status == "booked" else dict(had)
            self.statuses.pop("waitlist", None)
            if facts.status:
                self.statuses[facts.status] = had.get(facts.status, self.sent)

    def _names_in(self, facts: Facts) -> dict[str, str]:
        """The case's own room, surgeon and procedure, of those that the message speaks of."""
        found = {}
        for key, values in self._several.items():
            given, more = getattr(facts, key), (facts.further or {}).get(key, [])
            gone = (facts.removed or {}).get(key, [])
            if given is not None or more or gone:
                kept = [one for one in values if one not in gone] if given is None else [given]
                values[:] = dict.fromkeys([*kept, *more])
                is_room = key == "room"
                found[key] = self._translator.theatre_among(values) if is_room else [*values, ""][0]
        return found

    def _hear(self, facts: Facts) -> None:
        news = facts.model_dump(exclude_none=True) | self._names_in(facts)
        for role in (role for role in _UNDERSTOOD if role in news):
            self.unknown.pop(role, None)
            if news[role] and not self._translator.knows(role, news[role]):
                value = news.pop(role)
                if not (role == "service" and facts.service_may_be_a_code):
                    self.unknown[role] = Unknown(role, value)
        for key in ("in_room", "out_of_room"):
            if news.get(key, "") not in ("", getattr(self.facts, key)):
                self._heard_at[key] = self.sent
        if news.get("priority", self.facts.priority) != self.facts.priority:
            self.priority_since = self.sent
        if news.get("in_room", self.facts.in_room) or "started" in self.statuses:
            # From here on, a system may overwrite the booking with what happens.
            self.where = news.get("room") or self.where
            is_first_word = facts.trigger == "S12" and self.sent == self.first_sent
            news["room"] = news.get("room") if is_first_word else self.facts.room
            news["start"] = self.facts.start or news.get("start")
        self.facts = self.facts.model_copy(update=news)

    def _likeliest(self, key: str) -> list[datetime]:
        """Of a repeated hour's two readings, the second only if it was reported then."""
        readings = instants(getattr(self.facts, key), self._zone)
        since = self._heard_at[key] - readings[-1] if readings else None
        is_live = since is not None and -5 * MINUTE <= since < LIVE
        return readings[::-1] if is_live else readings

    def progress(self) -> tuple[datetime | None, datetime | None]:
        """When it went in and came out. Failing a time, a status tells by when it had."""
        outs = self._likeliest("out_of_room") or [*filter(None, [self.statuses.get("complete")])]
        ins = self._likeliest("in_room") or [*filter(None, [self.statuses.get("started")])]
        pairs = ((came, left) for came in ins for left in outs if came <= left)
        return next(pairs, (next(iter(ins), None), next(iter(outs), None)))
