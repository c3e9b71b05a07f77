"""A world that differs from the scenario that everyone believes in."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from orrl.errors import InputError
from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.fields import Section, validated
from orrl.scenario.model import Scenario

# The keys of a type that say what chance does with it. The others are rules, prices and plans.
_CHANCES = ("duration", "arrivals_per_hour", "batch", "cancel_chance")
MOST_KEYS_NAMED = 5


def _factors(lowest: float, highest: float) -> BeforeValidator:
    def as_range(given: Any) -> tuple[float, float]:
        ends = given.split(":") if isinstance(given, str) else given
        ends = ends if isinstance(ends, list | tuple) else [ends]
        try:
            numbers = [float(str(end)) for end in ends]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 2):
            raise ValueError(f"write a factor as 1.2, or a range as 0.8:1.3, not {given!r:.60}")
        if not lowest <= numbers[0] <= numbers[-1] <= highest:
            raise ValueError(
                f"{given!r:.60} is out of range. Use factors from {lowest:g} to {highest:g}, the "
                "lower first"
            )
        return numbers[0], numbers[-1]

    return BeforeValidator(as_range)


class Shift(Section):
    """Each day draws each factor evenly from its range."""

    lengths: Annotated[tuple[float, float], _factors(0.1, 5)] = (1, 1)
    spread: Annotated[tuple[float, float], _factors(0, 4)] = (1, 1)
    arrivals: Annotated[tuple[float, float], _factors(0, 10)] = (1, 1)
    cancellations: Annotated[tuple[float, float], _factors(0, 100)] = (1, 1)

    @property
    def changes(self) -> dict[str, tuple[float, float]]:
        return {name: ends for name, ends in self if ends != (1, 1)}

    def __bool__(self) -> bool:
        return bool(self.changes)


AnyShift = Shift | Mapping[str, Any] | str | Iterable[str]


def load_shift(given: AnyShift | None, source: object = "shift") -> Shift:
    """From a table, or from NAME=FACTOR as it is typed after --shift."""
    if given is None or isinstance(given, Shift | Mapping):
        return validated(Shift, dict(given or {}), source)
    table: dict[str, str] = {}
    for text in given if isinstance(given, list | tuple) else [given]:
        name, equals, factor = (part.strip() for part in str(text).partition("="))
        if not equals:
            raise InputError(f"{source}: write {text!r:.60} as NAME=FACTOR, as in lengths=1.2.")
        if table.setdefault(name, factor) != factor:
            raise InputError(f"{source}: {name} is given twice, with different values. Keep one.")
    return validated(Shift, table, source)


class World(NamedTuple):
    """Days take their chances from `actual`, if there is one, and are then shifted."""

    shift: Shift = Shift()
    actual: Scenario | None = None

    def __bool__(self) -> bool:
        return bool(self.shift or self.actual)

    def __str__(self) -> str:
        parts = [f"the chances of '{self.actual.name}'"] if self.actual else []
        parts += [
            f"{name} at {' to '.join(dict.fromkeys(f'{end:g}' for end in ends))} times the expected"
            for name, ends in self.shift.changes.items()
        ]
        return ", and ".join(parts)

    def truth(self, believed: Scenario) -> Scenario:
        """The scenario that days are drawn from, before they are shifted."""
        truth = _with_chances(believed, self.actual) if self.actual else believed
        if (most := truth.most_cases_at(self.shift.arrivals[1])) > MAX_CASES:
            raise InputError(
                f"{believed.name}: with {self}, a busy day could hold {most:,} cases, over the "
                f"limit of {MAX_CASES:,}. Lower the arrivals."
            )
        return truth

    def cautions(self, believed: Scenario) -> Iterator[str]:
        """About whatever was asked for and changes nothing."""
        truth = self.truth(believed)
        kinds = truth.types.values()
        has_any = {
            "spread": any(kind.duration.law != "fixed" for kind in kinds),
            "arrivals": any(kind.arrivals_per_hour or kind.batch for kind in kinds),
            "cancellations": any(kind.cancel_chance for kind in kinds),
        }
        for name in self.shift.changes:
            if not has_any.get(name, True):
                yield f"Caution: '{believed.name}' has no {name}, so that shift changes nothing."
        batches = [name for name, kind in truth.types.items() if kind.batch]
        if batches and self.shift.arrivals[1] > 1:
            yield (
                f"Caution: a batch of {' or '.join(batches)} comes at most once a day, so those "
                "cases grow by less than the shift in arrivals."
            )
        if self.actual and (keys := list(_differences(_keys(truth), _keys(self.actual)))):
            more = " and more" * (len(keys) > MOST_KEYS_NAMED)
            yield (
                f"Caution: only lengths, arrivals, cancellations and the turn order come from "
                f"'{self.actual.name}'. It also differs in {', '.join(keys[:MOST_KEYS_NAMED])}"
                f"{more}, where '{believed.name}' holds."
            )


def _with_chances(believed: Scenario, actual: Scenario) -> Scenario:
    def listed(scenario: Scenario) -> dict[str, list[str]]:
        types = [f"{name} ({kind.urgency})" for name, kind in scenario.types.items()]
        return {"rooms": scenario.room_names, "types": types}

    faults = [
        f"only '{one.name}' has the {what} {', '.join(alone):.300}"
        for what in ("rooms", "types")
        for one, other in ((believed, actual), (actual, believed))
        if (alone := [name for name in listed(one)[what] if name not in listed(other)[what]])
    ]
    if faults:
        raise InputError(f"actual: it needs the same rooms and types, but {'; '.join(faults)}.")
    types = {
        name: kind.model_copy(update={key: getattr(actual.types[name], key) for key in _CHANCES})
        for name, kind in believed.types.items()
    }
    return believed.model_copy(update={"types": types}).with_turn_order(actual.day.turn_order)


def _keys(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(exclude={"name", "description", "log"})


def _differences(ours: Any, theirs: Any, path: str = "") -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in ours | theirs:
            yield from _differences(ours.get(key), theirs.get(key), f"{path}.{key}")
    elif ours != theirs:
        yield path[1:]
