import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orrl.cli.flags import options
from orrl.cli.flags.log_options import (
    AsJson,
    ColumnOption,
    Currency,
    DatesOption,
    FromOption,
    HourCost,
    OvertimeCost,
    ToOption,
    UnitOption,
    UrgencyOption,
    account,
    day_of,
)
from orrl.cli.printing.prose import say
from orrl.files import numbered_folder


def backtest(
    log: Annotated[Path, Argument(help="The case log that the scenario was calibrated on.")],
    scenario: Annotated[str, Option(help="The file that orrl calibrate wrote.")],
    policy: Annotated[
        list[str] | None,
        Option(help=f"{options.POLICY_KINDS} Repeat it for more. [default: best, and every rule]"),
    ] = None,
    module: options.Module = None,
    out: options.Out = None,
    column: ColumnOption = None,
    urgency: UrgencyOption = None,
    dates: DatesOption = None,
    unit: UnitOption = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    futures: options.Futures = options.USUAL_FUTURES,
    open_empty_rooms: Annotated[
        bool,
        Option("--open-empty-rooms", help="Let policies use a room that had no case that day."),
    ] = False,
    as_json: AsJson = False,
    first: FromOption = None,
    last: ToOption = None,
    allow_put_off: Annotated[
        bool, Option("--allow-put-off", help="Let policies put off a case that was really done.")
    ] = False,
    hour_cost: HourCost = None,
    overtime_cost: OvertimeCost = None,
    currency: Currency = None,
) -> None:
    """Replay a log's latest days, to see what other decisions would have saved."""
    from orrl.api import named_policies
    from orrl.calibration.backtest import backtest as replay
    from orrl.calibration.replay.period import Asked, require_dates
    from orrl.caselog.logs.log import read_log
    from orrl.caselog.stored.suite_files import load_suite_files
    from orrl.caselog.tables.flags import log_reading
    from orrl.cli.printing.tables import print_blocks
    from orrl.files import spreadsheet_csv, staged_folder, write_atomically
    from orrl.planning import day_source
    from orrl.policies import every_rule
    from orrl.policies.shipped import BEST, shipped_policy
    from orrl.report import backtest as report
    from orrl.report.money import money_from
    from orrl.scenario import load_scenario

    money = money_from(hour_cost, overtime_cost, currency)
    asked = Asked(day_of("--from", first), day_of("--to", last), open_empty_rooms, allow_put_off)
    loaded = load_scenario(scenario)
    out = out or numbered_folder("results", f"{loaded.name}-backtest")
    with staged_folder(out) as folder:
        read = read_log(log, log_reading(column, urgency, dates, unit, loaded.log), sheet, encoding)
        with redirect_stdout(sys.stderr if as_json else sys.stdout):
            say(*account(read))
        require_dates(read)
        source = day_source(loaded)
        usual = [] if policy else [shipped_policy(BEST, loaded), *every_rule(source).values()]
        policies = named_policies(source, usual or [*(policy or ()), "as-booked"], module, futures)
        suite_files = load_suite_files(loaded, scenario)
        test = replay(read, source, policies, folder, suite_files, asked)
        days = [("day", "date"), *enumerate(test.dates)]
        write_atomically(folder / "dates.csv", spreadsheet_csv(days))
        write_atomically(folder / "plans.csv", spreadsheet_csv(report.plan_rows(test)))
        report.write_backtest_report(folder, test, money)
    if as_json:
        print(
            json.dumps(report.summary(test, money) | {"report": str(out / "report.html")}, indent=2)
        )
    else:
        print_blocks([*report.advice_blocks(test, money), *report.match_blocks(test)])
        say("", *report.forecast_lines(test), *report.findings(test))
        say("\nWhat a replay cannot know", *(f"  - {line}" for line in test.cautions))
        print(f"\nThe report is {out / 'report.html'}")
