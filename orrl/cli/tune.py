import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from orrl.cli.flags import options

TRIALS = 16


def tune(
    scenario: options.ResumedScenario = None,
    trials: Annotated[
        int | None, Option(min=1, max=10_000, help=f"How many in all. [default: {TRIALS}]")
    ] = None,
    time_budget: Annotated[
        float | None, Option(min=1, metavar="SECONDS", help="Stop the search after this long.")
    ] = None,
    space: Annotated[Path | None, Option(help="A TOML file of the settings to search.")] = None,
    module: options.Module = None,
    seed: options.ResumedSeed = None,
    out: options.Out = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the search in --out.")] = False,
    address: options.Address = None,
    view: options.View = None,
    start_from: options.From = None,
    limit: options.Limit = None,
    shift: options.Shift = None,
    reward: options.Reward = None,
    features: options.Features = None,
) -> None:
    """Search for better training settings, with Ray Tune."""
    from orrl.api import own_code, run_folder
    from orrl.cli.printing.prose import say
    from orrl.cli.printing.tables import print_results, print_table
    from orrl.cli.printing.trained import (
        TEST_DAYS,
        print_limits,
        print_suites,
        require_limits_met,
        source_of,
    )
    from orrl.errors import InputError, require_unchanged
    from orrl.evaluation.compare import compare
    from orrl.files import require_unused
    from orrl.policies import load_policy_file
    from orrl.policies.experience import SINGLE_RUNS
    from orrl.training.objective.limits import parse_limits
    from orrl.training.objective.settings import Settings
    from orrl.training.objective.task import Asked
    from orrl.training.search.record import SEARCH_FILE, SearchRecord, Trial, load_search
    from orrl.training.search.space import DEFAULT_SPACE, load_space

    ranges, start = load_space(space or DEFAULT_SPACE), None
    own, limits = own_code(module, features, reward), parse_limits(limit) if limit else None
    asked = Asked(scenario or None, view, limits, start_from, shift or None, own)
    if not resume:
        task = asked.settled()
        out = out or run_folder(scenario or None, "-search")
        start = task.start
        if start and not space:
            del ranges["width"]
        require_unused(out, "Choose another --out, or add --resume.")
        search = SearchRecord(
            **task.fields,
            defaults=Settings(**task.usual_settings()).model_dump(),
            seed=seed or 0,
            space=ranges,
            planned_trials=trials or TRIALS,
        )
    elif out and (out / SEARCH_FILE).exists():
        search = load_search(out)
        asked.require_as_before(out, search)
        require_unchanged(out, "seed", seed, search.seed)
        require_unchanged(out, "space", space and ranges, search.space)
        planned, search.planned_trials = search.planned_trials, trials or search.planned_trials
        if search.planned_trials != planned and search.trials_left <= 0:
            raise InputError(
                f"{out}: this search has already done {search.planned_trials - search.trials_left} "
                "trials, and --trials counts them too. To go on, give a larger number."
            )
    else:
        raise InputError("--resume needs --out to name the folder of an earlier orrl tune.")

    def score(trial: Trial) -> str:
        if trial.validation_reward is None:
            return "–"
        return f"{trial.validation_reward:,.1f}" + f" ({trial.added:+,.1f} added)" * bool(reward)

    def announce(number: int, trial: Trial) -> None:
        print(f"Trial {number} {trial.status}: {trial.error or score(trial)}", file=sys.stderr)

    from orrl.training.search.tune import run_search

    welcome = f"Trials planned: {search.planned_trials}. To watch: tensorboard --logdir {out}"
    finished = "This search is finished. To go on, raise --trials."
    print(welcome if search.trials_left > 0 else finished, file=sys.stderr)
    try:
        run_search(search, out, time_budget, address, announce, own, start)
    except (KeyboardInterrupt, SystemExit):
        if (out / SEARCH_FILE).exists():
            code = {"module": module, "reward": reward, "features": features}
            print(options.how_to_resume("tune", out, **code), file=sys.stderr)
        raise
    if not search.ranking():
        raise InputError(
            f"{out}: no trial reached a score. Mend any errors above, or add --resume with more "
            "time."
        )
    best = {number: search.trials[number] for number in search.ranking()[:10]}
    print_table(
        ["Trial", "Validation reward", "Iterations", "Status", *search.trials[0].point],
        (
            [
                str(n),
                score(t),
                str(t.iterations),
                t.status,
                *(f"{v:.4g}" for v in t.point.values()),
            ]
            for n, t in best.items()
        ),
    )
    say("", f"Each trial is a single run, with the same seed. {SINGLE_RUNS}")
    policy = load_policy_file(out, own=own)
    job = search.job(best[search.ranking()[0]].point)
    print_results(compare(source_of(job.scenario, job), {"learned": policy}, TEST_DAYS, job.seed))
    if search.others:
        print_suites(policy, job)
    if search.limits:
        print_limits(policy, job)
    given = {
        "--scenario": True,
        "--view": search.view != "types",
        "--from": search.start_from,
        "--limit": search.limits,
        "--shift": search.shift,
        "--module": module,
        "--reward": reward,
        "--features": features,
    }
    print(
        f"\nThe best policy is in {out}. To train like it: orrl train --settings "
        f"{out / 'settings.toml'}, and repeat your {', '.join(f for f in given if given[f])}."
    )
    require_limits_met(policy)
