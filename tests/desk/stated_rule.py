"""The rule in docs/desk.md, written again without the product's code, for a handful of cases.

Times are datetimes. A saying is what one entry said: its source, and its facts.
"""

from dataclasses import dataclass, field
from datetime import timedelta

RANK = {"elective": 0, "urgent": 1, "emergency": 2}


def day_of(moment):
    return (moment - timedelta(hours=6)).date()


@dataclass
class Saying:
    source: str
    facts: dict
    day: object  # whose log has it
    number: int
    is_booking: bool = False
    is_undone: bool = False


@dataclass
class Record:
    name: str
    sayings: list = field(default_factory=list)
    story: dict = field(default_factory=dict)  # the latest of each field in the feed's messages

    def facts(self):
        known, last, booked = {}, {"list": {}, "feed": {}}, {}
        for saying in self.sayings:
            if saying.is_undone and saying.source != "feed":
                continue
            news = dict(saying.facts)
            if saying.source != "hand":
                own = last[saying.source]
                if saying.is_booking:
                    news = {k: v for k, v in news.items() if own.get(k) != v != booked.get(k)}
                own.update(saying.facts)
                if saying.is_undone:
                    continue
                booked.update(news)
                news |= {"cancelled": None, "day": saying.facts["day"]} if "start" in news else {}
                booked.update({key: news[key] for key in news.keys() & {"day"}})
                news |= {"length": None} if "minutes" in news else {}
            self._take(known, news, saying)
        return known

    @staticmethod
    def _take(known, news, saying):
        old = known.get("urgency", "elective")
        if "moved" in news and not news["pin"] and known.get("room") == news["room"]:
            news["pin"] = known.get("pin")
        if "urgency" in news and saying.source == "hand":
            known["least"] = news["urgency"]
            known["raised_on"] = saying.day if news["urgency"] != "elective" else None
        elif "urgency" in news:
            news["urgency"] = max(news["urgency"], known.get("least", "elective"), key=RANK.get)
        if old == "elective" != news.get("urgency", old):
            known |= {"pin": None, "asked": saying.facts["asked"]}
        elif news.get("asked") and known.get("asked"):
            known["asked"] = min(news["asked"], known["asked"])
        known |= {key: value for key, value in news.items() if key != "asked"}

    def status(self):
        known = self.facts()
        if known.get("theatre"):
            return "done" if known.get("left") else "running"
        return "cancelled" if known.get("cancelled") else "waiting"

    def is_urgent(self):
        return self.facts().get("urgency", "elective") != "elective"

    def day(self, today):
        """On which it is to be seen. None if nothing has put it on any."""
        known, status = self.facts(), self.status()
        if "day" not in known:
            return None
        if status == "done":
            return known["left_on"]
        day = known["day"]
        if known.get("raised_on"):
            day = min(day, known["raised_on"])
        if status == "cancelled":
            return max(day, known["cancelled"]) if self.is_urgent() else day
        return today if status == "running" else max(day, today) if self.is_urgent() else day
