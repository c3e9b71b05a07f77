import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from orrl.cli.log_options import (
    ColumnOption,
    DatesOption,
    UnitOption,
    UrgencyOption,
    account,
)
from orrl.cli.options import (
    POLICY_KINDS,
    USUAL_FUTURES,
    EncodingOption,
    FuturesOption,
    ModuleOption,
    OutOption,
    SheetOption,
    numbered_folder,
)

if TYPE_CHECKING:
    from orrl.calibration.backtest import Backtest


def _print_findings(test: "Backtest") -> None:
    from orrl.cli.tables import print_table
    from orrl.report import backtest as report

    print("", *report.headroom_lines(test), sep="\n")
    for table, lines in (
        (report.match_table(test), [report.match_sentence(test)]),
        (report.lever_table(test), [report.LEVERS, *report.forecast_lines(test)]),
        (report.paired_table(test), report.findings(test)),
    ):
        print(f"\n{table.caption}\n")
        print_table(table.headings, table.rows)
        print("", *lines, sep="\n")
    print("\nWhat a replay cannot know", *(f"  - {line}" for line in test.cautions), sep="\n")


def backtest(
    log: Annotated[Path, Argument(help="The case log that the scenario was calibrated on.")],
    scenario: Annotated[str, Option(help="The file that orrl calibrate wrote.")],
    policy: Annotated[
        list[str] | None,
        Option(help=f"{POLICY_KINDS} Repeat it for more. [default: best, and every rule]"),
    ] = None,
    module: ModuleOption = None,
    out: OutOption = None,
    column: ColumnOption = None,
    urgency: UrgencyOption = None,
    dates: DatesOption = None,
    unit: UnitOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    futures: FuturesOption = USUAL_FUTURES,
    open_empty_rooms: Annotated[
        bool,
        Option("--open-empty-rooms", help="Let policies use a room that had no case that day."),
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Replay a log's latest days under each policy."""
    from orrl.api import named_policies
    from orrl.calibration.backtest import backtest as replay
    from orrl.calibration.backtest import require_dates
    from orrl.caselog.companions import load_companions
    from orrl.caselog.flags import log_reading
    from orrl.caselog.log import read_log
    from orrl.files import spreadsheet_csv, staged_folder, write_atomically
    from orrl.planning import day_source
    from orrl.policies import every_rule
    from orrl.policies.shipped import BEST, shipped_policy
    from orrl.report import backtest as report
    from orrl.scenario import load_scenario

    loaded = load_scenario(scenario)
    out = out or numbered_folder("results", f"{loaded.name}-backtest")
    with staged_folder(out) as folder:
        read = read_log(log, log_reading(column, urgency, dates, unit, loaded.log), sheet, encoding)
        print(*account(read), sep="\n", flush=True, file=sys.stderr if as_json else sys.stdout)
        require_dates(read)
        source = day_source(loaded)
        usual = [] if policy else [shipped_policy(BEST, loaded), *every_rule(source).values()]
        policies = named_policies(source, usual or [*(policy or ()), "as-booked"], module, futures)
        test = replay(
            read, source, policies, folder, load_companions(loaded, scenario), open_empty_rooms
        )
        write_atomically(
            folder / "dates.csv", spreadsheet_csv([("day", "date"), *enumerate(test.dates)])
        )
        write_atomically(folder / "plans.csv", spreadsheet_csv(report.plan_rows(test)))
        report.write_backtest_report(folder, test)
    if as_json:
        print(json.dumps(report.summary(test) | {"report": str(out / "report.html")}, indent=2))
    else:
        _print_findings(test)
        print(f"\nThe report is {out / 'report.html'}")
