"""Building blocks for settings that people write by hand."""

import re
import tomllib
from datetime import time
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from orrl.errors import InputError, suggestion
from orrl.files import read_text

MAX_TOML_MB = 5
_CHOICES = ("urgency", "law", "turn_order", "dates", "unit", "keep", "critic")

NonNegative = Annotated[float, Field(ge=0, le=1e9, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Count = Annotated[int, Field(ge=0, strict=True)]
Minutes = Annotated[float, Field(ge=0, le=100_000, strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


def _clock_text(value: object) -> str:
    text = value.strftime("%H:%M") if isinstance(value, time) else str(value).strip()
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", text):
        raise ValueError(f'{value!r} is not a clock time. Write it like "07:30"')
    return text.zfill(5)


Clock = Annotated[str, BeforeValidator(_clock_text)]


def _pairs_of_times(value: object) -> object:
    entries = value if isinstance(value, list | tuple) else [value]
    for entry in entries:
        if not (isinstance(entry, list | tuple) and len(entry) == 2):
            raise ValueError(
                f"{entry!r:.60} is not a start and an end. Write breaks like "
                '[["12:00", "12:30"], ["15:00", "15:15"]]'
            )
    return value


Breaks = Annotated[tuple[tuple[Clock, Clock], ...], BeforeValidator(_pairs_of_times)]


def clock_minutes(clock: str) -> int:
    hours, minutes = clock.split(":")
    return int(hours) * 60 + int(minutes)


def clock_text(minutes: float) -> str:
    """From minutes since midnight, of that day or a later one."""
    return f"{int(minutes) // 60 % 24:02}:{int(minutes) % 60:02}"


def room_title(name: str) -> str:
    return f"Room {name}" if name.isdigit() else name


def table_or(single: Any, table: Any) -> BeforeValidator:
    """For a key that takes either form. A union would report an error against both."""
    forms: tuple[TypeAdapter, TypeAdapter] = TypeAdapter(single), TypeAdapter(table)
    return BeforeValidator(lambda value: forms[isinstance(value, dict)].validate_python(value))


class Section(BaseModel):
    """An immutable table that refuses unknown keys and suggests the right one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        """Keys, and the words that a key chooses among, may be in any case."""
        if not isinstance(data, dict):
            return data
        tidy = {}
        for given, value in data.items():
            key = str(given).lower()
            if key not in cls.model_fields or (key != given and key in data):
                raise ValueError(f"unknown key '{given}'. {suggestion(key, cls.model_fields)}")
            is_choice = isinstance(value, str) and key in _CHOICES
            tidy[key] = value.strip().lower() if is_choice else value
        return tidy


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], data: Any, source: object) -> Model:
    """Build `model`, or raise one message that names the source and the field."""
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        error = invalid.errors()[0]
    field = ".".join(str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
    if error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        problem = "this key is missing. Add it"
    else:
        problem = f"{error['msg'].replace('Input should', 'should')}, not {error['input']!r:.60}"
    end = "" if problem.endswith((".", "?")) else "."
    raise InputError(f"{source}: {field + ': ' if field else ''}{problem}{end}")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, MAX_TOML_MB))
    except tomllib.TOMLDecodeError as error:
        hint = (
            "Each key may appear only once."
            if str(error).startswith(("Cannot overwrite", "Cannot declare", "Duplicate"))
            else "Text needs straight quotes, decimals a point, and a minus sign is a hyphen."
        )
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: it is nested too deeply.") from None
