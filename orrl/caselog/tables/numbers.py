"""Numbers and lengths of time, as people write them. Whatever cannot be read becomes NaN."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0, "days": 1440.0}
MINUTES_IN["milliseconds"] = MINUTES_IN["seconds"] / 1000
_UNIT_WORDS = {
    "seconds": "s|secs?|seconds?|sek",
    "minutes": "m|mins?|minut\\w*",
    "hours": "h|hrs?|hours?|std",
    "days": "d|days",
    "milliseconds": "ms|msecs?|millis(?:econds?)?",
}


def extract(cells: pd.Series, pattern: str) -> pd.DataFrame:
    """The named groups of a whole-cell match in lower case. Far faster than pandas' own."""
    text = pc.utf8_lower(pc.utf8_normalize(pa.array(cells, pa.large_string()), "NFKC"))
    found = pc.extract_regex(text, f"^(?:{pattern})$")
    groups = pa.table({"found": found}).flatten()
    columns = {
        name.removeprefix("found."): pd.array(
            pc.if_else(pc.equal(column, ""), None, column), dtype="string[pyarrow]"
        )
        for name, column in zip(groups.column_names, groups.columns, strict=True)
    }
    return pd.DataFrame(columns, index=cells.index)


def floats(digits: pd.Series) -> pd.Series:
    values = pc.cast(pa.array(digits, pa.large_string()), pa.float64())
    return pd.Series(values.to_numpy(zero_copy_only=False), digits.index)


def parse_numbers(cells: pd.Series) -> pd.Series:
    """The decimal mark is settled from the whole column."""
    text = cells.str.replace("[ \xa0\u202f'’]", "", regex=True).str.replace("−", "-")

    def marks_decimals(mark: str) -> bool:
        """It is the last mark in some cell, and what follows is no group of three digits."""
        # One group, because older pandas anchors only the outer ends of a choice.
        form = rf"[-+]?(?:(?:[\d.,]*\d)?[{mark}](?:\d\d?|\d{{4,}})(?:[eE][-+]?\d+)?|0[{mark}]\d+)"
        return bool(text.str.fullmatch(form).any())

    comma, point = marks_decimals(","), marks_decimals(".")
    if not (comma or point):
        # 1,250 among 900 and 45 is a thousand; where every cell has three digits, it is a decimal.
        everywhere = text.dropna().str.fullmatch(r"[-+]?\d+[.,]\d{3}").all()
        comma = point = bool(everywhere)
    for mark, is_decimal in ((",", comma), (".", point)):
        if not is_decimal:
            grouped = text.str.fullmatch(rf"[-+]?\d{{1,3}}(?:[{mark}]\d{{3}})+(?:[.,]\d+)?")
            text = text.mask(grouped.fillna(False), text.str.replace(mark, ""))
    number = r"\+?(?P<number>-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)"
    return floats(extract(text.str.replace(",", "."), number)["number"])


def split_words(name: str) -> list[str]:
    """At spaces, punctuation, and capitals within a word."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).split()


def unit_in_name(name: str) -> str | None:
    words = split_words(name)
    for unit, pattern in _UNIT_WORDS.items():
        if any(re.fullmatch(pattern, word.lower()) for word in words):
            return unit
    return None


def parse_spelt_lengths(cells: pd.Series) -> pd.Series:
    """Minutes from cells that carry their own unit: 1:30, 01:30:00, 1h 30m, 90 min or PT1H30M."""
    number = r"\d+(?:[.,]\d+)?"
    parts = extract(
        cells,
        r"(?P<sign>-)?(?:(?:(?P<d>\d+) days?,? )?(?P<h>\d+):(?P<m>[0-5]\d)"
        r"(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?"
        rf"|(?:pt)?(?:(?P<h2>{number}) ?(?:{_UNIT_WORDS['hours']}) ?(?P<m3>\d\d$)?)?"
        rf"(?:(?P<m2>{number}) ?(?:{_UNIT_WORDS['minutes']})\.? ?)?"
        rf"(?:(?P<s2>{number}) ?(?:{_UNIT_WORDS['seconds']}))?)",
    )
    worth = {"d": 1440, "h": 60, "m": 1, "s": 1 / 60}
    terms = pd.DataFrame(
        {key: floats(parts[key].str.replace(",", ".")) * worth[key[0]] for key in parts.columns[1:]}
    )
    return terms.sum(axis=1, min_count=1) * np.where(parts["sign"].notna(), -1, 1)
