"""A study's tables, for the terminal, the report, spreadsheets and LaTeX."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from orrl.files import spreadsheet_csv, write_atomically
from orrl.measures.gain import interval
from orrl.report.page import Row
from orrl.study.variants.findings import Findings
from orrl.version import versions_text

_COSTS = {
    "Emergency wait (min)": ("emergency_wait_minutes", ",.1f"),
    "Emergencies unserved": ("emergencies_unserved", ".3f"),
    "Electives put off": ("electives_put_off", ".2f"),
    "Overtime (min)": ("overtime_minutes", ",.0f"),
}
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


def scenario_rows(findings: Findings, scenario: str) -> list[Row]:
    """One for each variant, and one for the best rule."""
    rule, base = findings.best_rule(scenario), findings.baseline

    def row(name: str, values: Callable[[str], np.ndarray], variant: str | None = None) -> Row:
        means = {k: interval(values(key)).mean for k, (key, _) in _COSTS.items()}
        costs = {
            k: "–" if np.isnan(mean) else f"{mean:{_COSTS[k][1]}}" for k, mean in means.items()
        }
        cells = {"Variant": name, "Reward": interval(values("reward")).text(",.1f")}
        if variant is not None and (failed := findings.failures(scenario, variant)):
            cells["Reward"] = f"{failed} of {len(findings.design.seeds)} failed"
        against = dict.fromkeys(("Against the baseline", "Against the best rule"), "–")
        if variant not in (None, base):
            against["Against the baseline"] = findings.difference(scenario, name, base).text()
        if variant is not None:
            against["Against the best rule"] = findings.gain(scenario, name).text()
        return cells | dict(list(costs.items())[:2]) | against | costs

    rows = [row(one, partial(findings.values, scenario, one), one) for one in findings.variants]
    return rows + [row(f"best rule: {rule}", partial(findings.rule_values, scenario, rule))] * bool(
        rule
    )


def caption(findings: Findings, scenario: str) -> str:
    design, days = findings.design, findings.design.cells[0].tests[0].days
    return (
        f"{scenario}: means a day over {len(design.seeds)} seeds of {days:,} "
        f"simulated days, with 95% intervals across seeds. The baseline is {design.baseline}."
    )


def _latex(findings: Findings) -> str:
    def figure(cell: str) -> str:
        if not cell.lstrip("+-")[:1].isdigit() or cell.endswith("failed"):
            return cell.translate(_LATEX)
        return "$" + cell.replace(",", "{,}").replace(" to ", ", ").replace(" (", r"\;(") + "$"

    tables = {one: scenario_rows(findings, one) for one in findings.scenarios}
    headings = list(tables[findings.scenarios[0]][0])
    stacked = (r"\shortstack[r]{" + r"\\".join(text.rsplit(" ", 1)) + "}" for text in headings)
    lines = [
        f"% Made by {versions_text()}. It needs \\usepackage{{booktabs}}.",
        f"% {' '.join(caption(findings, 'Each scenario').split())}",
        rf"\begin{{tabular}}{{l{'r' * (len(headings) - 1)}}}",
        r"\toprule",
        " & ".join(stacked) + r" \\",
    ]
    for scenario, rows in tables.items():
        title = rf"\multicolumn{{{len(headings)}}}{{l}}{{\emph{{{scenario.translate(_LATEX)}}}}} \\"
        lines += [r"\midrule", title]
        for name, *cells in (row.values() for row in rows):
            lines.append(" & ".join([name.translate(_LATEX), *map(figure, cells)]) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _csv(table: pd.DataFrame) -> str:
    def cell(value: object) -> object:
        return "" if pd.isna(value) else round(value, 6) if isinstance(value, float) else value

    return spreadsheet_csv([table.columns, *(map(cell, row) for row in table.itertuples(False))])


def write_tables(findings: Findings, folder: Path) -> None:
    tables = {"runs": findings.runs, "rules": findings.rules, "summary": findings.summary()}
    for name, table in (tables | {"differences": findings.differences()}).items():
        write_atomically(folder / f"{name}.csv", _csv(table))
    write_atomically(folder / "table.tex", _latex(findings))
