"""The two files beside a calibrated scenario: its forecast, and the key to its surgeons."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from orrl.caselog.stored.lengths import LengthModel, words_of
from orrl.caselog.tables.labels import label_key
from orrl.errors import InputError
from orrl.files import read_versioned_json
from orrl.scenario import Scenario
from orrl.scenario.fields import Section, validated
from orrl.scenario.load import folder_of_log

FORMAT_VERSION = 1
TITLES = {"dr", "mr", "mrs", "ms", "miss", "prof", "md", "do"}
_LOST = {
    "forecast": "Without this forecast, a case's length comes from its booking and its type alone, "
    "and the ranges are too narrow.",
    "key": "Without this key, no surgeon is recognised by name, so their own speed and hours are "
    "not allowed for.",
}
Stored = TypeVar("Stored", bound=Section)


class SurgeonKey(Section):
    surgeons: dict[str, str]  # the pseudonym of each real name; a name may have several spellings


@dataclass(frozen=True)
class SuiteFiles:
    """What the two files hold. Either may be absent."""

    model: LengthModel | None = None
    key: Mapping[str, str] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()  # what is lost, if either file cannot be used

    def pseudonyms(self, names: Iterable[str], scenario: Scenario) -> dict[str, str]:
        """What the scenario calls each of these surgeons, or "" for one that it does not know."""
        known = {**{name: name for name in scenario.surgeons}, **self.key}
        exact = {label_key(name): pseudonym for name, pseudonym in known.items()}
        loose: dict[object, str] = {}
        for name, pseudonym in known.items():
            is_shared = loose.setdefault(_bare(name), pseudonym) != pseudonym
            loose[_bare(name)] = "" if is_shared else pseudonym
        return {
            name: known.get(name) or exact.get(label_key(name)) or loose.get(_bare(name), "")
            for name in names
        }


def _bare(name: str) -> object:
    """Equal for "Dr A. Okafor" and "OKAFOR, A"."""
    parts = "".join(c if c.isalnum() else " " for c in name.casefold()).split()
    return tuple(sorted(set(parts) - TITLES)) if words_of(name) else "".join(parts)


def stored_text(content: Section, calibration: str) -> str:
    about = {"format_version": FORMAT_VERSION, "calibration": calibration}
    return json.dumps(about | content.model_dump(mode="json"), indent=1, ensure_ascii=False) + "\n"


def _read(kind: type[Stored], path: Path, calibration: str | None) -> Stored:
    data: dict[str, Any] = read_versioned_json(path, FORMAT_VERSION)
    if data.pop("calibration", None) != calibration:
        raise InputError(f"{path}: it belongs to another calibration.")
    del data["format_version"]
    try:
        return validated(kind, data, path)
    except InputError:  # whose message may quote a name
        raise InputError(f"{path}: damaged.") from None


def load_suite_files(scenario: Scenario, given: str | Path) -> SuiteFiles:
    """`given` is the name or path that the scenario was loaded from."""
    log, warnings = scenario.log, []

    def read(kind: type[Stored], role: str) -> Stored | None:
        if log is None or not (name := getattr(log, role)):
            return None
        try:
            return _read(kind, folder_of_log(given) / name, log.calibration)
        except InputError as error:
            warnings.append(f"{error} {_LOST[role]} Restore it, or calibrate again.")
            return None

    model, key = read(LengthModel, "forecast"), read(SurgeonKey, "key")
    return SuiteFiles(model, key.surgeons if key else {}, tuple(warnings))
