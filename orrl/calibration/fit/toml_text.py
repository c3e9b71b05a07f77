"""A commented TOML file, written line by line."""

import re
import textwrap
from functools import lru_cache
from typing import Any

import tomli_w


@lru_cache(1000)
def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    if isinstance(value, dict):
        entries = ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items())
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        value = int(value) if value.is_integer() else float(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x20\x7f-\x9f]+", " ", text)


class TomlText:
    def __init__(self) -> None:
        self._lines: list[str] = []

    def comment(self, text: str, bullet: bool = False) -> None:
        first, later = ("# - ", "#   ") if bullet else ("# ", "# ")
        self._lines += textwrap.wrap(
            _one_line(text), 100, initial_indent=first, subsequent_indent=later
        ) or ["#"]

    def table(self, *names: str, about: str = "", is_one_of_many: bool = False) -> None:
        self._lines.append("")
        if about:
            self.comment(about)
        heading = f"[{'.'.join(map(_key, names))}]"
        self._lines.append(f"[{heading}]" if is_one_of_many else heading)

    def set_rows(self, key: str, rows: list[Any]) -> None:
        self._lines += [f"{_key(key)} = [", *(f"  {_value(row)}," for row in rows), "]"]

    def set(self, key: str, value: Any, about: str = "") -> None:
        comment = f"  # {_one_line(about)}" if about else ""
        self._lines.append(f"{_key(key)} = {_value(value)}{comment}")

    def __str__(self) -> str:
        return "\n".join(self._lines) + "\n"
