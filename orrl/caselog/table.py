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

from orrl.caselog.formats import MAX_COLUMNS, PREAMBLE_ROWS, read_rows, refuse_rows
from orrl.caselog.header import find_header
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
    skipped: dict[int, str]  # rows that hold text but no case, with the reason
    ragged: frozenset[int]  # rows with more cells than the header
    notes: tuple[str, ...] = ()

    def rows(self, numbers: pd.Index) -> "Table":
        return (
            self
            if len(numbers) == len(self.cells)
            else replace(self, cells=self.cells.loc[numbers])
        )


def simplified(name: str) -> str:
    """For comparing names whatever their case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def _tidy(cells: Sequence[str]) -> pa.Array:
    text = pc.replace_substring_regex(pa.array(cells, pa.large_string()), _COLOUR_CODE, "")
    text = pc.utf8_trim(text, _PADDING)
    # What spreadsheets add to keep a cell as text: ="007" and a leading apostrophe.
    text = pc.replace_substring_regex(text, r"""^(?:="(.*)"|'([=+\-@\d].*))$""", r"\1\2")
    return text


def read_table(path: Path, sheet: str | None = None, encoding: str | None = None) -> Table:
    rows, guessed = read_rows(path, sheet, encoding)
    head = list(islice(rows, PREAMBLE_ROWS))
    tidied = [[" ".join(cell.strip(_PADDING).split()) for cell in row] for row in head]
    found = find_header(tidied)
    if found is None:
        problem = (
            "no row of column names was found. Add one"
            if any(map(any, tidied))
            else "the file is empty"
        )
        raise InputError(f"{path}: {problem}.")
    header, at = found
    first = at + 2
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path}: over the limit of {MAX_COLUMNS:,} columns. Export fewer.")
    body, parts, ragged, count = chain(head[at + 1 :], rows), [], set(), 0
    while chunk := list(islice(body, _ROWS_AT_ONCE)):
        ragged |= {
            first + count + n
            for n, row in enumerate(chunk)
            if len(row) > len(header) and "".join(row[len(header) :]).strip(_PADDING)
        }
        columns = islice(zip_longest(header, *chunk, fillvalue=""), len(header))
        parts.append(
            [
                _tidy(column[1:])
                if any(column[1:])
                else pa.repeat(pa.scalar("", pa.large_string()), len(chunk))
                for column in columns
            ]
        )
        count += len(chunk)
        refuse_rows(path, count)
    if not parts:
        raise InputError(f"{path}: there are column names but no rows.")
    table = _without_clutter(
        path,
        header,
        [pa.chunked_array(column) for column in zip(*parts, strict=True)],
        first,
        frozenset(ragged),
    )
    note = f"The text is read as {guessed}, which is a guess. If names look wrong, add --encoding."
    return replace(table, notes=(note,)) if guessed else table


def _without_clutter(
    path: Path,
    header: list[str],
    columns: list[pa.ChunkedArray],
    first: int,
    ragged: frozenset[int],
) -> Table:
    cells, seen = {}, Counter[str]()
    echoes = np.zeros(len(columns[0]), int)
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
    frame = pd.DataFrame(cells, index=pd.RangeIndex(first, first + len(echoes)))
    repeated = echoes > sum(map(bool, header)) / 2
    kept = frame[~repeated & frame.notna().any(axis=1)]
    if kept.empty:
        raise InputError(f"{path}: there are column names but no rows.")
    return Table(
        path, kept, dict.fromkeys(frame.index[repeated].tolist(), "repeated header"), ragged
    )
