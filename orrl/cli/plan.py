import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orrl.cli.flags import options
from orrl.cli.flags.log_options import ColumnOption, DatesOption, UnitOption, UrgencyOption
from orrl.cli.printing.prose import say
from orrl.errors import InputError
from orrl.files import numbered_folder


def _day(given: str | None) -> date | None:
    try:
        return date.fromisoformat(given) if given else None
    except ValueError:
        raise InputError(f"--date {given}: write it like 2026-01-31.") from None


def plan(
    day_list: Annotated[
        Path | None,
        Argument(
            metavar="[LIST]", help="Tomorrow's cases, as CSV or xlsx. [default: the scenario's]"
        ),
    ] = None,
    scenario: options.Scenario = "paper",
    out: Annotated[
        Path | None, Option(help="A new CSV file for the plan. Its page goes beside it, as HTML.")
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    keep: Annotated[
        str,
        Option(
            metavar="order|rooms|nothing",
            help="What must stay as it is. With order, the list is only forecast. With rooms, "
            "cases may be reordered within their rooms. With nothing, they may also change rooms.",
        ),
    ] = "nothing",
    day: Annotated[
        str | None, Option("--date", metavar="YYYY-MM-DD", help="Which of the file's days.")
    ] = None,
    column: ColumnOption = None,
    urgency: UrgencyOption = None,
    dates: DatesOption = None,
    unit: UnitOption = None,
) -> None:
    """Plan a day's electives so as to absorb surprises, and forecast each one's start."""
    from orrl.caselog.lists.daylist import DayList
    from orrl.caselog.stored.suite_files import load_suite_files
    from orrl.caselog.tables.flags import log_reading
    from orrl.cli.printing.tables import print_table
    from orrl.files import require_new_file, spreadsheet_csv, write_atomically
    from orrl.planning import plan_for
    from orrl.planning.tomorrow import forecast_plan, plan_day, require_keep
    from orrl.report import plan_words as words
    from orrl.scenario import load_scenario

    require_keep(keep)
    loaded, wanted, cautions = load_scenario(scenario), _day(day), []
    if day_list and not out:
        out = numbered_folder("results", f"{day_list.stem}-plan") / "plan.csv"
    if out and out.suffix.lower() in (".html", ".xlsx"):
        raise InputError(f"{out}: the plan is written as CSV. Give --out a name that ends in .csv.")
    for path in (out, out.with_suffix(".html")) if out else ():
        require_new_file(path)
    if day_list:
        listed = DayList(
            day_list,
            loaded,
            sheet,
            encoding,
            flags=log_reading(column, urgency, dates, unit),
            day=wanted,
            suite_files=load_suite_files(loaded, scenario),
            may_extend=True,
        )
        for note in listed.notes:
            print(note, file=sys.stderr)
        wanted, cautions = listed.date, listed.cautions
        with ThreadPoolExecutor(1) as beside:
            beside.submit(import_module, "orrl.report.plan")  # a second's work, while CP-SAT solves
            made = plan_day(listed.scenario, listed.cases, keep, listed.shut_on(wanted), day_list)
    elif wanted or column or urgency or dates or unit:
        raise InputError(
            "--date, --column, --urgency, --dates and --unit need a list. Name its file."
        )
    else:
        made = forecast_plan(loaded, plan_for(loaded))
    from orrl.report.plan import plan_rows, printed_tables, write_plan_page

    for table in printed_tables(made):
        say(f"{table.caption}\n")
        print_table(table.headings, table.rows)
        print()
    say(*words.changes(made), *words.risks(made), "", words.summary(made), words.method(made))
    if out:
        write_atomically(out, spreadsheet_csv(plan_rows(made)))
        write_plan_page(out.with_suffix(".html"), made, cautions, wanted)
        print(f"The plan is in {out}, and its page in {out.with_suffix('.html')}")
