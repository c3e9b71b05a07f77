"""A site's map: where its messages have each field, and what it calls things."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from orrl.caselog.lists.daylist import name_place
from orrl.desk.day.state import place_among
from orrl.desk.day.wider_scenario import stand_ins
from orrl.desk.history.events import Urgency
from orrl.errors import InputError
from orrl.scenario import Scenario
from orrl.scenario.fields import Section, read_toml, validated

# No other segment is parsed, but for a Z segment that the map names.
SEGMENTS = ("MSH", "SCH", "TQ1", "RGS", "AIS", "AIL", "AIP", "AIG", "OBX")
IGNORED = ""  # as a room's or a service's name: its cases are not this suite's
PLACE = re.compile(r"([A-Z][A-Z0-9]{2})[-.]([1-9]\d?)(?:\.([1-9]\d?))?(?:\.([1-9]\d?))?")


def _place(text: str) -> str:
    text = text.strip().upper()
    if not PLACE.fullmatch(text):
        raise ValueError(f"'{text}' is not a place in a message. Write it like \"AIL-3.2\"")
    if not (text[:3] in SEGMENTS or text.startswith("Z")):
        raise ValueError(
            f"{text[:3]} may describe the patient, so it is never read. Use a Z segment or one of "
            f"{', '.join(SEGMENTS)}"
        )
    return text


def _listed(value: object) -> object:
    return ([value] if value else []) if isinstance(value, str) else value


Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Places = Annotated[tuple[Annotated[str, AfterValidator(_place)], ...], BeforeValidator(_listed)]


class Fields(Section):
    """Each is read from the first of its places that is filled in."""

    case: Annotated[Places, Field(min_length=1)] = ("SCH-2", "SCH-1")
    issuer: Places = ("SCH-2.2", "SCH-1.2")  # in the same field as the case
    occurrence: Places = ("SCH-3",)
    status: Places = ("SCH-25.1", "SCH-25.2")
    start: Places = ("SCH-11.4", "AIS-4", "TQ1-7")
    length: Places = ("SCH-9", "AIS-7", "TQ1-6")
    length_unit: Places = ("SCH-10", "AIS-8", "TQ1-6.2")  # in the same segment as the length
    procedure: Places = ("AIS-3.2", "AIS-3.1")
    procedure_code: Places = ("AIS-3.1",)
    service: Places = ("AIS-3.4",)
    room: Places = ("AIL-3.2", "AIL-3.1")
    surgeon: Places = ("AIP-3.1", "AIP-3.2")
    surgeon_role: Places = ("AIP-4.1", "AIP-4.2")
    priority: Places = ("TQ1-9", "SCH-11.6")
    milestone: Places = ("OBX-3.1", "OBX-3.2")
    milestone_time: Places = ("OBX-5",)
    in_room: Places = ()  # for a site that has these times in fields of their own
    out_of_room: Places = ()

    def for_version(self, minor: int) -> Self:
        """From version 2.5 on TQ1 rules, unless the site's map says where to look."""
        keys = {"start", "length"} - self.model_fields_set if minor >= 5 else ()
        places = {key: getattr(self, key) for key in keys}
        return self.model_copy(update={key: (of[-1], *of[:-1]) for key, of in places.items()})


class Milestones(Section):
    in_room: Names = ("In Room",)
    out_of_room: Names = ("Out of Room",)


class SiteMap(Section):
    format_version: Literal[1] = 1
    unit: Literal["seconds", "minutes", "hours"] | None = None  # of a length that states none
    local_times: bool = False  # whatever offset the header has
    takes_training: bool = False
    surgeon_roles: Names = ()  # the default is any that is "primary", or has "surg" in it
    fields: Fields = Fields()
    milestones: Milestones = Milestones()
    rooms: dict[str, str] = Field(default_factory=dict)
    services: dict[str, str] = Field(default_factory=dict)
    surgeons: dict[str, str] = Field(default_factory=dict)
    priorities: dict[str, Urgency] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _milestones_differ(self) -> Self:
        for name in set(self.milestones.in_room) & set(self.milestones.out_of_room):
            raise ValueError(f"milestones: '{name}' cannot be both in and out. Remove one")
        return self

    @property
    def segments(self) -> set[str]:
        return {*SEGMENTS, *(place[:3] for _, places in self.fields for place in places)}


def services_of(scenario: Scenario) -> list[str]:
    """What a message may name: a type, or a service that the log had."""
    groups = (g for kind in scenario.types.values() if kind.in_log for g in kind.in_log.groups)
    return list(dict.fromkeys([*groups, *scenario.types, *stand_ins(scenario)]))


def load_site_map(path: Path | None, scenario: Scenario) -> SiteMap:
    if path is None:
        return SiteMap()
    data = read_toml(path)
    if isinstance(version := data.get("format_version"), int) and version > 1:
        raise InputError(f"{path}: written for a newer orrl. Upgrade to read it.")
    site = validated(SiteMap, data, path)
    site = site.model_copy(update={"unit": site.unit or "minutes"})  # as a map has always meant
    for table, known in (("rooms", scenario.room_names), ("services", services_of(scenario))):
        for theirs, ours in getattr(site, table).items():
            try:
                if ours != IGNORED and name_place(ours, known) < 0:
                    place_among(table[:-1], ours, known)
            except InputError as error:
                raise InputError(f"{path}: {table}.{theirs}: {error}") from None
    return site
