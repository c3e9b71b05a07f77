import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orrl.cli.options import EncodingOption, ScenarioOption, SheetOption, numbered_folder


def plan(
    day_list: Annotated[
        Path | None,
        Argument(
            metavar="[LIST]", help="Tomorrow's cases, as CSV or xlsx. [default: the scenario's]"
        ),
    ] = None,
    scenario: ScenarioOption = "paper",
    out: Annotated[
        Path | None, Option(help="A new CSV file for the plan. Its chart goes beside it, as HTML.")
    ] = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Give each elective a room and a start, with CP-SAT."""
    from orrl.caselog.daylist import DayList
    from orrl.cli.tables import print_table
    from orrl.errors import InputError
    from orrl.files import require_new_file, spreadsheet_csv, write_atomically
    from orrl.planning import plan_for, plan_whole_list
    from orrl.report.plan import plan_sentence, plan_table, write_plan_page
    from orrl.scenario import load_scenario

    loaded = load_scenario(scenario)
    if day_list and not out:
        out = numbered_folder("results", f"{day_list.stem}-plan") / "plan.csv"
    if out and out.suffix.lower() in (".html", ".xlsx"):
        raise InputError(f"{out}: the plan is written as CSV. Give --out a name that ends in .csv.")
    for path in (out, out.with_suffix(".html")) if out else ():
        require_new_file(path)
    if day_list:
        listed = DayList(day_list, loaded, sheet, encoding)
        for note in listed.notes:
            print(note, file=sys.stderr)
        made = plan_whole_list(loaded, listed.cases, day_list)
    else:
        made = plan_for(loaded)
    table = plan_table(loaded, made)
    print_table(table.headings, table.rows)
    print(f"\n{plan_sentence(loaded, made)}")
    if out:
        write_atomically(out, spreadsheet_csv([table.headings, *table.rows]))
        write_plan_page(out.with_suffix(".html"), loaded, made)
        print(f"The plan is in {out}, and its chart in {out.with_suffix('.html')}")
