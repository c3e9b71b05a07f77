from typing import Annotated

from typer import Option

from orrl.cli.options import DaysOption, OutOption, ScenarioOption, SeedOption, numbered_folder


def evaluate(
    scenario: ScenarioOption = "paper",
    policy: Annotated[
        list[str] | None,
        Option(help="A rule's name or a policy file. Repeat it for more. [default: every rule]"),
    ] = None,
    days: DaysOption = 500,
    seed: SeedOption = 0,
    out: OutOption = None,
) -> None:
    """Compare policies on the same simulated days."""
    from orrl import api
    from orrl.cli.tables import print_results
    from orrl.scenario import load_scenario

    suite = load_scenario(scenario)
    out = out or numbered_folder("results", suite.name)
    print_results(api.evaluate(suite, policy, days=days, seed=seed, out=out))
    print(f"\nResults are in {out}")
