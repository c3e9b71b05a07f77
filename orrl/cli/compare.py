import json
from typing import Annotated

from typer import Argument, Option

from orrl.cli.flags import log_options, options
from orrl.cli.printing.prose import say
from orrl.files import numbered_folder, staged_folder


def compare(
    base: Annotated[str, Argument(help="The suite as it is: a TOML file or a built-in name.")],
    others: Annotated[
        list[str] | None, Argument(metavar="[OTHER]...", help="Edited scenarios.")
    ] = None,
    demand: Annotated[
        list[float] | None, Option(metavar="FACTOR", help="1.1 is 10% more cases of every type.")
    ] = None,
    closes: Annotated[
        list[str] | None, Option(metavar="HH:MM", help="Staff the lists until this time.")
    ] = None,
    add_room: Annotated[
        list[str] | None, Option(metavar="LIKE", help="Open one more room, like this one.")
    ] = None,
    emergency_room: Annotated[
        list[str] | None, Option(metavar="NAME", help="Keep this room for urgent cases.")
    ] = None,
    policy: Annotated[str, Option(help="How the days are run.")] = "as-booked",
    days: Annotated[int, Option(min=10, max=5000, help="How many days to simulate.")] = 400,
    seed: options.Seed = 0,
    hour_cost: log_options.HourCost = None,
    overtime_cost: log_options.OvertimeCost = None,
    currency: log_options.Currency = None,
    out: options.Out = None,
    as_json: log_options.AsJson = False,
) -> None:
    """Try other rooms, hours or demand on the same patients. Each flag is one change."""
    from orrl.cli.printing.tables import print_blocks
    from orrl.report.money import money_from
    from orrl.scenario import load_scenario
    from orrl.study.what_if import changes, report
    from orrl.study.what_if.outcomes import what_if

    money, loaded = money_from(hour_cost, overtime_cost, currency), load_scenario(base)
    changed = [
        *(changes.edited(loaded, given) for given in others or ()),
        *(changes.with_demand(loaded, factor) for factor in demand or ()),
        *(changes.closing_at(loaded, clock) for clock in closes or ()),
        *(changes.with_room_like(loaded, name) for name in add_room or ()),
        *(changes.with_emergency_room(loaded, name) for name in emergency_room or ()),
    ]
    out = out or numbered_folder("results", f"{loaded.name}-compare")
    with staged_folder(out) as folder:
        found = what_if(loaded, changed, policy, days, seed)
        report.write_what_if(folder, found, money)
    if as_json:
        print(
            json.dumps(
                report.summary(found, money) | {"report": str(out / "report.html")}, indent=2
            )
        )
        return
    say("\n\n".join(report.findings(found, money)))
    print_blocks(report.tables(found))
    print(f"\nThe report is {out / 'report.html'}")
