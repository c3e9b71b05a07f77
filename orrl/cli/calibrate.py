import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from orrl.cli.log_options import (
    ColumnOption,
    DatesOption,
    UnitOption,
    UrgencyOption,
    account,
    log_reading,
)
from orrl.cli.options import EncodingOption, SheetOption

if TYPE_CHECKING:
    from orrl.calibration.calibrate import Calibration
    from orrl.caselog.log import CaseLog


def _summary(log: "CaseLog", made: "Calibration") -> dict[str, Any]:
    flagged = log.flagged["reason"].value_counts()
    return {
        "rows": len(log.cases) + len(log.left_out),
        "cases_used": len(log.cases),
        "cases_held_out": len(log.cases) - made.cases_fitted,
        "dropped": log.left_out["reason"].value_counts().to_dict(),
        "overlaps": int(flagged.get("overlap", 0)),
        "outliers": int(flagged.get("outlier", 0)),
        "mean_duration_minutes": round(log.cases["duration"].mean(), 3),
        "columns": log.columns.chosen,
        "rooms": made.scenario.room_count,
        "types": list(made.scenario.types),
        "warnings": [*log.notes, *made.warnings],
        "assumptions": made.assumptions,
        "dropped_rows": log.left_out.reset_index().to_dict("records"),
    }


def calibrate(
    log: Annotated[Path, Argument(help="A case log: CSV, TSV, xlsx or Parquet.")],
    out: Annotated[
        Path | None, Option(help="A new TOML file for the scenario. [default: write nothing]")
    ] = None,
    column: ColumnOption = None,
    urgency: UrgencyOption = None,
    dates: DatesOption = None,
    unit: UnitOption = None,
    rooms: Annotated[
        int | None, Option(min=1, max=100, help="This many alike rooms, whatever the log says.")
    ] = None,
    hold_out: Annotated[
        float, Option(min=0, max=0.9, help="The share of days, the latest, kept for the backtest.")
    ] = 0.2,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    as_json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Turn a hospital's case log into a scenario."""
    from orrl.calibration.calibrate import calibrate as estimate_scenario
    from orrl.caselog.log import read_log
    from orrl.files import require_new_file, spreadsheet_csv, write_atomically

    rows_file = out and out.parent / f"{out.stem}.rows.csv"
    for path in filter(None, (out, rows_file)):
        require_new_file(path)
    reading = log_reading(column, urgency, dates, unit)
    read = read_log(log, reading, sheet, encoding)
    made = estimate_scenario(read, reading, hold_out, rooms)
    scenario = made.scenario
    lines = [
        *account(read),
        f"\nThe suite has {scenario.room_count} rooms and {len(scenario.types)} types, from "
        f"{scenario.clock(0)} to {scenario.clock(scenario.slots)}. {made.basis}",
        "\nAssumptions",
        *(f"  - {line}" for line in made.assumptions),
        *(f"\nWarning: {line}" for line in made.warnings),
    ]
    if out and rows_file:
        write_atomically(out, made.text)
        noted = [
            (row, used, reason, detail)
            for used, listed in (("no", read.left_out), ("yes", read.flagged))
            for row, reason, detail in listed.itertuples()
        ]
        if noted:
            header = ("row", "used", "reason", "detail")
            write_atomically(rows_file, spreadsheet_csv([header, *sorted(noted)]))
            lines.append(f"\nEach row named above is in {rows_file}")
        on_it = f"--scenario {shlex.quote(str(out))}"
        replay = (
            [f"orrl backtest {shlex.quote(str(log))} {on_it}"]
            if scenario.log and scenario.log.held_out_from
            else []
        )
        lines += [
            f"\nRead and edit {out}. The policy general then runs on it with no training:",
            *(f"  {command}" for command in (*replay, f"orrl desk {on_it}")),
            f"To fit the policy to this suite: orrl train {on_it} --view cases --from general",
        ]
    else:
        lines.append("\nNothing was written. Add --out suite.toml to keep the scenario.")
    if as_json:
        print(json.dumps(_summary(read, made), indent=2))
    else:
        print(*lines, sep="\n")
