"""A visit's story in the desk's terms: its names, its times and its day, and what is amiss."""

from datetime import date, datetime

from orrl.desk.feed.story import Story, instants
from orrl.desk.feed.tables import Unplaced
from orrl.desk.feed.terms import Translator
from orrl.desk.history.clock import CLOCK_SKEW, DAY, MINUTE, NEAR, day_at
from orrl.desk.log.journal import Journal
from orrl.scenario.fields import clock_minutes


class Reading:
    """`day` and `start` are where the story has the case booked, as far as it says."""

    def __init__(self, desk: Journal, translator: Translator, story: Story) -> None:
        self._desk, self.story, self._wall = desk, story, desk.wall_instant()
        room = story.facts.room or story.where
        self.terms = translator.of(story.facts.model_copy(update={"room": room}))
        self.where = translator.ours("room", story.where) if story.where else None
        self.is_urgent = self.terms.urgency not in (None, "elective")
        self.problems = [
            Unplaced(problem=f"The desk does not know the {role} '{name}'.", role=role, value=name)
            for role, name in (*story.unknown.values(), *self.terms.unknown)
        ]
        self.came, self.left = self._progress()
        self.start = self._booked_start()
        # A message may come after the time that it books. An elective's old time is no request.
        booked = self.start if story.priority_since == story.first_sent else None
        self.asked = min(filter(None, (story.priority_since, self.came, booked, self._wall)))
        self.day = self.day_of(self._booked_moment())

    def note(self, problem: str, may_pass: bool = False) -> None:
        self.problems.append(Unplaced(problem=problem, may_pass=may_pass))

    def day_of(self, moment: datetime) -> date:
        return day_at(self._desk.scenario, moment, self._desk.zone)

    def _progress(self) -> tuple[datetime | None, datetime | None]:
        """When it was wheeled in and out, leaving out what is still to come."""
        times = self.story.progress()
        limit = self._wall and self._wall + CLOCK_SKEW * MINUTE
        came, left = (None if limit and time and time > limit else time for time in times)
        if (came, left) != times:
            text = "It has a time that is still to come. Check both clocks and their time zones."
            self.note(text, may_pass=True)
        return came, left if came == times[0] else None

    def _booked_start(self) -> datetime | None:
        """Midnight stands for a date without a time, which is taken as that day's beginning."""
        text, hours = self.story.facts.start or "", self._desk.scenario.day
        if clock_minutes(hours.start) + hours.length_minutes <= DAY:
            text = text.replace("T00:00:00", f"T{hours.start}") if len(text) == 19 else text
        return next(iter(instants(text, self._desk.zone)), None)

    def _booked_moment(self) -> datetime:
        if not self.is_urgent:
            return self.start or self.came or self.asked
        moment = max(self.asked, self.start or self.asked)
        # An emergency is wanted now, even if it is booked for after the handover.
        is_wanted = self.terms.urgency == "emergency" and moment - self.asked < NEAR * MINUTE
        return self.asked if is_wanted else moment
