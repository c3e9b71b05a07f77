"""A log's text columns: names of rooms and services, and urgencies."""

import re
import shlex
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from orrl.caselog.table import simplified
from orrl.caselog.vocabulary import NO, YES, urgency_of
from orrl.errors import InputError
from orrl.scenario import URGENCIES

MAX_LABEL = 80


def label_key(label: str) -> str:
    """Equal for labels that differ in case, spacing, or how a spreadsheet wrote a number."""
    text = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    text = re.sub(r"(?<=[^\W\d])[ _-]?0*(?=\d)", "", text)
    return re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", text)


def tidy_labels(cells: pd.Series) -> pd.Series:
    """Every spelling of a label becomes its commonest. A missing one becomes ''."""
    spelling: dict[str, str] = {}
    tidy = {}
    for label in cells.value_counts().index:
        text = "".join(c for c in " ".join(label.split()) if c.isprintable())[:MAX_LABEL]
        key = label_key(text)
        tidy[label] = spelling.setdefault(
            key, key if key.isdigit() else unicodedata.normalize("NFC", text)
        )
    codes, labels = pd.factorize(cells)
    return pd.Series(np.array([*map(tidy.get, labels), ""], object)[codes], cells.index, object)


def _meaning(label: str, column: str) -> str | None:
    """A yes or no means something only if the column's name asks a clear question."""
    asked = re.sub("^(?:is|case)|(?:flag|case|status|yn)$", "", simplified(column))
    level = "emergency" if asked == "emop" else urgency_of(asked)
    for answer, words in ((True, YES), (False, NO)):
        if level and re.fullmatch(words, label):
            return level if answer else "urgent" if level == "elective" else "elective"
    return urgency_of(label)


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
        notes = [
            one
            for one in unknown
            if counts[one] < 3 and re.search(r"\s.*\S\s|\d{4}|\w,? [A-Z]", one)
        ]
        shown = [label for label in unknown if label not in notes]
        if notes:
            shown.append("*")
        flags = " ".join(f"--urgency {shlex.quote(f'{label}=LEVEL')}" for label in shown)
        if notes:
            flags += f" (* is all others, as in row {labels.isin(notes).idxmax()})"
        raise InputError(
            f"{source}: cannot tell what the labels in the column '{column}' mean. Add {flags}, "
            "where each LEVEL is elective, urgent or emergency. To ignore the column, add "
            "--column urgency=."
        )
    levels = {label: URGENCIES.index(meaning) for label, meaning in meanings.items()}
    return labels.map(levels | {"": 0}).astype(int)
