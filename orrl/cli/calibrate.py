import json
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from orrl.cli.flags import options
from orrl.cli.flags.log_options import (
    AsJson,
    ClosesOption,
    ColumnOption,
    DatesOption,
    OpensOption,
    UnitOption,
    UrgencyOption,
    account,
)
from orrl.cli.printing.prose import say

if TYPE_CHECKING:
    from orrl.calibration.calibrate import Calibration
    from orrl.caselog.logs.log import CaseLog


def _summary(log: "CaseLog", made: "Calibration") -> dict[str, Any]:
    from orrl.report.match import match_json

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
        "forecast": made.accuracy and made.accuracy._asdict(),
        "match": match_json(made.match)["match"] if made.match else None,
        "warnings": [*log.notes, *made.warnings],
        "assumptions": made.assumptions,
        "dropped_rows": log.left_out.reset_index().to_dict("records"),
    }


def _suite_lines(made: "Calibration") -> Iterator[str]:
    scenario, found = made.scenario, made.accuracy
    closes = max(closes for _, closes in scenario.room_hours)
    hours = f"from {scenario.clock(0)} to {scenario.clock(closes)}."
    if closes < scenario.slots:
        hours += f" Cases may start in overtime until {scenario.clock(scenario.slots)}."
    size = f"{scenario.room_count} rooms and {len(scenario.types)} types"
    yield f"\nThe suite has {size}, {hours} {made.basis}"
    if found:
        source = (
            "A model forecasts each case's length"
            if found.uses_model
            else "No model of a case's length was clearly better than going by its type and its "
            "booking, so the forecast does that"
        )
        yield (
            f"\n{source}. On {found.cases:,} cases that it had not seen, it was off by "
            f"{found.error_minutes:.1f} minutes on average, and the {found.baseline} by "
            f"{found.baseline_error_minutes:.1f}. {found.coverage_80:.0%} of those cases fell "
            "within the forecast's 80% range."
        )


def _write_suite_files(out: Path, made: "Calibration") -> Iterator[str]:
    from orrl.files import write_atomically

    log = made.scenario.log
    if log and log.forecast and made.forecast_text:
        write_atomically(out.with_name(log.forecast), made.forecast_text)
        yield f"\nThe forecast is in {out.with_name(log.forecast)}. Keep it beside the scenario."
    if log and log.key and made.key_text:
        write_atomically(out.with_name(log.key), made.key_text, private=True)
        yield (
            f"\nThe surgeons' names are only in {out.with_name(log.key)}. Keep it beside the "
            "scenario, and leave it out when you share the rest."
        )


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
        int | None, Option(min=1, max=100, help="Use this many identical rooms, not the log's.")
    ] = None,
    hold_out: Annotated[
        float, Option(min=0, max=0.9, help="Keep this last share of the days for the backtest.")
    ] = 0.2,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    as_json: AsJson = False,
    closes: ClosesOption = None,
    opens: OpensOption = None,
) -> None:
    """Turn a hospital's case log into a scenario."""
    from orrl.calibration.calibrate import calibrate as estimate_scenario
    from orrl.calibration.calibrate import suite_file_names
    from orrl.caselog.logs.log import read_log
    from orrl.caselog.tables.flags import log_reading
    from orrl.files import require_new_file, spreadsheet_csv, write_atomically

    rows_file = out and out.parent / f"{out.stem}.rows.csv"
    stem = out.stem if out else "suite"
    beside = [out and out.parent / name for name in suite_file_names(stem).values()]
    for path in filter(None, (out, rows_file, *beside)):
        require_new_file(path)
    reading = log_reading(column, urgency, dates, unit, closes=closes, opens=opens)
    read = read_log(log, reading, sheet, encoding)
    made = estimate_scenario(read, reading, hold_out, rooms, stem)
    lines = [
        "\nAssumptions",
        *(f"  - {line}" for line in made.assumptions),
        *(f"\nWarning: {line}" for line in made.warnings),
    ]
    if out and rows_file:
        lines += _write_suite_files(out, made)
        write_atomically(out, made.text)
        noted = [
            (row, used, reason, detail)
            for used, listed in (("no", read.left_out), ("yes", read.flagged))
            for row, reason, detail in listed.itertuples()
        ]
        if noted:
            header = ("row", "used", "reason", "detail")
            write_atomically(rows_file, spreadsheet_csv([header, *sorted(noted)]))
            lines.append(f"\nThe rows that were left out or flagged are listed in {rows_file}")
        on_it = f"--scenario {shlex.quote(str(out))}"
        lines.append(f"\nCheck {out}, and correct its costs. These commands then need no training:")
        if made.scenario.log and made.scenario.log.held_out_from:
            lines.append(f"  orrl backtest {shlex.quote(str(log))} {on_it}")
        lines += [
            f"  orrl compare {shlex.quote(str(out))} --demand 1.1",
            f"  orrl plan LIST {on_it}",
            f"  orrl desk {on_it}",
            "To fit the shipped policy, general, to this suite:",
            f"  orrl train {on_it} --view cases --from general",
        ]
    else:
        lines.append("\nNothing was written. Add --out suite.toml to keep the scenario.")
    if as_json:
        print(json.dumps(_summary(read, made), indent=2))
        return
    say(*account(read), *_suite_lines(made))
    if made.match:
        from orrl.cli.printing.tables import print_blocks
        from orrl.report.match import room_table, suite_table

        caption = "The days that it was fitted on, beside the scenario's own"
        print_blocks([suite_table(made.match, caption), room_table(made.match)])
    say(*lines)
