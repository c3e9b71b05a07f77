"""One reader for every table that users bring: it finds the header and tidies the cells."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orrl.caselog.tables.formats import MAX_COLUMNS, PREAMBLE_ROWS, read_rows, refuse_rows
from orrl.caselog.tables.header import find_header
from orrl.errors import InputError

MISSING = (
    "", "-", "--", "–", "—", ".", "?", "\\n", "na", "n/a", "n.a.", "nan", "nat", "null", "(null)",
    "none", "nil", "<na>", "missing", "unknown", "(blank)", "#n/a", "#nv", "#value!", "#ref!",
    "#div/0!", "#num!", "#name?",
)  # fmt: skip
_PADDING = " \t\r\n\x00\x1a\xa0\u200b\u202f\ufeff"
_COLOUR_CODE = r"\x1b\[[\d;]*m"
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Table:
    path: Path
    cells: pd.DataFrame  # text or missing, indexed by the row's number in the file
    repeated_headers: int  # how many such rows were skipped
    ragged: frozenset[int]  # rows with more cells than the header
    notes: tuple[str, ...]

    def rows(self, numbers: pd.Index) -> "Table":
        if len(numbers) == len(self.cells):
            return self
        return replace(self, cells=self.cells.loc[numbers])


def simplified(name: str) -> str:
    """For comparing names whatever their case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def _tidy(cells: Sequence[str]) -> pa.Array:
    if not any(cells):
        return pa.repeat(pa.scalar("", pa.large_string()), len(cells))
    text = pc.replace_substring_regex(pa.array(cells, pa.large_string()), _COLOUR_CODE, "")
    text = pc.utf8_trim(text, _PADDING)
    # What spreadsheets add to keep a cell as text: ="007" and a leading apostrophe.
    return pc.replace_substring_regex(text, r"""^(?:="(.*)"|'([=+\-@\d].*))$""", r"\1\2")


def read_table(path: Path, sheet: str | None = None, encoding: str | None = None) -> Table:
    rows, guessed = read_rows(path, sheet, encoding)
    head = list(islice(rows, PREAMBLE_ROWS))
    tidied = [[" ".join(cell.strip(_PADDING).split()) for cell in row] for row in head]
    if not any(map(any, tidied)):
        raise InputError(f"{path}: the file is empty.")
    if (found := find_header(tidied)) is None:
        raise InputError(f"{path}: no row of column names was found. Add one.")
    header, at = found
    first = at + 2
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path}: over the limit of {MAX_COLUMNS:,} columns. Export fewer.")
    body, ragged, count = chain(head[at + 1 :], rows), set(), 0
    parts: list[list[pa.Array]] = [[] for _ in header]  # of each column
    while chunk := list(islice(body, _ROWS_AT_ONCE)):
        ragged |= {
            first + count + n
            for n, row in enumerate(chunk)
            if len(row) > len(header) and "".join(row[len(header) :]).strip(_PADDING)
        }
        for part, column in zip(parts, zip_longest(header, *chunk, fillvalue=""), strict=False):
            part.append(_tidy(column[1:]))
        count += len(chunk)
        refuse_rows(path, count)
    columns = [pa.chunked_array(part, pa.large_string()) for part in parts]
    cells, repeated = _without_clutter(header, columns, pd.RangeIndex(first, first + count))
    if cells.empty:
        raise InputError(f"{path}: there are column names but no rows.")
    note = f"The text is read as {guessed}, which is a guess. If names look wrong, add --encoding."
    return Table(path, cells, repeated, frozenset(ragged), (note,) if guessed else ())


def _without_clutter(
    header: list[str], columns: list[pa.ChunkedArray], numbers: pd.Index
) -> tuple[pd.DataFrame, int]:
    """The rows and columns that hold something, and how many rows only repeat the header."""
    cells, seen = {}, Counter[str]()
    echoes = np.zeros(len(numbers), int)
    for place, (name, column) in enumerate(zip(header, columns, strict=True), 1):
        lowered = pc.utf8_lower(column)
        missing = pc.is_in(lowered, pa.array(MISSING, pa.large_string()))
        echo = pc.equal(lowered, name.lower()).to_numpy() & bool(name)
        echoes += echo
        if not (missing.to_numpy() | echo).all():
            name = name or f"column {place}"
            seen[name.casefold()] += 1
            if seen[name.casefold()] > 1:
                name += f" ({seen[name.casefold()]})"
            cells[name] = pd.array(pc.if_else(missing, None, column), dtype="string[pyarrow]")
    frame = pd.DataFrame(cells, index=numbers)
    repeated = echoes > sum(map(bool, header)) / 2
    return frame[~repeated & frame.notna().any(axis=1)], int(repeated.sum())
