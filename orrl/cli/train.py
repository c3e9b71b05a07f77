import sys
from enum import StrEnum
from typing import Annotated

from typer import Option

from orrl.cli.options import OutOption, ReportOption, ScenarioOption, SeedOption, numbered_folder

TEST_DAYS = 500


class Sampler(StrEnum):
    batched = "batched"
    stock = "stock"


def train(
    scenario: ScenarioOption = "paper",
    num_workers: Annotated[
        int | None, Option(min=0, help="Parallel env runners. [default: cores less one, up to 4]")
    ] = None,
    seed: SeedOption = 0,
    out: OutOption = None,
    iterations: Annotated[int | None, Option(min=1, help="Stop after this many.")] = None,
    time_budget: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop after training this long.")
    ] = None,
    sampler: Annotated[
        Sampler, Option(help="Whole days at once, or RLlib's own runner.")
    ] = Sampler.batched,
    report: ReportOption = True,
) -> None:
    """Train a policy with PPO, and compare it with the rules on unseen days."""
    from orrl import api
    from orrl.cli.tables import print_results
    from orrl.evaluation.compare import compare
    from orrl.files import require_unused
    from orrl.planning import day_source
    from orrl.policies import rule_names
    from orrl.scenario import load_scenario
    from orrl.training.record import load_record

    suite = load_scenario(scenario)
    out = out or numbered_folder("runs", suite.name)
    require_unused(out)
    source = day_source(suite)
    print(
        f"{suite.name}: {len(source.plan.cases)} electives, plan {source.plan.status}.",
        file=sys.stderr,
    )
    print(f"To watch: tensorboard --logdir {out}", file=sys.stderr)
    policy = api.train(
        suite,
        out=out,
        num_workers=num_workers,
        seed=seed,
        iterations=iterations,
        time_budget=time_budget,
        sampler=sampler.value,
    )
    everyone = api.named_policies(source, [*rule_names(), policy])
    results = compare(source, everyone, TEST_DAYS, seed, out)
    print_results(results)
    if report:
        from orrl.report.results import write_report

        write_report(out, source, results, load_record(out))
        print(f"\nThe report is {out / 'report.html'}", end="")
    print(f"\nThe policy is {out / 'policy.safetensors'}")
