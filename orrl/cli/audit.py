import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orrl.cli.flags import log_options, options
from orrl.cli.printing.prose import say
from orrl.files import numbered_folder, staged_folder


def audit(
    log: Annotated[Path, Argument(help="A case log: CSV, TSV, xlsx or Parquet.")],
    out: options.Out = None,
    opens: log_options.OpensOption = None,
    closes: log_options.ClosesOption = None,
    hours: Annotated[
        list[str] | None,
        Option(metavar="ROOM=HH:MM-HH:MM", help="One room's own hours. Repeatable."),
    ] = None,
    first: log_options.FromOption = None,
    last: log_options.ToOption = None,
    hour_cost: log_options.HourCost = None,
    overtime_cost: log_options.OvertimeCost = None,
    currency: log_options.Currency = None,
    column: log_options.ColumnOption = None,
    urgency: log_options.UrgencyOption = None,
    dates: log_options.DatesOption = None,
    unit: log_options.UnitOption = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    as_json: log_options.AsJson = False,
) -> None:
    """Show where a suite's time goes, from its case log alone."""
    from orrl.calibration.audit import audit as go_through
    from orrl.caselog.logs.log import read_log
    from orrl.caselog.tables.flags import log_reading
    from orrl.cli.printing.tables import print_blocks
    from orrl.report import audit as report
    from orrl.report.money import money_from

    money = money_from(hour_cost, overtime_cost, currency)
    reading = log_reading(column, urgency, dates, unit, closes=closes, opens=opens)
    days = log_options.day_of("--from", first), log_options.day_of("--to", last)
    out = out or numbered_folder("results", f"{log.stem}-audit")
    with staged_folder(out) as folder:
        read = read_log(log, reading, sheet, encoding)
        with redirect_stdout(sys.stderr if as_json else sys.stdout):
            say(*log_options.account(read))
        found = go_through(read, reading, *days, hours or ())
        report.write_audit(folder, found, reading, money)
    if as_json:
        summary = report.summary(found, reading, money) | {"report": str(out / "report.html")}
        print(json.dumps(summary, indent=2))
        return
    say("", *report.findings(found, reading, money))
    print_blocks(report.tables(found, "room" if "room" in found.tables else "suite"))
    print(f"\nThe report is {out / 'report.html'}, and each of its tables is beside it as CSV.")
