from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orrl.cli.flags import options

MOST_TERMS = 24


def distill(
    policy: Annotated[str, Argument(help=f"The teacher. {options.POLICY_KINDS}")],
    out: Annotated[Path, Option(help="The new card's file.")] = Path("card.toml"),
    scenario: options.Scenario = "hospital",
    terms: Annotated[int, Option(min=1, max=MOST_TERMS, help="The most that it may have.")] = 12,
    days: Annotated[
        int | None,
        Option(
            min=2,
            max=100_000,
            help="Test days. It learns from up to as many others. [default: by the suite's size]",
        ),
    ] = None,
    seed: options.Seed = 0,
    module: options.Module = None,
    futures: options.Futures = options.USUAL_FUTURES,
) -> None:
    """Turn a policy into a rule card that people can read and edit."""
    from orrl.api import named_policies
    from orrl.cli.printing.prose import say
    from orrl.cli.printing.tables import progress_bar
    from orrl.errors import InputError
    from orrl.evaluation.verdict import warnings_about
    from orrl.files import require_new_file, write_atomically
    from orrl.planning import day_source
    from orrl.scenario import load_scenario
    from orrl.study import distill as cards

    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a card's name must end in .toml. Change --out.")
    require_new_file(out)
    source = day_source(load_scenario(scenario))
    (teacher,) = named_policies(source, policy, module, futures, seed).values()
    days = days or cards.usual_days(teacher, source)
    with progress_bar("Distilling", cards.STAGES) as done:
        card, results = cards.distill(teacher, source, terms, days, seed, done)
    text = cards.card_text(card, results)
    require_new_file(out)
    write_atomically(out, text)
    print(f"\n{text}")
    say(*warnings_about(results, card.name), f"The card is {out}. Any --policy takes that file.")
