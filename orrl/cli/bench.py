import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from orrl.cli.flags import options
from orrl.cli.printing.prose import say
from orrl.errors import InputError
from orrl.version import versions, versions_text


def bench(
    policies: Annotated[
        list[str] | None,
        Option(
            "--policy",
            help=f"{options.POLICY_KINDS} In a path, {{instance}} stands for each one's name. "
            "[default: show only the reference scores]",
        ),
    ] = None,
    instance: Annotated[
        list[str] | None, Option(help="Play only this one. Repeat it for more. [default: all]")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print every figure as JSON.")] = False,
    export: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write the scenarios there, to train on.")
    ] = None,
    module: options.Module = None,
    features: options.Features = None,
    futures: options.Futures = options.USUAL_FUTURES,
) -> None:
    """Score a policy on a frozen set of suites, among the reference scores."""
    from orrl.api import own_code
    from orrl.cli.printing.tables import print_rows, progress_bar
    from orrl.policies.experience import SINGLE_RUNS
    from orrl.study.bench import tables
    from orrl.study.bench.instances import (
        VERSION,
        export_scenarios,
        reference_scores,
    )
    from orrl.study.bench.scores import scores_of, standings

    policy, *others = policies or [""]
    if others:
        raise InputError("--policy: the benchmark scores one at a time. Run it once for each.")
    reference, own = reference_scores(instance or ()), own_code(module, features)
    if export:
        export_scenarios(reference, export)
        if not (policy or as_json):
            print(f"{len(reference)} scenarios are in {export}")
            return
    ours: dict[str, dict[str, Any]] = {}
    if policy:
        with progress_bar("Instances", len(reference)) as done:
            for name, means in scores_of(policy, reference, own, futures):
                ours[name] = means
                done(len(ours))
    played = [name for name in ours if ours[name]["reward"] is not None]
    if policy and not played:
        raise InputError(f"The policy fits no instance. {next(iter(ours.values()))['skipped']}")
    mine = f"yours: {policy}"
    both = {name: reference[name] | {mine: ours[name]} for name in played} or reference
    table = standings(both)
    if as_json:
        is_whole = len(played) == len(reference_scores())
        about = {"version": VERSION, "versions": versions(), "policy": policy or None}
        about["score"] = round(table.loc[mine, "iqm"], 6) if is_whole else None
        print(json.dumps(about | {"instances": ours, "reference": reference}, indent=1))
        return
    say(f"The benchmark's version {VERSION}, with {versions_text()}. Rewards a simulated day:\n")
    print_rows(tables.reward_rows(both))
    if played:
        say("\nAgainst each instance's best rule, whose costs to patients are in brackets:\n")
        print_rows([tables.gain_row(name, ours[name], reference[name]) for name in played])
        say(f"\nA trained policy is a single run, as is each shipped one. {SINGLE_RUNS}")
    say("\nOn each of those, the worst rule scores 0 and the best rule 1. Costs are means.\n")
    print_rows(tables.standing_rows(table))
    if skipped := [name for name in ours if name not in played]:
        say(
            f"\nCaution: the policy does not fit {', '.join(skipped)}.", ours[skipped[0]]["skipped"]
        )
