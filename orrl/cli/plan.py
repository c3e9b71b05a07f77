import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orrl.cli.flags import options
from orrl.cli.flags.log_options import (
    ColumnOption,
    Currency,
    DatesOption,
    HourCost,
    OvertimeCost,
    UnitOption,
    UrgencyOption,
    day_of,
)
from orrl.cli.printing.prose import say
from orrl.errors import InputError
from orrl.files import numbered_folder


@contextmanager
def _without_its_own_flags() -> Iterator[None]:
    """For the waiting list, whose reader would suggest flags that go to the day's list."""
    try:
        yield
    except InputError as error:
        if not re.search(r"--(column|sheet|encoding)", str(error)):
            raise
        raise InputError(
            f"{error}\nThat flag would apply to the day's list, so change the waiting list itself. "
            "Save it as a UTF-8 CSV file, with headings such as Case, Service and Surgeon."
        ) from error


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
    fill: Annotated[
        Path | None,
        Option(
            metavar="WAITING_LIST", help="Offer the cases in this file that fit the day's gaps."
        ),
    ] = None,
    hour_cost: HourCost = None,
    overtime_cost: OvertimeCost = None,
    currency: Currency = None,
) -> None:
    """Plan a day's electives so as to absorb surprises, and forecast each one's start."""
    from orrl.caselog.lists.daylist import DayList
    from orrl.caselog.stored.suite_files import load_suite_files
    from orrl.caselog.tables.flags import log_reading
    from orrl.cli.printing.tables import print_blocks, print_table
    from orrl.files import require_new_file, spreadsheet_csv, write_atomically
    from orrl.planning import plan_for
    from orrl.planning.fill import fill as fill_gaps
    from orrl.planning.tomorrow import forecast_plan, plan_day, require_keep
    from orrl.report import plan_words as words
    from orrl.report.money import money_from
    from orrl.scenario import load_scenario

    require_keep(keep)
    money, offers = money_from(hour_cost, overtime_cost, currency), None
    loaded, wanted, cautions = load_scenario(scenario), day_of("--date", day), []
    if day_list and not out:
        out = numbered_folder("results", f"{day_list.stem}-plan") / "plan.csv"
    if out and out.suffix.lower() in (".html", ".xlsx"):
        raise InputError(f"{out}: the plan is written as CSV. Give --out a name that ends in .csv.")
    for path in (out, out.with_suffix(".html")) if out else ():
        require_new_file(path)
    if fill and out:
        require_new_file(out.with_suffix(".offers.csv"))
    if day_list:
        suite_files = load_suite_files(loaded, scenario)
        listed = DayList(
            day_list,
            loaded,
            sheet,
            encoding,
            flags=log_reading(column, urgency, dates, unit),
            day=wanted,
            suite_files=suite_files,
            may_extend=True,
        )
        flags = log_reading(None, urgency, dates, unit)
        with _without_its_own_flags():
            waiting = fill and DayList(
                fill,
                listed.scenario,
                flags=flags,
                suite_files=suite_files,
                may_extend=True,
                booked=listed,
            )
        for note in (
            *listed.notes,
            *(f"{fill}: {line}" for line in (waiting.notes if waiting else ())),
        ):
            print(note, file=sys.stderr)
        wanted, cautions = listed.date, listed.cautions
        with ThreadPoolExecutor(1) as beside:
            beside.submit(import_module, "orrl.report.plan")  # a second's work, while CP-SAT solves
            made = plan_day(listed.scenario, listed.cases, keep, listed.shut_on(wanted), day_list)
        offers = waiting and fill_gaps(made, waiting.scenario, waiting.cases)
    elif wanted or column or urgency or dates or unit or fill:
        raise InputError(
            "--date, --column, --urgency, --dates, --unit and --fill need a list. Name its file."
        )
    else:
        made = forecast_plan(loaded, plan_for(loaded))
    from orrl.report.offers import offer_blocks, offer_rows
    from orrl.report.plan import plan_rows, printed_tables, total_table, write_plan_page

    for table in printed_tables(made):
        say(f"{table.caption}\n")
        print_table(table.headings, table.rows)
        print()
    say(*words.changes(made, money), *words.risks(made))
    offered = list(offer_blocks(made, offers)) if offers else []
    print_blocks([*([total_table(made)] if made.steps else []), *offered])
    say("", words.summary(made), words.method(made))
    if out:
        write_atomically(out, spreadsheet_csv(plan_rows(made)))
        write_plan_page(out.with_suffix(".html"), made, cautions, wanted, money, offered)
        if offers:
            write_atomically(
                out.with_suffix(".offers.csv"), spreadsheet_csv(offer_rows(made, offers))
            )
            print(f"The offers are in {out.with_suffix('.offers.csv')}")
        print(f"The plan is in {out}, and its page in {out.with_suffix('.html')}")
