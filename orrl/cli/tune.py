import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from orrl.cli.options import (
    AddressOption,
    ModuleOption,
    OutOption,
    ResumedScenarioOption,
    ResumedSeedOption,
    how_to_resume,
    numbered_folder,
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
) -> None:
    """Search for better training settings, with Ray Tune."""
    from orrl.api import network_of
    from orrl.cli.tables import print_results, print_table
    from orrl.errors import InputError, require_unchanged
    from orrl.evaluation.compare import compare
    from orrl.files import require_unused
    from orrl.planning import day_source
    from orrl.policies import load_policy_file
    from orrl.scenario import load_scenario
    from orrl.training.ledger import LEDGER_FILE, Ledger, Trial, load_ledger
    from orrl.training.request import require_same_module
    from orrl.training.space import DEFAULT_SPACE, load_space

    loaded, searched = load_scenario(scenario or "paper"), load_space(space or DEFAULT_SPACE)
    own = network_of(module)
    named = own.name if own else None
    if not resume:
        out = out or numbered_folder("runs", f"{loaded.name}-search")
        require_unused(out, "Choose another --out, or add --resume.")
        ledger = Ledger(
            scenario=loaded,
            seed=seed or 0,
            space=searched,
            module=named,
            planned_trials=trials or TRIALS,
        )
    elif out and (out / LEDGER_FILE).exists():
        ledger = load_ledger(out)
        require_unchanged(
            out, "scenario", scenario and loaded.fingerprint(), ledger.scenario.fingerprint()
        )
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
        run_search(ledger, out, time_budget, address, announce, own)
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
    print_results(
        compare(
            day_source(ledger.scenario),
            {"learned": load_policy_file(out, own=own)},
            500,
            ledger.seed,
        )
    )
    print(
        f"\nThe best policy is in {out}. To train like it: orrl train --settings "
        f"{out / 'settings.toml'}, with the same --scenario{' and --module' if own else ''}."
    )
