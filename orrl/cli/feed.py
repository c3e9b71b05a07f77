import json
import logging
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from orrl.cli.flags import options
from orrl.cli.flags.desk_options import MapOption, ZoneOption, time_zone
from orrl.cli.printing.prose import say

commands = Typer(
    help="Try a theatre system's HL7 messages.", no_args_is_help=True, rich_markup_mode=None
)


@commands.command()
def check(
    file: Annotated[Path, Argument(help="SIU messages, one after another.")],
    scenario: options.Scenario = "hospital",
    hl7_map: MapOption = None,
    timezone: ZoneOption = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON instead.")] = False,
    strict: Annotated[bool, Option("--strict", help="Exit 1 if anything is unplaced.")] = False,
) -> None:
    """Show what the messages would do at a desk, and what is unmapped. Nothing is changed."""
    from orrl.caselog.stored.suite_files import load_suite_files
    from orrl.desk.feed import check as checking
    from orrl.desk.feed.intake import Intake
    from orrl.desk.feed.site_map import load_site_map
    from orrl.desk.log.store import Store
    from orrl.desk.service.desk import Desk
    from orrl.planning.plans import Pool
    from orrl.policies.rules import AS_BOOKED, untuned
    from orrl.scenario import load_scenario
    from orrl.sim import DaySource

    messages, suite = checking.messages_in(file), load_scenario(scenario)
    site, suite_files = load_site_map(hl7_map, suite), load_suite_files(suite, scenario)
    source, logger = DaySource(suite, Pool(suite)), logging.getLogger("orrl.desk")
    with closing(Store(None)) as store:
        desk = Desk(source, untuned(AS_BOOKED), store, None, suite_files, zone=time_zone(timezone))
        logger.disabled = True  # the report says it all
        try:
            report = checking.check(Intake(desk, site), messages)
        finally:
            logger.disabled = False
    if as_json:
        print(json.dumps(report.as_data(), indent=1))
    else:
        say(*report.lines())
    if strict and report.unplaced:
        raise Exit(1)
