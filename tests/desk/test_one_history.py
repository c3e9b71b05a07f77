"""Random messages, lists, entries, undoing, days and restarts, against the stated rule.

For a long run: ORRL_SEQUENCES=10000 pytest -n 2 tests/desk/test_one_history.py
"""

import os
import random
from collections import Counter
from datetime import datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import pytest

from orrl.desk.advice import picture
from orrl.desk.feed.intake import Intake
from orrl.desk.history.events import AnyEvent
from orrl.desk.history.refusals import Impossible
from orrl.desk.log.store import Store
from orrl.desk.service.desk import Desk
from orrl.desk.web.screens import Screens
from orrl.planning import day_source
from orrl.policies.rules import untuned
from tests.desk.agreement import agreed_board
from tests.desk.conftest import DAY
from tests.desk.messages import siu
from tests.desk.stated_rule import Record, Saying, day_of
from tests.support import fixed, hourly

SEQUENCES, PARTS, STEPS = int(os.environ.get("ORRL_SEQUENCES", 60)), 4, 24
ROOMS, SURGEONS, PRIORITIES = "XY", "ST", {"R": "elective", "A": "urgent", "S": "emergency"}
LENGTH = {"law": "empirical", "minutes": [40, 60, 80]}


@cache
def source():
    hip = fixed("elective", 1, cases_a_day=2, unserved_cost=10) | {"duration": LENGTH}
    types = {"hip": hip, "bleed": fixed("emergency", 1, arrivals_per_hour=0.05)}
    rooms, surgeons = ({name: {} for name in names} for names in (ROOMS, SURGEONS))
    return day_source(hourly(types, rooms, 10, day={"slot_minutes": 10}, surgeons=surgeons))


def stamp(moment):
    return f"{moment:%Y%m%d%H%M}" if moment else ""


class Sequence:
    """Each step does one thing to the desk and to the model, or gives False if it cannot."""

    def __init__(self, seed):
        self.random, self.store = random.Random(seed), Store(None)
        self.policy = untuned(self.random.choice(["projected", "atcs", "coordinator"]))
        self.now, self.records = (
            datetime.combine(DAY, time(8)),
            {name: Record(name) for name in "ABC"},
        )
        self.over = []  # visits whose references have been used again
        self.restart()

    @property
    def today(self):
        return day_of(self.now)

    def restart(self, _=None):
        self.desk = Desk(source(), self.policy, self.store, lambda: self.now, zone=ZoneInfo("UTC"))
        self.intake, self.screens = Intake(self.desk), Screens(self.desk)
        self.intake.try_again()

    def next_day(self, _):
        self.now = datetime.combine(self.today + timedelta(1), time(self.random.choice([7, 9])))
        self.desk.note_that_it_runs()  # as its upkeep does

    def slot_on(self, day):
        return datetime.combine(day, time(self.random.choice([9, 11, 13])))

    def post(self, day, **event):
        entry, _ = self.desk.record(day, AnyEvent.model_validate(event).root)
        return entry.day, entry.number

    def by_hand(self, record, facts, kind, **fields):
        where = self.post(record.day(self.today), kind=kind, case=record.name, **fields)
        record.sayings.append(Saying("hand", facts, *where))

    def is_on(self, record, *statuses):
        day = record.day(self.today)
        return day is not None and day >= self.today and record.status() in statuses

    def listed(self, record):
        """A list adds the case, or gives its row again with one change or none."""
        rows = [
            saying for saying in record.sayings if saying.source == "list" and saying.is_booking
        ]
        is_dropped = self.is_on(record, "cancelled") and rows
        if record.sayings and not (self.is_on(record, "waiting") or is_dropped):
            return False
        day = record.day(self.today) or self.today + timedelta(self.random.choice([0, 0, 1]))
        if record.is_urgent() or (rows and rows[-1].day != day):
            return False
        fresh = self.booking(day)
        key = self.random.choice(list(fresh))
        row = (
            rows[-1].facts | {key: fresh[key]} if rows else fresh | {"cancelled": None, "day": day}
        )
        case = {"case": record.name, "type": "hip", "start": f"{row['start']:%H:%M}"}
        case |= {"room": row["room"], "surgeon": row["surgeon"], "booked_minutes": row["minutes"]}
        where = self.post(day, kind="list_revised", cases=[case])
        record.sayings.append(Saying("list", row, *where, is_booking=True))

    def dropped(self, record):
        if not self.is_on(record, "waiting") or record.is_urgent():
            return False
        day = record.day(self.today)
        where = self.post(day, kind="list_revised", dropped=[record.name])
        record.sayings.append(Saying("list", {"cancelled": day}, *where))

    def booking(self, day):
        pick = self.random.choice
        return {
            "start": self.slot_on(day),
            "room": pick(ROOMS),
            "surgeon": pick(SURGEONS),
            "minutes": pick([50, 70]),
        }

    def send(self, record, trigger, **fields):
        said = {key: stamp(v) if isinstance(v, datetime) else v for key, v in fields.items()}
        message = siu(record.name, stamp(self.now), trigger, service="hip", **said)
        entries = self.intake.receive(message).entries
        assert self.random.random() < 0.8 or self.intake.receive(message).is_repeat
        return {entry.event.kind: (entry.day, entry.number) for entry in entries}

    def can_be_fed(self, record):
        return bool(
            record.story
            or not record.sayings
            or self.is_on(record, "waiting", "running", "cancelled")
        )

    def booked(self, record):
        """The feed's first message says everything, and each later one a part."""
        if record.status() not in ("waiting", "cancelled") or not self.can_be_fed(record):
            return False
        fields = self.booking(self.today + timedelta(self.random.choice([0, 0, 1, 2])))
        fields["priority"] = self.random.choice("RRRAS")
        if record.story:
            fields = {
                key: fields[key]
                for key in self.random.sample(list(fields), self.random.randint(0, 2))
            }
        story = record.story
        if fields.get("priority", story.get("priority")) != story.get("priority"):
            story["regraded"] = self.now
        made = self.send(record, "S13" if story.get("start") else "S12", **fields)
        story |= fields
        facts = {key: story[key] for key in ("start", "room", "surgeon", "minutes")}
        facts |= {"urgency": PRIORITIES[story["priority"]], "cancelled": None}
        booked = (
            story["start"] if story["regraded"] == story.setdefault("first", self.now) else self.now
        )
        facts["asked"] = min(story["regraded"], booked) if story["priority"] != "R" else None
        moment = max(story["start"], facts["asked"] or story["start"])
        is_wanted_now = story["priority"] == "S" and moment - facts["asked"] < timedelta(hours=12)
        facts["day"] = day_of(facts["asked"] if is_wanted_now else moment)
        record.sayings.append(Saying("feed", facts, *made.get("booked", (None, 0)), True))

    def booked_again(self, record):
        if not (record.story and record.status() == "done"):
            return False
        self.over.append(record)
        record = self.records[record.name] = Record(record.name)
        self.next_day(record)
        self.now = self.now.replace(hour=7)
        fields = self.booking(self.today)
        made = self.send(record, "S12", priority="R", **fields)
        record.story = fields | {"priority": "R", "regraded": self.now, "first": self.now}
        facts = fields | {
            "urgency": "elective",
            "cancelled": None,
            "asked": None,
            "day": self.today,
        }
        record.sayings.append(Saying("feed", facts, *made["booked"], True))

    def cancelled_by_the_feed(self, record):
        if not record.story or record.status() != "waiting":
            return False
        day = record.day(self.today)
        record.sayings.append(
            Saying("feed", {"cancelled": day}, *self.send(record, "S15")["cancelled"])
        )

    def went_in(self, record):
        known = record.facts()
        if not record.story or known.get("in_room") or record.status() == "done":
            return False
        if known.get("began_on", self.today) != self.today:
            return False  # which would be another visit
        room = self.random.choice(["", *ROOMS])
        made = self.send(record, "S14", came=self.now, room=room)
        facts = {"in_room": self.now, "theatre": room or known.get("theatre") or known["room"]}
        is_elsewhere = facts["theatre"] != known.get("theatre")
        facts |= {"began_on": self.today} if is_elsewhere else {}
        record.sayings.append(Saying("feed", facts, *made["in_room"]))

    def came_out(self, record):
        known = record.facts()
        if record.status() != "running" or self.now - known.get("in_room", self.now) > timedelta(1):
            return False
        if known.get("in_room") and self.random.random() < 0.7:
            where = self.send(record, "S14", left=self.now)["finished"]
            facts = {"left": self.now, "left_on": day_of(known["in_room"])}
            return record.sayings.append(Saying("feed", facts, *where))
        if not self.is_in_sight(record):
            return False
        self.by_hand(record, {"left": self.now, "left_on": self.today}, "finished")

    def is_in_sight(self, record):
        """A case that never left its room is not carried on once another has had that room."""
        case = self.desk.log(self.today).whole.cases.get(record.name)
        return case is not None and case.status == "running"

    def started(self, record):
        if not self.is_on(record, "waiting") or record.day(self.today) != self.today:
            return False
        room = self.random.choice(ROOMS)
        self.by_hand(
            record, {"theatre": room, "began_on": self.today}, "started", room=room, anyway=True
        )

    def arrived(self, record):
        if record.sayings:
            return False
        urgency = self.random.choice(list(PRIORITIES.values()))
        where = self.post(self.today, kind="arrived", case=record.name, type="hip", urgency=urgency)
        facts = {"day": self.today, "urgency": urgency, "asked": self.now}
        record.sayings.append(Saying("hand", facts, *where))

    def changed(self, record):
        if not self.is_on(record, "waiting"):
            return False
        known, pick, day = record.facts(), self.random.choice, record.day(self.today)
        room, surgeon, pin = pick(ROOMS), pick([*SURGEONS, None]), pick([True, False])
        until = datetime.combine(day, time(17, 5)) if pick([True, False]) else None
        choices = [
            ({"surgeon": surgeon}, "described", {"surgeon": surgeon, "cleared": ["surgeon"]}),
            ({"length": 90}, "described", {"expected_minutes": 90}),
            ({"cancelled": day}, "cancelled", {}),
        ]
        if (known.get("hold") or self.now) > max(self.now, datetime.combine(day, time(6))):
            choices += [({"hold": None}, "released", {})] * 2
        elif not until or until > self.now:
            choices += [({"hold": until or datetime.max}, "held", {"until": until and "17:05"})] * 2
        if room != known.get("room"):
            move = {"room": room, "pin": pin, "anyway": True}
            choices += [({"room": room, "pin": pin, "moved": True}, "moved", move)] * 2
        if known.get("room"):
            choices.append(
                ({"pin": not known.get("pin")}, "unpinned" if known.get("pin") else "pinned", {})
            )
        if day == self.today and (urgency := pick(list(PRIORITIES.values()))) != known.get(
            "urgency", "elective"
        ):
            choices += [
                ({"urgency": urgency, "asked": self.now}, "urgency_changed", {"urgency": urgency})
            ] * 2
        facts, kind, fields = pick(choices)
        self.by_hand(record, facts, kind, **fields)

    def undone(self, record):
        """Any entry but the one that brought the case, or the feed's first. Or it is restored."""
        firsts = record.sayings[:1] + [one for one in record.sayings if one.source == "feed"][:1]
        others = [one for one in record.sayings if one.number and not any(one is f for f in firsts)]
        others = [one for one in others if one.source != "feed" or "theatre" not in one.facts]
        if not others or record.facts().get("in_room") or record.status() == "done":
            return False
        saying = self.random.choice(others)
        if (saying.is_undone and "theatre" in saying.facts) or "left" in saying.facts:
            return False
        number = saying.is_undone or saying.number
        try:
            _, undoing = self.post(saying.day, kind="undone", entry=number)
        except Impossible:
            assert record.status() == "running"  # which would be left in no room, or another's
            return False
        saying.is_undone = not saying.is_undone and undoing

    def step(self):
        moves = (
            ["booked"] * 6 + ["changed"] * 7 + ["listed"] * 3 + ["undone"] * 3 + ["came_out"] * 2
        )
        moves += ["dropped", "arrived", "cancelled_by_the_feed", "went_in", "started"]
        moves += ["booked_again", "next_day", "restart"]
        self.now += timedelta(minutes=self.random.choice([1, 5, 20]))
        while (
            getattr(self, move := self.random.choice(moves))(
                self.records[self.random.choice("ABC")]
            )
            is False
        ):
            pass
        return move

    def expected(self, record, day):
        known, status = record.facts(), record.status()

        def minute(moment):
            return (moment - datetime.combine(day, time())) / timedelta(minutes=1)

        found = {
            "status": status,
            "urgency": known.get("urgency", "elective"),
            "planned_room": known.get("room"),
            "surgeon": known.get("surgeon"),
            "is_pinned": bool(known.get("pin") and known.get("room")),
            "expected_minutes": known.get("length") or known.get("minutes") or 60,
        }
        if status == "waiting":
            now = self.now if day == self.today else datetime.combine(day, time(8))
            found |= {"is_held": (known.get("hold") or now) > now} if day >= self.today else {}
            found |= {"due": minute(known["asked"])} if record.is_urgent() else {}
        found |= {"room": known["theatre"]} if known.get("theatre") else {}
        found |= {"in_room": minute(known["in_room"])} if known.get("in_room") else {}
        return found | ({"end": minute(known["left"])} if status == "done" else {})

    def check(self):
        records = [one for one in (*self.over, *self.records.values()) if one.day(self.today)]
        days = {self.today, *(record.day(self.today) for record in records)}
        boards = {day: agreed_board(self.screens, day) for day in sorted(days)}
        unexplained = {
            (day, one["case"])
            for day, board in boards.items()
            for one in board["cases"]
            if day >= self.today and one["status"] != "cancelled"
        }
        for record in records:
            day = record.day(self.today)
            expected = self.expected(record, day)
            alike = [one for one in boards[day]["cases"] if one["case"].split()[0] == record.name]
            found = [
                one["case"] for one in alike if {key: one[key] for key in expected} == expected
            ]
            if not found and record.status() == "running" and self.has_lost_its_room(record):
                continue
            assert found, (record, expected, alike)
            unexplained -= {(day, name) for name in found}
        assert not unexplained

    def has_lost_its_room(self, record):
        ours = record.facts()
        others = (one.facts() for one in (*self.over, *self.records.values()) if one is not record)
        return any(
            one.get("theatre") == ours["theatre"]
            and ours["began_on"] <= one["began_on"] < self.today
            for one in others
        )


@pytest.mark.parametrize("part", range(PARTS))
def test_the_desk_keeps_to_the_stated_rule_and_its_views_agree(part, monkeypatch):
    monkeypatch.setattr(picture, "FUTURES", 20)
    made = Counter()
    for seed in range(part, SEQUENCES, PARTS):
        sequence, moves = Sequence(seed), []
        try:
            for _ in range(STEPS):
                moves.append(sequence.step())
                sequence.check()
        except Exception as error:
            error.add_note(f"Seed {seed}, after {moves}")
            raise
        finally:
            sequence.store.close()
        made.update(moves)
    assert len(made) >= 12, made
