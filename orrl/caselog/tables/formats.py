"""The rows of a text, Excel or Parquet file, all as text. The content picks the format."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from orrl.caselog.tables.questions import Question, which_value
from orrl.errors import InputError
from orrl.files import read_bytes, unicode_encoding

MAX_MB = 500
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2000
SEPARATORS = ",;\t|"
USUAL_CODE_PAGES = [
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "mac_roman", "cp850", "cp932",
    "gb18030", "cp949", "big5",
]  # fmt: skip
_NOT_IN_CP1252 = rb"[\x81\x8d\x8f\x90\x9d]"
# Room for title rows and a header above the limit on rows.
PREAMBLE_ROWS = 100


def refuse_rows(path: Path, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{path}: over the limit of {MAX_ROWS:,} rows. Export a shorter period.")


def _refuse_unpacked(path: Path, size: int) -> None:
    if size > MAX_MB * 1_000_000:
        raise InputError(f"{path}: over the limit of {MAX_MB} MB once unpacked. Export less.")


def read_rows(
    path: Path, sheet: str | None = None, encoding: str | None = None
) -> tuple[Iterator[Sequence[str]], str | None]:
    """The rows, and the encoding if it is only a guess."""
    data = read_bytes(path, MAX_MB)
    if data.startswith(b"PAR1"):
        return _parquet_rows(path, data), None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook_rows(path, data, sheet), None
    if data.startswith((b"\x1f\x8b", b"%PDF", b"BZh9", b"\xfd7zXZ", b"\x89PNG")):
        raise InputError(
            f"{path}: this is packed, or not a table. Give a CSV, TSV, xlsx or Parquet file."
        )
    chosen = encoding or _guess_encoding(data)
    return _text_rows(path, data, chosen), None if encoding or chosen.startswith("utf") else chosen


def _guess_encoding(data: bytes) -> str:
    """Unicode if it can be; else Windows' Western code page, unless that reads as nonsense."""
    encoding = unicode_encoding(data)
    if encoding != "utf-8" or data.isascii():
        return encoding
    with suppress(UnicodeDecodeError):
        data.decode()
        return encoding
    foreign_lines = (line for line in data[:2_000_000].splitlines() if not line.isascii())
    sample = b"\n".join(foreign_lines)[:50_000]
    as_utf8 = sample.decode(errors="replace")
    if sum(not c.isascii() for c in as_utf8) > 10 * as_utf8.count("\ufffd"):
        return encoding  # damaged UTF-8, which is refused with its line
    if re.search(rb"[\x80-\xff]{4}|[a-z][\x80-\x90\x98-\xaf][a-z]|" + _NOT_IN_CP1252, sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=USUAL_CODE_PAGES).best():
            return best.encoding
    return "latin-1" if re.search(_NOT_IN_CP1252, data) else "cp1252"


def _separator(head: str) -> str:
    """The separator that splits the most lines into the same number of cells."""

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = list(islice(csv.reader(io.StringIO(head, newline=""), delimiter=separator), 200))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(((lines, width) for width, lines in widths.items()), default=(0, 0))

    # A decimal comma can split every line but the header, so near ties go to the wider split.
    merits = {separator: merit(separator) for separator in SEPARATORS}
    most = max(lines for lines, _ in merits.values())
    close = [s for s in SEPARATORS if merits[s][0] >= 0.6 * most]

    def preference(separator: str) -> tuple[float, int]:
        lines, width = merits[separator]
        is_doubtful_comma = separator == "," and lines < most
        return width - 0.5 if is_doubtful_comma else width, lines

    return max(close, key=preference)


def _text_rows(path: Path, data: bytes, encoding: str) -> Iterator[Sequence[str]]:
    line_ends = max(data.count(b"\n"), data.count(b"\r") // 2)
    if (
        line_ends > MAX_ROWS + PREAMBLE_ROWS
        and b'"' not in data
        and b"\n\n" not in data
        and b"\n\r\n" not in data
    ):
        refuse_rows(path, line_ends)
    try:
        text = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
        head = text.read(60_000).lstrip("\ufeff")
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"{path}: cannot decode it ({error}). Save it as UTF-8, or give --encoding."
        ) from None
    if "\0" in head.rstrip("\0"):
        raise InputError(f"{path}: it holds NUL bytes, so it is damaged or not a text table.")
    if head.lstrip().startswith(("<", "{")):
        raise InputError(f"{path}: this is not a table. Give a CSV, TSV, xlsx or Parquet file.")
    declared = re.match(r'"?sep=(.)"?\s', head, re.IGNORECASE)
    text.seek(0)
    separator = declared[1] if declared else _separator(head)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            # An unclosed quote would silently swallow the rows after it.
            if reader.line_num > line + 1 and _swallows_rows(row, separator):
                raise csv.Error("a quotation mark is never closed")
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line + 1}: {error}. Check the quotation marks there."
        ) from None
    except UnicodeError:
        raise InputError(
            f"{path}, after line {line}: the encoding changes. Save it as UTF-8."
        ) from None


def _swallows_rows(row: Sequence[str], separator: str) -> bool:
    later_lines = [line for cell in row for line in cell.splitlines()[1:]]
    return any(line.count(separator) >= max(2, len(row) - 1) for line in later_lines)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime):
        # Spreadsheets hold 08:00 as a fraction that can fall just short of it.
        return f"{cell + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell, None) - datetime.min
    if isinstance(cell, timedelta):
        seconds = round(abs(cell.total_seconds()))
        sign = "-" if cell.days < 0 else ""
        return f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if cell is None else str(cell)


def _workbook_rows(path: Path, data: bytes, sheet: str | None) -> Iterator[Sequence[str]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
            _refuse_unpacked(path, sum(entry.file_size for entry in entries))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(
                f"{path}: no sheet is called '{sheet}'. It has: {', '.join(book.sheet_names)}."
            )
        pages = [book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)]
        # A sheet of one column, or a tenth of another's length, is a cover note.
        pages = [page for page in pages if page.width > 1] or pages
        pages = [page for page in pages if page.height * 10 >= max(other.height for other in pages)]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: damaged, locked, or not a workbook ({error}). Save it again as xlsx."
        ) from None
    if len(pages) != 1:
        choices = " or ".join(f"--sheet '{page.name}'" for page in pages)
        raise Question(
            f"{path}: several sheets hold data. Add {choices}, or copy them into one.",
            [which_value("Which sheet holds the cases?", "--sheet", [page.name for page in pages])],
        )
    for row in _unmerged(pages[0]) if pages[0].height else ():
        yield [_cell_text(cell) for cell in row]


def _unmerged(page: Any) -> Iterable[Sequence[Any]]:
    """A cell that is merged downwards holds its value in each of its rows."""
    spans = [span for span in page.merged_cell_ranges or () if span[1][0] > span[0][0]]
    if not spans:
        return page.iter_rows()
    rows = page.to_python(skip_empty_area=False)
    for (top, column), (bottom, _) in spans:
        for row in rows[top + 1 : bottom + 1] if column < len(rows[0]) else ():
            row[column] = rows[top][column]
    return rows


def _parquet_rows(path: Path, data: bytes) -> Iterator[Sequence[str]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        refuse_rows(path, file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        _refuse_unpacked(path, sum(group.total_byte_size for group in groups))
        yield file.schema_arrow.names
        unpacked = 0
        for batch in file.iter_batches(2000):
            unpacked += batch.nbytes
            _refuse_unpacked(path, unpacked)
            columns = ([_cell_text(cell) for cell in column.to_pylist()] for column in batch)
            yield from zip(*columns, strict=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: a damaged Parquet file ({error}). Export it again.") from None
