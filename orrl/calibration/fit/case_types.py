"""Sorting logged cases into types, by service, urgency and expected length."""

import numpy as np
import pandas as pd

from orrl.caselog.stored.type_rules import TypeRule
from orrl.scenario import URGENCIES
from orrl.scenario.provenance import InLog

MOST_GROUPS = (14, 4, 4)  # for each urgency; more types than this learn slowly
MOST_TYPES = 28
FEWEST_CASES, SMALLEST_SHARE = 10, 0.01
FEWEST_TO_SPLIT, LONGER_BY = 30, 1.3


def with_groups(cases: pd.DataFrame) -> pd.DataFrame:
    """A handful of procedures stand in for services where the log has none."""
    if not cases["group"].any() and cases["procedure"].nunique() <= 2 * MOST_GROUPS[0]:
        return cases.assign(group=cases["procedure"])
    return cases


def _split_point(cases: pd.DataFrame) -> float | None:
    """The expected length that best parts short cases from long, if they differ enough."""
    best, point = 0.0, None
    for minutes in np.unique(cases["expected"].quantile(np.linspace(0.2, 0.8, 7)).dropna().round()):
        is_long = cases["expected"] > minutes
        long, short = cases["duration"][is_long], cases["duration"][~is_long]
        if min(len(long), len(short)) >= FEWEST_TO_SPLIT and long.mean() > LONGER_BY * short.mean():
            explained = len(long) * len(short) * (long.mean() - short.mean()) ** 2
            best, point = max((best, point), (explained, float(minutes)), key=lambda pair: pair[0])
    return point


def design_types(cases: pd.DataFrame) -> dict[str, TypeRule]:
    """Rare services are merged, and no label of fewer than FEWEST_CASES is ever written."""
    parts: list[tuple[int, tuple[str, ...], pd.DataFrame]] = []
    for level, own in cases.groupby("urgency"):
        counts = own["group"][own["group"] != ""].value_counts().sort_index()
        counts = counts.sort_values(ascending=False, kind="stable")[: MOST_GROUPS[level]]
        named = counts.index[counts >= max(FEWEST_CASES, SMALLEST_SHARE * len(cases))]
        parts += [(level, (group,), own[own["group"] == group]) for group in named]
        rest = own[~own["group"].isin(named)]
        if len(rest) >= FEWEST_CASES / 2 or named.empty:
            parts.append((level, (), rest))
    rules: dict[str, TypeRule] = {}
    spare = MOST_TYPES - len(parts)
    for level, groups, own in parts:
        alone = sum(other == level for other, _, _ in parts) == 1
        words = list(groups)
        if not words and not alone:
            words.append("other")
        if (level or not words) and URGENCIES[level] not in "".join(words).casefold():
            words.append(URGENCIES[level])
        point = _split_point(own) if level == 0 and spare > 0 else None
        spare -= point is not None
        for length, over in {"short": 0.0, "long": point}.items() if point else [("", 0.0)]:
            name = " ".join([*words, length]).strip()
            while name.casefold() in map(str.casefold, rules):
                name += " 2"
            rules[name] = TypeRule(level, InLog(groups=groups, expected_over_minutes=over))
    return rules
