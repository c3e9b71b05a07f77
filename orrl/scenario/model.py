"""A suite and its cases: a description that has passed every check."""

from typing import Self

from pydantic import model_validator

from orrl.scenario.consistency import check_consistency
from orrl.scenario.costs import COSTS, Costs
from orrl.scenario.description import Description
from orrl.scenario.fields import Section
from orrl.scenario.sections import CaseType, DaySettings, Room

FORMAT_VERSION = 1

# The keys that tell no two rooms apart, nor two cases of one type. Any key that is not here, a new
# one included, turns off the shortcuts that rely on that.
_KEYS_THAT_KEEP_CASES_ALIKE: dict[type[Section], str] = {
    Description: "format_version name description rooms day costs types plan targets log",
    DaySettings: "start length_minutes slot_minutes turn_order",
    Costs: "earliness",
    CaseType: "urgency duration utility force_after_minutes setup_minutes setup_minutes_after "
    "turnover_minutes recovery_minutes cases_a_day arrivals_per_hour batch booked_minutes in_log",
    Room: "",
}


def _keeps_cases_alike(section: Section, kind: type[Section]) -> bool:
    harmless = _KEYS_THAT_KEEP_CASES_ALIKE[kind].split()
    harmless += [cost.key for cost in COSTS.values() if not cost.tells_cases_apart]
    return all(
        key in harmless or getattr(section, key) == field.get_default(call_default_factory=True)
        for key, field in kind.model_fields.items()
    )


class Scenario(Description):
    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_consistency(self)
        return self

    @property
    def cases_are_interchangeable(self) -> bool:
        """Whether, as in the paper, all rooms are alike and so are all cases of one type."""
        tables = [self.day, self.costs, *self.types.values(), *self.room_table.values()]
        are_alike = (_keeps_cases_alike(table, type(table)) for table in tables)
        return _keeps_cases_alike(self, Description) and all(are_alike)

    def with_turn_order(self, order: str) -> Self:
        return self.model_copy(update={"day": self.day.model_copy(update={"turn_order": order})})

    def with_steady_demand(self) -> Self:
        """The same, but no case arrives after its present end, however long the day is made."""
        begins, ends, types = self.day.start, self.clock(self.slots), dict(self.types)
        for name, kind in types.items() if self.day.length_minutes < 1440 else ():
            if rates := kind.arrivals_per_hour:
                table = sorted((rates if isinstance(rates, dict) else {begins: rates}).items())
                at_dawn = [table[-1], *(pair for pair in table if pair[0] <= begins)][-1][1]
                within = {
                    at: n for at, n in table if self.minutes_into_day(at) < self.day.length_minutes
                }
                steady = {begins: at_dawn} | within | {ends: 0.0}
                types[name] = kind.model_copy(update={"arrivals_per_hour": steady})
        return self.model_copy(update={"types": types})

    is_plain = cases_are_interchangeable  # its released name
