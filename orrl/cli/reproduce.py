from typing import Annotated

from typer import Option

from orrl.cli.flags import options
from orrl.files import numbered_folder


def reproduce(
    quick: Annotated[bool, Option("--quick", help="A rough version, in a few minutes.")] = False,
    seed: options.Seed = 0,
    out: options.Out = None,
) -> None:
    """Reproduce the paper's theory and experiments in one report."""
    from orrl.study.paper import FULL, QUICK, reproduce_paper

    out = out or numbered_folder("results", "study")
    report = reproduce_paper(out, QUICK if quick else FULL, seed)
    print(f"The report is {report}")
