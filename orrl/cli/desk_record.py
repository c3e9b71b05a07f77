"""The commands that read a desk's database, whether or not the desk is running."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from orrl.cli.flags import options
from orrl.cli.flags.desk_options import USUAL_DB, DbOption, time_zone
from orrl.cli.flags.log_options import AsJson, day_of
from orrl.errors import InputError

if TYPE_CHECKING:
    from orrl.desk.log.journal import Journal

ScenarioOption = Annotated[
    str | None, Option(help="A name or a file. [default: the one that the desk last ran with]")
]


@contextmanager
def _journal(db: Path, scenario: str | None) -> Iterator["Journal"]:
    from orrl.desk.log.journal import Journal
    from orrl.desk.log.store import Store
    from orrl.scenario import load_scenario

    with closing(Store.reading(db)) as store:
        kept = store.last_kept()
        suite = load_scenario(scenario) if scenario else kept.scenario if kept else None
        if suite is None:
            raise InputError(f"{db}: it holds no scenario. Give the desk's with --scenario.")
        zone = time_zone(kept.zone if kept else None)
        yield Journal(suite, store, lambda: datetime.now(UTC), zone)


def export(
    context: Context,
    file: Annotated[Path, Argument(help="The new CSV file.")],
    db: DbOption = None,
    scenario: ScenarioOption = None,
) -> None:
    """Write every finished case as a log, for orrl calibrate.

    With a calibrated --scenario, its surgeons have their names, and not their pseudonyms.
    """
    from orrl.caselog.stored.suite_files import load_suite_files
    from orrl.desk.log.export import case_log
    from orrl.desk.web.surgeon_names import SurgeonNames
    from orrl.files import require_unused, write_atomically

    require_unused(file, "Give the file another name.")
    with _journal(db or context.obj or USUAL_DB, scenario) as journal:
        key = load_suite_files(journal.scenario, scenario).key if scenario else {}
        days = (journal.log(day).whole for day in journal.store.days())
        text = case_log(days, SurgeonNames(key).by_pseudonym)
    write_atomically(file, "\ufeff" + text)
    print(f"Wrote {len(text.splitlines()) - 1:,} cases to {file}.")


def scorecard(
    context: Context,
    db: DbOption = None,
    first: Annotated[str | None, Option("--from", metavar="DATE", help="The first day.")] = None,
    last: Annotated[str | None, Option("--to", metavar="DATE", help="The last day.")] = None,
    scenario: ScenarioOption = None,
    policy: Annotated[
        str | None, Option(help=f"{options.POLICY_KINDS} [default: the one that gave the advice]")
    ] = None,
    module: options.Module = None,
    out: Annotated[
        Path | None, Option(help="A new folder, for a page and for every forecast's own error.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a desk's forecasts, warnings and advice fared, and whether its model is stale."""
    from orrl.api import own_code
    from orrl.cli.printing.tables import print_blocks
    from orrl.desk.advice.model import usual_policy
    from orrl.desk.score import card as scoring
    from orrl.desk.score.blocks import blocks, title
    from orrl.desk.score.hits import forecast_rows
    from orrl.files import spreadsheet_csv, staged_folder, write_atomically
    from orrl.planning import day_source
    from orrl.policies import load_policy
    from orrl.report.page import write_page

    db, span = db or context.obj or USUAL_DB, (day_of("--from", first), day_of("--to", last))
    with _journal(db, scenario) as journal:
        days, source = scoring.days_between(journal, *span), day_source(journal.scenario)
    name = policy or [None, *(made.policy for past in days for made in past.foresights)][-1]
    try:
        chosen = load_policy(name, source, own_code(module)) if name else usual_policy(source)
    except InputError as error:
        cure = "" if policy else " Give the policy that the desk ran with, as --policy."
        raise InputError(f"{error}{cure}") from None
    card = scoring.scorecard(days, source, chosen, db)
    if out:
        with staged_folder(out) as folder:
            write_page(folder / "report.html", title(card), blocks(card))
            write_atomically(folder / "forecasts.csv", spreadsheet_csv(forecast_rows(days)))
    if as_json:
        print(card.model_dump_json(indent=2))
    else:
        print(title(card))
        print_blocks(blocks(card))
