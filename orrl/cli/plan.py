from pathlib import Path
from typing import Annotated

from typer import Option

from orrl.cli.options import ScenarioOption


def plan(
    scenario: ScenarioOption = "paper",
    out: Annotated[Path | None, Option(help="A new CSV file for the plan.")] = None,
) -> None:
    """Give each elective a room and a start, with CP-SAT."""
    from orrl.cli.tables import print_table
    from orrl.files import require_new_file, spreadsheet_csv, write_atomically
    from orrl.planning import plan_for
    from orrl.scenario import load_scenario

    suite = load_scenario(scenario)
    if out:
        require_new_file(out)
    made = plan_for(suite)
    types, minutes = list(suite.types), suite.day.slot_minutes
    headings = ["type", "room", "start", "end", "setup_minutes"]
    rows = [
        [
            types[case.type],
            suite.room_names[case.room],
            suite.clock(case.start),
            suite.clock(case.finish),
            f"{case.setup * minutes:g}",
        ]
        for case in sorted(made.cases, key=lambda case: (case.room, case.start))
    ]
    print_table(headings, rows)
    proof = (
        "" if made.bound is None else f" (objective {made.objective:,.0f}, bound {made.bound:,.0f})"
    )
    print(f"\n{len(rows)} electives. Status: {made.status}{proof}.")
    if out:
        write_atomically(out, spreadsheet_csv([headings, *rows]))
        print(f"The plan is in {out}")
