import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from orrl.cli import options
from orrl.cli.prose import say
from orrl.errors import InputError
from orrl.version import versions, versions_text

if TYPE_CHECKING:
    from orrl.study.bench.instances import Reference


def bench(
    policy: Annotated[
        str | None,
        Option(
            help=f"{options.POLICY_KINDS} In a path, {{instance}} stands for each one's name. "
            "[default: show only the reference scores]"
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
    from orrl.cli.tables import progress_bar
    from orrl.study.bench.instances import VERSION, load_instance, reference_scores
    from orrl.study.bench.scores import score, standings

    reference, own = reference_scores(instance or ()), own_code(module, features)
    if export:
        _export(export, list(reference))
        if not (policy or as_json):
            print(f"{len(reference)} scenarios are in {export}")
            return
    ours: dict[str, dict[str, Any]] = {}
    if policy:
        with progress_bar("Instances", len(reference)) as done:
            for name in reference:
                ours[name] = score(policy, load_instance(name), own, futures)
                done(len(ours))
    played = [name for name in ours if ours[name]["reward"] is not None]
    if policy and not played:
        raise InputError(f"The policy fits no instance. {next(iter(ours.values()))['skipped']}")
    mine = f"> {policy}"
    both = {name: reference[name] | {mine: ours[name]} for name in played} or reference
    table = standings(both)
    if as_json:
        is_whole = len(played) == len(reference_scores())
        about = {"version": VERSION, "versions": versions(), "policy": policy}
        about["score"] = round(table.loc[mine, "iqm"], 6) if is_whole else None
        print(json.dumps(about | {"instances": ours, "reference": reference}, indent=1))
        return
    say(f"The benchmark's version {VERSION}, with {versions_text()}. Rewards a simulated day:\n")
    _print_rewards(both)
    if played:
        _print_gains({name: ours[name] for name in played}, reference)
    _print_standings(table, len(both))
    if skipped := [name for name in ours if name not in played]:
        say(
            f"\nCaution: the policy does not fit {', '.join(skipped)}.", ours[skipped[0]]["skipped"]
        )


def _export(path: Path, names: list[str]) -> None:
    import tomli_w

    from orrl.files import staged_folder, write_atomically
    from orrl.study.bench.instances import load_instance

    with staged_folder(path) as folder:
        for name in names:
            keys = load_instance(name).scenario.model_dump(mode="json", exclude_defaults=True)
            write_atomically(folder / f"{name}.toml", tomli_w.dumps(keys))


def _figure(value: float | None, spec: str) -> str:
    return "–" if value is None or value != value else f"{value:{spec}}"


def _print_rewards(scores: "Reference") -> None:
    from orrl.cli.tables import print_table

    names = list(dict.fromkeys(name for by_policy in scores.values() for name in by_policy))
    names.reverse()  # the strongest are last
    rows = (
        [instance, *(_figure(by_policy.get(name, {}).get("reward"), ",.1f") for name in names)]
        for instance, by_policy in scores.items()
    )
    print_table(["Instance", *names], rows)


def _print_gains(ours: dict[str, dict[str, Any]], reference: "Reference") -> None:
    from orrl.cli.tables import print_table
    from orrl.measures import Interval
    from orrl.policies.experience import SINGLE_RUNS

    costs = {
        "emergency_wait_minutes": ".0f",
        "emergencies_unserved": ".3f",
        "electives_put_off": ".1f",
    }
    rows = []
    for name, means in ours.items():
        rule = reference[name][means["best_rule"]]
        gain = Interval(means["gain"], means["gain_low"], means["gain_high"]).text()
        paid = (f"{_figure(means[k], f)} ({_figure(rule[k], f)})" for k, f in costs.items())
        rows.append([name, gain, *paid, means["best_rule"]])
    say("\nAgainst each instance's best rule, whose costs to patients are in brackets:\n")
    headings = "Emergency\nwait (min)", "Emergencies\nunserved", "Electives\nput off"
    print_table(["Instance", "Gain (95% interval)", *headings, "Best rule"], rows)
    say(f"\nIf the policy was trained, it is a single run, as is each shipped one. {SINGLE_RUNS}")


def _print_standings(table: Any, instances: int) -> None:
    from orrl.cli.tables import print_table

    say(
        f"\nOver these {instances} instances. On each, the worst rule scores 0 and the best rule "
        "1. The last three columns are means.\n"
    )
    headings = "Emergency\nwait (min)", "Emergencies\nunserved", "Electives\nput off"
    specs = ".3f", ".3f", ".1f", ".3f", ".2f"
    rows = ([str(name), *map(_figure, row, specs)] for name, row in table.iterrows())
    print_table(["Policy", "Score: inter-\nquartile mean", "Score: mean", *headings], rows)
