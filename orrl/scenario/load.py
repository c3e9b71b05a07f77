"""From a built-in name or a TOML file to a validated scenario."""

import logging
from collections.abc import Iterable, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from orrl.errors import InputError, suggestion
from orrl.scenario.fields import read_toml, validated
from orrl.scenario.model import FORMAT_VERSION, Scenario
from orrl.scenario.plan import given_plan

BUILTIN = Path(__file__).parent / "builtin"
MAX_SUITES = 2000
AnyScenarios = str | Path | Scenario | Iterable[str | Path | Scenario]
# The parameters of two laws, or the hours of two profiles, do not mix.
_REPLACED_WHOLE = ("duration", "arrivals_per_hour")


def builtin_names() -> list[str]:
    return sorted(path.stem for path in BUILTIN.glob("*.toml"))


def load_scenario(name_or_path: str | Path | Scenario = "paper") -> Scenario:
    """Load a built-in scenario by name, or a TOML file. Raises InputError if it is wrong."""
    if isinstance(name_or_path, Scenario):
        return name_or_path
    is_ours = type(name_or_path).__module__.startswith("orrl.")
    if is_ours and isinstance(of_env := getattr(name_or_path, "scenario", None), Scenario):
        return of_env
    if hasattr(name_or_path, "unwrapped"):
        raise InputError(
            "scenario: orrl plays the days itself, so a wrapper or a subclass of an environment "
            "would have no effect. Give its scenario, and train with reward= or features=."
        )
    if not isinstance(name_or_path, str | PathLike):
        raise InputError(
            f"scenario: give a built-in name, a file or a scenario, not {name_or_path!r:.80}."
        )
    path = _locate(name_or_path, Path())
    return parse_scenario(_read_with_ancestors(path, ()), name_or_path)


def load_actual(given: str | Path | Scenario) -> Scenario:
    """One that only days are drawn from. Its plan is not used, so need not fit its lengths."""
    if not isinstance(given, str | Path):
        return load_scenario(given)
    actual = validated(Scenario, _read_with_ancestors(_locate(given, Path()), ()), given)
    # An edited copy still has the name of the scenario that it is set against.
    return actual.model_copy(update={"name": Path(given).name})


def load_scenarios(given: AnyScenarios) -> list[Scenario]:
    """One or several. A folder stands for the TOML files in it, in the order of their names."""
    listed: list[str | Path | Scenario] = []
    is_one = isinstance(given, str | Scenario | Mapping) or not isinstance(given, Iterable)
    every: Any = [given] if is_one else given
    for one in every:
        is_path = isinstance(one, str | Path) and one not in builtin_names()
        if is_path and (folder := Path(str(one)).expanduser()).is_dir():
            files = [f for f in sorted(folder.iterdir()) if f.suffix.lower() == ".toml"]
            files = [file for file in files if not file.name.startswith(".")]
            if not files:
                raise InputError(f"{folder}: this folder holds no scenario file, ending in .toml.")
            listed += files
        else:
            listed.append(one)
    if not 1 <= len(listed) <= MAX_SUITES:
        raise InputError(f"scenario: {len(listed):,} were given. Give 1 to {MAX_SUITES:,}.")
    return [load_scenario(one) for one in listed]


def parse_scenario(data: dict[str, Any], source: object = "scenario") -> Scenario:
    """Validate the keys of a scenario file, given as a dictionary."""
    scenario = validated(Scenario, data, source)
    if scenario.plan is not None:
        given_plan(scenario, source)
    return scenario


def folder_of_log(name_or_path: str | Path) -> Path:
    """Where the files lie that a loaded scenario's [log] names. It may have inherited them."""
    path = _locate(name_or_path, Path())
    while not {"forecast", "key"} & set((data := read_toml(path)).get("log") or ()):
        if "extends" not in data:
            break
        path = _locate(data["extends"], path.parent)
    return path.parent


def _locate(name_or_path: str | Path, folder: Path) -> Path:
    if name_or_path in builtin_names():
        return BUILTIN / f"{name_or_path}.toml"
    path = folder / Path(name_or_path).expanduser()
    if not path.exists():
        hint = "Check the path." if path.suffix else suggestion(path.name, builtin_names())
        raise InputError(f"{path}: no such scenario file or built-in scenario. {hint}")
    return path


def _read_with_ancestors(path: Path, descendants: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in descendants:
        raise InputError(f"{path}: extends: the files extend each other in a circle. Break it.")
    data = read_toml(path)
    version = data.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: format_version {version} needs a newer orrl. Upgrade it.")
    data.setdefault("name", path.stem)
    if data.get("plan") == "solve":
        data["plan"] = False
    elif data.get("plan") is False:
        _say_what_no_plan_means(path)
    parent = data.pop("extends", None)
    if parent is None:
        return _merged({}, data)
    if not isinstance(parent, str):
        raise InputError(f"{path}: extends: give a built-in name or a path, in quotes.")
    try:
        inherited = _read_with_ancestors(
            _locate(parent, path.parent), (*descendants, path.resolve())
        )
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    inherited.pop("description", None)
    return _merged(inherited, data)


@cache
def _say_what_no_plan_means(path: Path) -> None:
    logging.getLogger("orrl").warning(
        '%s: with plan = false, orrl solves a plan. Write plan = "solve" to say so. To train '
        "without any plan, put plan = false in the settings instead.",
        path,
    )


def _merged(inherited: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(inherited)
    for key, value in changes.items():
        are_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        if value is False and (key in merged or key == "plan"):
            merged.pop(key, None)
        elif are_tables and key not in _REPLACED_WHOLE:
            merged[key] = _merged(merged[key], value)
        else:
            merged[key] = value
    return merged
