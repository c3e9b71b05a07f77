"""A study's tables, for the terminal, the report, spreadsheets and LaTeX."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from orrl.files import spreadsheet_csv, write_atomically
from orrl.measures.gain import interval
from orrl.report.figures import PATIENTS_COSTS, number
from orrl.report.page import Row
from orrl.study.variants.design import Design
from orrl.study.variants.findings import Findings, Standing, difference
from orrl.version import versions_text

_LATEX = {ord(sign): f"\\{sign}" for sign in "&%$#_{}"} | str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # or else the end of the row before would take it for a length
        "*": "{*}",
        "–": "--",
        "\n": " ",
    }
)


def table_rows(standing: Standing) -> list[Row]:
    """One for each variant, and one for the best rule."""
    rivals = {"baseline": standing.variants[standing.baseline], "best rule": standing.of_best_rule}

    def row(name: str, ours: pd.DataFrame) -> Row:
        cells = {"Variant": name, "Reward": interval(ours["reward"]).text(",.1f")}
        if failed := standing.failed[name]:
            cells["Reward"] = f"{failed} of {len(ours)} failed"
        for key, (heading, places) in PATIENTS_COSTS.items():
            cells[heading] = number(ours[key].mean(), places)
        for rival, theirs in rivals.items():
            cells[f"Against the {rival}"] = (
                "–" if ours is theirs else difference(ours, theirs).text()
            )
        return cells

    rule = {f"best rule: {standing.best_rule}": standing.of_best_rule} if standing.rules else {}
    return [row(*named) for named in (standing.variants | rule).items()]


def caption(design: Design, scenario: str) -> str:
    if len(design.seeds) == 1:
        return f"{scenario}: means a day over one seed of {design.days:,} simulated days."
    return (
        f"{scenario}: means a day over {len(design.seeds)} seeds of {design.days:,} simulated "
        f"days, with 95% intervals across seeds. The baseline is {design.baseline}."
    )


def _latex(findings: Findings) -> str:
    def figure(cell: str) -> str:
        if not cell.lstrip("+-")[:1].isdigit() or cell.endswith("failed"):
            return cell.translate(_LATEX)
        return "$" + cell.replace(",", "{,}").replace(" to ", ", ").replace(" (", r"\;(") + "$"

    tables = {standing.label: table_rows(standing) for standing in findings.standings}
    headings = list(next(iter(tables.values()))[0])
    stacked = (r"\shortstack[r]{" + r"\\".join(text.rsplit(" ", 1)) + "}" for text in headings)
    lines = [
        f"% Made by {versions_text()}. It needs \\usepackage{{booktabs,graphicx}}.",
        f"% {' '.join(caption(findings.design, 'Each scenario').split())}",
        r"\noindent\resizebox{\linewidth}{!}{%",
        rf"\begin{{tabular}}{{l{'r' * (len(headings) - 1)}}}",
        r"\toprule",
        " & ".join(stacked) + r" \\",
    ]
    for scenario, rows in tables.items():
        title = rf"\multicolumn{{{len(headings)}}}{{l}}{{\emph{{{scenario.translate(_LATEX)}}}}} \\"
        lines += [r"\midrule", title]
        for name, *cells in (row.values() for row in rows):
            lines.append(" & ".join([name.translate(_LATEX), *map(figure, cells)]) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}", ""])


def _csv(rows: Iterable[dict[str, Any]]) -> str:
    def cell(value: object) -> object:
        return "" if pd.isna(value) else round(value, 6) if isinstance(value, float) else value

    table = pd.DataFrame(list(rows), dtype=object)
    return spreadsheet_csv([table.columns, *(map(cell, row) for row in table.itertuples(False))])


def write_tables(findings: Findings, folder: Path) -> None:
    write_atomically(folder / "runs.csv", _csv(findings.run_rows))
    for name, rows_of in (
        ("summary", Standing.summary_rows),
        ("differences", Standing.difference_rows),
        ("rules", Standing.rule_rows),
    ):
        write_atomically(folder / f"{name}.csv", _csv(chain(*map(rows_of, findings.standings))))
    write_atomically(folder / "table.tex", _latex(findings))
