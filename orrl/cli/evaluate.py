from orrl.cli.options import (
    USUAL_FUTURES,
    DaysOption,
    FuturesOption,
    ModuleOption,
    OutOption,
    PoliciesOption,
    ReportOption,
    ScenarioOption,
    SeedOption,
    numbered_folder,
)


def evaluate(
    scenario: ScenarioOption = "paper",
    policy: PoliciesOption = None,
    module: ModuleOption = None,
    days: DaysOption = 500,
    seed: SeedOption = 0,
    out: OutOption = None,
    report: ReportOption = True,
    futures: FuturesOption = USUAL_FUTURES,
) -> None:
    """Compare policies on the same simulated days."""
    from orrl import api
    from orrl.cli.tables import print_results
    from orrl.scenario import load_scenario

    loaded = load_scenario(scenario)
    out = out or numbered_folder("results", loaded.name)
    print_results(
        api.evaluate(
            loaded,
            policy,
            days=days,
            seed=seed,
            out=out,
            report=report,
            module=module,
            futures=futures,
        )
    )
    print(f"\nResults are in {out}")
