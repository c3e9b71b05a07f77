"""A report is a list of blocks. The template escapes all text, whoever wrote it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from jinja2 import Environment, PackageLoader

from orrl.files import write_atomically
from orrl.version import versions_text

SIMULATED = "Results come from simulation, and nothing here has been clinically validated."
INTERVALS = "Ranges in brackets are 95% intervals."
Row = Mapping[str, str]  # a table's cells, by their headings


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    new_sheet: bool = False  # in print


@dataclass(frozen=True)
class Text:
    text: str
    tone: str = "plain"  # or answer, warning, note


def finding(line: str) -> Text:
    return Text(line, "warning" if line.startswith(("Warning", "Caution")) else "answer")


@dataclass(frozen=True)
class Table:
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    stressed: Sequence[str] = ()  # rows, by their first cell
    prose: bool = False

    @classmethod
    def of(cls, caption: str, rows: Sequence[Row], stressed: Sequence[str]) -> Self:
        """The first row gives the headings. A cell that a later one lacks is a dash."""
        headings = list(rows[0])
        cells = [[row.get(heading, "–") for heading in headings] for row in rows]
        return cls(caption, headings, cells, stressed)


@dataclass(frozen=True)
class Chart:
    caption: str
    svg: str  # from Matplotlib, which escapes the text in it


Block = Heading | Text | Table | Chart


def write_page(
    path: Path,
    title: str,
    blocks: Iterable[Block],
    footnote: str = INTERVALS,
    is_simulated: bool = True,
) -> None:
    templates = Environment(loader=PackageLoader("orrl.report"), autoescape=True, trim_blocks=True)
    listed = [(type(block).__name__, block) for block in blocks]
    page = templates.get_template("page.html")
    footnote = f"{SIMULATED} {footnote}" if is_simulated else footnote
    text = page.render(title=title, blocks=listed, footnote=footnote, maker=versions_text())
    write_atomically(path, text)
