"""What a column holds, judged from a sample of its cells."""

import re

import pandas as pd

from orrl.caselog.tables.numbers import parse_numbers, parse_spelt_lengths
from orrl.caselog.tables.times import parse_times
from orrl.caselog.tables.vocabulary import TO_FOLLOW, is_identifier, urgency_of

SAMPLE = 400  # cells of each column
FEW_LABELS = 20


def contents(cells: pd.Series) -> set[str]:
    filled = cells.dropna()
    sample = filled.iloc[:: max(1, len(filled) // SAMPLE)]
    if not (follows := sample.str.contains(TO_FOLLOW)).all():
        sample = sample[~follows]
    is_few = sample.nunique() <= FEW_LABELS
    shares = {
        "labels": is_few,
        "urgencies": is_few and sample.map(urgency_of).notna().mean(),
        "identifier": is_identifier(str(cells.name)),
    }
    # Parsing is slow, and words or codes such as R1 need none.
    if sample.str.fullmatch(r"\D*|[A-Za-z]+[ _-]?\d+").mean() < 0.5:
        readings = [parse_times(sample, day_first=True)]
        if sample.str.contains(r"\d[-/. ]\d\d?[-/. ]\d").any() and readings[0].days.isna().any():
            readings.append(parse_times(sample, day_first=False))
        numbers, spelt = parse_numbers(sample), parse_spelt_lengths(sample)
        shares |= {
            "date": max(read.days.notna().mean() for read in readings),
            "clock": max(read.minutes.notna().mean() for read in readings),
            "number": numbers.notna().mean(),
            # 07:30 is more likely a start than a length.
            "length": 0 if spelt.median() > 360 else (numbers.notna() | spelt.notna()).mean(),
            "identifier": shares["identifier"] or _counts_up(numbers.dropna()),
        }
    return {kind for kind, share in shares.items() if share > 0.5}


def _counts_up(numbers: pd.Series) -> bool:
    """Serial numbers are whole, never repeat, and come in order or lie close together."""
    if len(numbers) < 10 or not numbers.is_unique or (numbers % 1).any():
        return False
    is_narrow = numbers.max() - numbers.min() < numbers.min() / 4
    return bool(numbers.is_monotonic_increasing or is_narrow)


def shape(cells: pd.Series) -> str:
    """How the first cell is written, without what it says: 99/99/9999 or aaa."""
    return re.sub(r"\d", "9", re.sub(r"[^\W\d]", "a", cells.dropna().iloc[0]))[:40]
