"""A log's text columns: names of rooms and services, and urgencies."""

import re
import shlex
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from orrl.caselog.tables.questions import Ask, Choice, Question
from orrl.caselog.tables.table import simplified
from orrl.caselog.tables.vocabulary import NO, YES, urgency_of
from orrl.errors import InputError
from orrl.scenario import URGENCIES

MAX_LABEL = 80
_LIKE_A_NOTE = re.compile(r"\s.*\S\s|\d{4}|\w,? [A-Z]")


def label_key(label: str) -> str:
    """Equal for labels that differ in case, spacing, or how a spreadsheet wrote a number."""
    text = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    if re.fullmatch(r"\d(\.\d+)?e\+0\d", text):
        text = f"{float(text):.10g}"
    text = re.sub(r"(?<=[^\W\d])[ _-]?0*(?=\d)", "", text)
    return re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", text)


def tidy_labels(cells: pd.Series) -> pd.Series:
    """Every spelling of a label becomes its commonest. A missing one becomes ''."""
    spelling: dict[str, str] = {}
    tidy = {}
    for label in cells.value_counts().index:
        text = "".join(c for c in " ".join(label.split()) if c.isprintable())[:MAX_LABEL]
        key = label_key(text)
        spelt = key if key.isdigit() else unicodedata.normalize("NFC", text)
        tidy[label] = spelling.setdefault(key, spelt)
    codes, labels = pd.factorize(cells)
    return pd.Series(np.array([*map(tidy.get, labels), ""], object)[codes], cells.index, object)


def first_label(cases: pd.DataFrame, role: str, fallback: str) -> pd.Series:
    return cases[role].where(cases[role] != "", cases[fallback])


def _meaning(label: str, column: str) -> str | None:
    """A yes or no means something only if the column's name asks a clear question."""
    asked = re.sub("^(?:is|case)|(?:flag|case|status|yn)$", "", simplified(column))
    level = "emergency" if asked == "emop" else urgency_of(asked)
    for answer, words in ((True, YES), (False, NO)):
        if level and re.fullmatch(words, label):
            return level if answer else "urgent" if level == "elective" else "elective"
    return urgency_of(label)


def _which_level(column: str, label: str, cases: int) -> Ask:
    choices = [Choice(("--urgency", f"{label}={level}"), level) for level in URGENCIES]
    prompt = f"What does {column} '{label}' mean? It has {cases:,} cases."
    return Ask(prompt, choices, ("--urgency", f"{label}=LEVEL"))


def _some_labels(cells: pd.Series) -> list[str]:
    return [label_key(label) for label in cells.value_counts().index[:40]]


def says_how_cases_came(cells: pd.Series) -> bool:
    """Whether it tells electives from emergencies, and does not only grade those who wait."""
    meanings = {label: _meaning(label, str(cells.name)) for label in _some_labels(cells)}
    return "emergency" in meanings.values() or any(
        meaning == "elective" and "routine" not in label for label, meaning in meanings.items()
    )


def is_waiting_list_grade(cells: pd.Series) -> bool:
    labels = _some_labels(cells)
    return len(labels) > 1 and "routine" in " ".join(labels) and not says_how_cases_came(cells)


def urgency_levels(cells: pd.Series, given: Mapping[str, str], source: object) -> pd.Series:
    """Each row's place in URGENCIES. An empty cell is elective."""
    labels, column = tidy_labels(cells), str(cells.name)
    told = {label_key(label): level for label, level in given.items()}
    distinct = sorted(set(labels) - {""})
    if len(distinct) > 40:
        raise InputError(
            f"{source}: the column '{column}' has {len(distinct):,} different values, too many "
            "for an urgency. Name another with --column urgency=NAME, or none with "
            "--column urgency=."
        )
    meanings = {
        label: told.get(label_key(label)) or _meaning(label_key(label), column) or told.get("*")
        for label in distinct
    }
    if unknown := [label for label, meaning in meanings.items() if meaning is None]:
        # A note typed into this column may name a patient.
        counts = labels.value_counts()
        notes = [one for one in unknown if counts[one] < 3 and _LIKE_A_NOTE.search(one)]
        shown = [label for label in unknown if label not in notes]
        if notes:
            shown.append("*")
        flags = " ".join(f"--urgency {shlex.quote(f'{label}=LEVEL')}" for label in shown)
        if notes:
            flags += f" (* is all others, as in row {labels.isin(notes).idxmax()})"
        sizes = {label: counts.get(label, 0) or counts[notes].sum() for label in shown}
        raise Question(
            f"{source}: cannot tell what the labels in the column '{column}' mean. They have "
            f"{', '.join(f'{size:,}' for size in sizes.values())} cases. Add {flags}, where each "
            "LEVEL is elective, urgent or emergency. To ignore the column, add --column urgency=.",
            [_which_level(column, label, size) for label, size in sizes.items()],
        )
    levels = {label: URGENCIES.index(meaning) for label, meaning in meanings.items()}
    return labels.map(levels | {"": 0}).astype(int)
