import sys
from typing import Annotated

from typer import Option

from orrl.cli.flags import options
from orrl.cli.printing.prose import say
from orrl.files import numbered_folder


def oracle(
    scenario: options.Scenario = "paper",
    days: Annotated[int, Option(min=1, max=2000, help="How many days to solve.")] = 30,
    seed: options.Seed = 0,
    time_limit: Annotated[
        float,
        Option(
            min=0.01,
            max=86_400,
            metavar="SECONDS_A_DAY",
            help="Then the best schedule so far is kept.",
        ),
    ] = 30,
    gap: Annotated[
        float, Option(min=0, max=1, help="Stop once a day is proven this close to its best.")
    ] = 0.005,
    policy: options.Policies = None,
    module: options.Module = None,
    out: options.Out = None,
    resume: Annotated[
        bool, Option("--resume", help="Solve the days that --out still lacks.")
    ] = False,
    address: options.Address = None,
    report: options.Report = True,
    futures: options.Futures = options.USUAL_FUTURES,
) -> None:
    """Find each day's best schedule in hindsight, and each policy's regret against it."""
    from orrl import api
    from orrl.cli.printing.tables import print_table, progress_bar
    from orrl.errors import InputError
    from orrl.evaluation.compare import compare
    from orrl.evaluation.hindsight import Effort, run_oracle
    from orrl.evaluation.verdict import caveats
    from orrl.files import require_unused, spreadsheet_csv, write_atomically
    from orrl.planning import day_source
    from orrl.report.days import oracle_sentence, regret_table
    from orrl.report.results import write_report
    from orrl.scenario import load_scenario

    loaded = load_scenario(scenario)
    if resume and not (out and (out / "days.parquet").exists()):
        raise InputError("--resume needs --out to name the folder of an earlier orrl oracle.")
    out = out or numbered_folder("results", f"{loaded.name}-oracle")
    if not resume:
        require_unused(out, "Choose another --out, or add --resume.")
    source = day_source(loaded)
    policies = api.named_policies(source, policy, module, futures, seed)
    effort = Effort(time_limit, gap)
    try:
        with progress_bar("Days solved", days) as show:
            hindsight = run_oracle(
                source, days, seed, effort, out, address, lambda so_far: show(len(so_far.solved))
            )
    except KeyboardInterrupt:
        if (out / "days.parquet").exists():
            print(f"Finished days are in {out}. Go on with --out {out} --resume.", file=sys.stderr)
        raise
    results = compare(source, policies, max(hindsight.solved) + 1, seed)
    regret = hindsight.regret(results.scores).round(6).reset_index()
    rows = [regret.columns, *regret.itertuples(index=False)]
    write_atomically(out / "regret.csv", spreadsheet_csv(rows))
    table = regret_table(results, hindsight)
    say("", oracle_sentence(hindsight), *caveats(results), "")
    print_table(table.headings, table.rows)
    if report:
        write_report(out, source, results, hindsight=hindsight)
    print(f"\nResults are in {out}")
