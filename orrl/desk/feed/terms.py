"""From a site's names for rooms, services, surgeons and priorities to the scenario's."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from orrl.caselog.lists.daylist import name_place
from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.caselog.stored.type_rules import as_edited, assign_types, type_rules
from orrl.caselog.tables.labels import label_key
from orrl.caselog.tables.vocabulary import urgency_of
from orrl.desk.day.wider_scenario import stand_ins
from orrl.desk.feed.message import Facts
from orrl.desk.feed.site_map import IGNORED, SiteMap, services_of
from orrl.scenario import URGENCIES, Scenario

# From HL7's table of priorities: stat, as soon as possible, routine and pre-operative.
_PRIORITIES = {"s": "emergency", "stat": "emergency", "a": "urgent", "asap": "urgent"}
_PRIORITIES |= {"r": "elective", "p": "elective"}


class Unknown(NamedTuple):
    role: str  # room, service or priority
    value: str


class Terms(NamedTuple):
    """None is what the messages do not say, or say in words that are `unknown`."""

    room: str | None
    type: str | None
    urgency: str | None
    surgeon: str | None
    expected_minutes: float | None
    unknown: list[Unknown]
    is_ours: bool


class Translator:
    def __init__(
        self,
        scenario: Scenario,
        suite_files: SuiteFiles,
        site: SiteMap,
        aliases: Mapping[Unknown, str],
    ) -> None:
        """`aliases` were chosen at the desk. The map goes before them."""
        self._scenario, self._suite_files = scenario, suite_files
        tables: dict[str, Mapping[str, str]] = {
            "room": site.rooms,
            "service": site.services,
            "surgeon": site.surgeons,
            "priority": site.priorities,
        }
        self._names = {(role, label_key(value)): name for (role, value), name in aliases.items()}
        for role, table in tables.items():
            self._names |= {(role, label_key(value)): name for value, name in table.items()}
        self.choices = {
            "room": scenario.room_names,
            "service": services_of(scenario),
            "priority": list(URGENCIES),
        }
        self._typed = lru_cache(4096)(self._type_and_length)

    def knows(self, role: str, value: str) -> bool:
        """A calibrated scenario may have a type for any service that is rare."""
        rules = type_rules(self._scenario).values() if self._scenario.log else ()
        takes_any = role == "service" and any(not rule.in_log.groups for rule in rules)
        return takes_any or self.ours(role, value) is not None

    def theatre_among(self, places: Sequence[str]) -> str:
        """A message may also name a holding bay, or the like. Empty if it names nothing."""
        ranks = {IGNORED: 2, None: 1}
        return min(places, key=lambda one: ranks.get(self.ours("room", one), 0), default="")

    def ours(self, role: str, value: str) -> str | None:
        name = self._names.get((role, label_key(value)))
        if name == IGNORED:
            return name
        if role == "priority":
            return name or _PRIORITIES.get(label_key(value)) or urgency_of(label_key(value))
        place = name_place(name or value, self.choices[role])
        return self.choices[role][place] if place >= 0 else None

    def _surgeon(self, given: str) -> str:
        """One that the scenario lacks is a visitor, under the site's own name."""
        name = self._names.get(("surgeon", label_key(given))) or given
        return self._suite_files.pseudonyms([name], self._scenario)[name] or name

    def of(self, facts: Facts) -> Terms:
        given = {role: value for role in self.choices if (value := getattr(facts, role))}
        ours = {role: self.ours(role, value) for role, value in given.items()}
        surgeon = self._surgeon(facts.surgeon) if facts.surgeon else None
        urgency, kind, expected = ours.get("priority"), None, None
        if facts.service and ours["service"] != IGNORED:
            kind, expected = self._typed(
                ours["service"] or facts.service,
                urgency or "elective",
                (facts.procedure_code or facts.procedure or "", facts.procedure or ""),
                surgeon or "",
                facts.minutes,
            )
            ours["service"] = kind
        if kind:
            own = kind if kind in stand_ins(self._scenario) else self._scenario.types[kind].urgency
            urgency = max(own, urgency or own, key=URGENCIES.index)
        unknown = [Unknown(role, given[role]) for role, name in ours.items() if name is None]
        is_ours = IGNORED not in ours.values()
        return Terms(ours.get("room"), kind, urgency, surgeon, expected, unknown, is_ours)

    def _type_and_length(
        self,
        service: str,
        urgency: str,
        procedure: tuple[str, str],
        surgeon: str,
        minutes: float | None,
    ) -> tuple[str | None, float | None]:
        """As a list's row would be typed. An urgent case may borrow its service's elective type."""
        scenario, rules = self._scenario, type_rules(self._scenario)
        named = [r.urgency for r in rules.values() if service in r.in_log.groups]
        if scenario.log is None or (not named and service in self.choices["service"]):
            return (service if service in self.choices["service"] else None), None
        level = URGENCIES.index(urgency)
        if named:
            level = level if level in named else min(named)
        elif not any(rule.urgency == level and not rule.in_log.groups for rule in rules.values()):
            return None, None
        row = {"group": service, "urgency": level, "pseudonym": surgeon, "booked_minutes": minutes}
        row |= {"procedure": procedure[0], "procedure_text": procedure[1]}
        cases = pd.DataFrame([row]).astype({"booked_minutes": float})
        model = self._suite_files.model
        expected = model.predict(cases)["mean"] if model else cases["booked_minutes"]
        types = assign_types(cases.assign(expected=expected), rules)
        length = round(float(as_edited(expected, types, scenario).iloc[0]), 1) if model else None
        return list(rules)[types.iloc[0]], length

    def likeliest_type(self, room: str | None, urgency: str, minutes: float | None) -> str:
        """For a case without a service: the type of nearest length that its room takes."""
        scenario = self._scenario
        if urgency in stand_ins(scenario):
            return urgency

        def distance(name: str) -> tuple[bool, bool, float]:
            kind = scenario.types[name]
            fits = room is None or scenario.room_names.index(room) in scenario.rooms_for(name)
            gap = abs(kind.usual_booking - minutes) if minutes else -kind.cases_a_day
            return kind.urgency != urgency, not fits, gap

        return min(scenario.types, key=distance)
