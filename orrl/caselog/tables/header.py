"""Finding a table's column names among title rows, even where they take two rows."""

import re
from itertools import pairwise, zip_longest

import numpy as np

from orrl.caselog.tables.numbers import unit_in_name

_NO_NAME = re.compile(r"[\d\W_]+(?:[AP]M|Z)?|\d.*\d:\d\d.*", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]?(?:s|secs?|seconds|mins?|minutes|h|hrs?|hours|h+:mm|[dmy./-]{8,10})[)\]]?", re.I
)


def _is_name(cell: str) -> bool:
    return bool(cell) and not _NO_NAME.fullmatch(cell)


def _joined(upper: list[str], lower: list[str]) -> list[str] | None:
    """One row of names, if `upper` groups those of `lower`, as Planned does Start and End."""
    tops, bottoms = ([cell for cell in row if cell] for row in (upper, lower))
    if min(len(tops), len(bottoms)) < 2 or not all(map(_is_name, tops + bottoms)):
        return None
    names, group, groups, singles = [], "", [], 0
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        is_single = not bottom or bottom == top
        singles += is_single and bool(top)
        group = "" if is_single else top or group
        names.append(top if is_single else f"{group} {bottom}".strip())
        groups.append(group)
    spans = any(one and one == other for one, other in pairwise(groups))
    needs_groups = len(set(bottoms)) < len(bottoms) or singles >= 2
    filled = [name for name in names if name]
    return names if spans and needs_groups and len(set(filled)) == len(filled) else None


def find_header(rows: list[list[str]]) -> tuple[list[str], int] | None:
    """The first row with about as many names as the rows below have cells, and where it ends."""
    filled = [[cell for cell in row if cell] for row in rows]
    usual = np.median([len(cells) for cells in filled if len(cells) > 1] or [1])

    def is_header(names: list[str]) -> bool:
        count = sum(map(bool, names))
        has_index = count >= 2 and not names[0] and all(names[1:])  # a column with no name
        is_wide = count + has_index >= max(usual * 0.75, min(usual, 2))
        return is_wide and sum(map(_is_name, names)) > 0.8 * count

    for number, row in enumerate(rows):
        below = rows[number + 1 : number + 3]
        # A row of words under the names is a case, unless figures begin only beneath it.
        if len(below) == 2 and not all(map(_is_name, filled[number + 2])):
            names = _joined(row, below[0])
            if names and is_header(names):
                return names, number + 1
        if is_header(row) and not _is_title(row, rows[number + 1 :]):
            return _with_units(row, below[0], number) if below else (row, number)
    return None


def _with_units(names: list[str], below: list[str], number: int) -> tuple[list[str], int]:
    """A row that only gives the columns' units is part of their names."""
    units = [cell for cell in below if cell.strip("-")]
    if not units or len(below) > len(names) or not all(map(_UNIT.fullmatch, units)):
        return names, number
    pairs = zip_longest(names, below, fillvalue="")
    joined = [f"{n} ({unit.strip('()[]')})" if unit_in_name(unit) else n for n, unit in pairs]
    return joined, number + 1


def _is_title(row: list[str], later: list[list[str]]) -> bool:
    """A row is a title if the next row is all names too, and has more of them."""
    following = next((cells for cells in later if any(cells)), [])
    names = [cell for cell in following if cell]
    is_wider = len(names) > sum(map(bool, row)) and all(map(_is_name, names))
    return is_wider and any(not _is_name(cell) for cells in later[1:] for cell in cells if cell)
