from typing import Annotated

from typer import Option

from orrl.cli.options import OutOption, SeedOption, numbered_folder


def reproduce(
    quick: Annotated[bool, Option("--quick", help="A rough version, in a few minutes.")] = False,
    seed: SeedOption = 0,
    out: OutOption = None,
) -> None:
    """Reproduce the paper's theory and experiments in one report."""
    from orrl.study.paper import FULL, QUICK, reproduce_paper

    report = reproduce_paper(
        out or numbered_folder("results", "study"), QUICK if quick else FULL, seed
    )
    print(f"The report is {report}")
