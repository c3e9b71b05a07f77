import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from orrl.cli.options import (
    AddressOption,
    FromOption,
    LimitOption,
    ModuleOption,
    OutOption,
    ResumedScenarioOption,
    ResumedSeedOption,
    ViewOption,
    how_to_resume,
    numbered_folder,
    run_name,
)

TRIALS = 16


def tune(
    scenario: ResumedScenarioOption = None,
    trials: Annotated[
        int | None, Option(min=1, max=10_000, help=f"How many in all. [default: {TRIALS}]")
    ] = None,
    time_budget: Annotated[
        float | None, Option(min=1, metavar="SECONDS", help="Stop the search after this long.")
    ] = None,
    space: Annotated[Path | None, Option(help="A TOML file of the settings to search.")] = None,
    module: ModuleOption = None,
    seed: ResumedSeedOption = None,
    out: OutOption = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the search in --out.")] = False,
    address: AddressOption = None,
    view: ViewOption = None,
    start_from: FromOption = None,
    limit: LimitOption = None,
) -> None:
    """Search for better training settings, with Ray Tune."""
    from orrl.api import network_of
    from orrl.cli.tables import print_results, print_table
    from orrl.cli.trained import TEST_DAYS, print_limits, print_suites, require_limits_met
    from orrl.errors import InputError, require_unchanged
    from orrl.evaluation.compare import compare
    from orrl.files import require_unused
    from orrl.planning import day_source
    from orrl.policies import load_policy_file
    from orrl.training.aim import Asked
    from orrl.training.ledger import LEDGER_FILE, Ledger, Trial, load_ledger
    from orrl.training.limits import parse_limits
    from orrl.training.request import require_same_module
    from orrl.training.settings import Settings
    from orrl.training.space import DEFAULT_SPACE, load_space

    asked = Asked(scenario or None, view, parse_limits(limit) if limit else None, start_from)
    searched, own, start = load_space(space or DEFAULT_SPACE), network_of(module), None
    named = own.name if own else None
    if not resume:
        aim = asked.settled(own)
        out, start = out or numbered_folder("runs", f"{run_name(scenario)}-search"), aim.start
        if start and not space:
            del searched["width"]
        aim.require_width(searched.get("width"))
        require_unused(out, "Choose another --out, or add --resume.")
        ledger = Ledger(
            **aim.fields,
            defaults=Settings(**aim.usual_settings()).model_dump(),
            seed=seed or 0,
            space=searched,
            module=named,
            planned_trials=trials or TRIALS,
        )
    elif out and (out / LEDGER_FILE).exists():
        ledger = load_ledger(out)
        asked.require_as_before(out, ledger)
        require_unchanged(out, "seed", seed, ledger.seed)
        require_unchanged(out, "space", space and searched, ledger.space)
        require_same_module(out, named, ledger.module)
        planned, ledger.planned_trials = ledger.planned_trials, trials or ledger.planned_trials
        if ledger.planned_trials != planned and ledger.trials_left <= 0:
            raise InputError(
                f"{out}: this search has already done {ledger.planned_trials - ledger.trials_left} "
                "trials, and --trials counts them too. To go on, give a larger number."
            )
    else:
        raise InputError("--resume needs --out to name the folder of an earlier orrl tune.")

    def reward(trial: Trial) -> str:
        return "–" if trial.validation_reward is None else f"{trial.validation_reward:,.1f}"

    def announce(number: int, trial: Trial) -> None:
        print(f"Trial {number} {trial.status}: {trial.error or reward(trial)}", file=sys.stderr)

    from orrl.training.search import run_search

    welcome = f"{ledger.planned_trials} trials. To watch: tensorboard --logdir {out}"
    finished = "This search is finished. To go on, raise --trials."
    print(welcome if ledger.trials_left > 0 else finished, file=sys.stderr)
    try:
        run_search(ledger, out, time_budget, address, announce, own, start)
    except (KeyboardInterrupt, SystemExit):
        if (out / LEDGER_FILE).exists():
            print(how_to_resume("tune", out, module), file=sys.stderr)
        raise
    if not ledger.ranking():
        raise InputError(
            f"{out}: no trial reached a score. Mend any errors above, or add --resume with more "
            "time."
        )
    best = {number: ledger.trials[number] for number in ledger.ranking()[:10]}
    print_table(
        ["Trial", "Validation reward", "Iterations", "Status", *ledger.trials[0].point],
        (
            [
                str(n),
                reward(t),
                str(t.iterations),
                t.status,
                *(f"{v:.4g}" for v in t.point.values()),
            ]
            for n, t in best.items()
        ),
    )
    policy, source = load_policy_file(out, own=own), day_source(ledger.scenario)
    by_suite = [compare(source, {"learned": policy}, TEST_DAYS, ledger.seed)]
    print_results(by_suite[0])
    if ledger.others:
        by_suite = print_suites(policy, (ledger.scenario, *ledger.others), ledger.seed)
    if ledger.limits:
        print_limits(policy, source, by_suite)
    given = {
        "--scenario": True,
        "--view": ledger.view != "types",
        "--from": ledger.start_from,
        "--limit": ledger.limits,
        "--module": own,
    }
    print(
        f"\nThe best policy is in {out}. To train like it: orrl train --settings "
        f"{out / 'settings.toml'}, with the same {' and '.join(f for f in given if given[f])}."
    )
    require_limits_met(policy)
