from typing import Annotated

from typer import Option

from orrl.cli.flags import options
from orrl.files import numbered_folder


def evaluate(
    scenario: options.Scenario = "paper",
    policy: options.Policies = None,
    module: options.Module = None,
    days: options.Days = 500,
    seed: options.Seed = 0,
    out: options.Out = None,
    report: options.Report = True,
    futures: options.Futures = options.USUAL_FUTURES,
    features: options.Features = None,
    shift: options.Shift = None,
    actual: Annotated[
        str | None,
        Option(metavar="SCENARIO", help="Draw the days from this one, but tell no plan or policy."),
    ] = None,
) -> None:
    """Compare policies on the same simulated days."""
    from orrl import api
    from orrl.cli.printing.tables import print_results
    from orrl.scenario import load_scenario

    loaded = load_scenario(scenario)
    out = out or numbered_folder("results", loaded.name)
    results = api.evaluate(
        loaded,
        policy,
        days=days,
        seed=seed,
        out=out,
        report=report,
        module=module,
        futures=futures,
        features=features,
        shift=shift,
        actual=actual,
    )
    print_results(results)
    print(f"\nResults are in {out}")
