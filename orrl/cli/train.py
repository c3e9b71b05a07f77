import sys
import warnings
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from orrl.cli.flags import options


class Sampler(StrEnum):
    batched = "batched"
    stock = "stock"


def train(
    scenario: options.ResumedScenario = None,
    num_workers: Annotated[
        int | None, Option(min=0, help="Parallel env runners. [default: cores less one, up to 4]")
    ] = None,
    seed: options.ResumedSeed = None,
    out: options.Out = None,
    iterations: Annotated[int | None, Option(min=1, help="Stop after this many in all.")] = None,
    time_budget: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop after training this long in all.")
    ] = None,
    sampler: Annotated[
        Sampler | None, Option(help="Whole days at once, or RLlib's own runner. [default: batched]")
    ] = None,
    settings: Annotated[Path | None, Option(help="A TOML file of PPO's settings.")] = None,
    module: options.Module = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the run in --out.")] = False,
    address: options.Address = None,
    gpu: Annotated[bool, Option("--gpu", help="Learn on a GPU. Untried.")] = False,
    report: options.Report = True,
    view: options.View = None,
    start_from: options.From = None,
    limit: options.Limit = None,
    shift: options.Shift = None,
    reward: options.Reward = None,
    features: options.Features = None,
) -> None:
    """Train a policy with PPO, and compare it with the rules on unseen days."""
    from orrl import api
    from orrl.cli.printing.prose import say
    from orrl.cli.printing.tables import print_results
    from orrl.cli.printing.trained import (
        print_limits,
        print_suites,
        require_limits_met,
        source_of,
        test_days,
    )
    from orrl.errors import InputError
    from orrl.evaluation.compare import compare
    from orrl.policies import every_rule
    from orrl.policies.experience import SINGLE_RUNS
    from orrl.training.objective.limits import UnmetLimits, parse_limits, unmet_text
    from orrl.training.runs.record import load_record

    if resume and out is None:
        raise InputError("--resume needs --out to name the folder of an earlier orrl train.")
    out = out or api.run_folder(scenario or None)
    warnings.filterwarnings("ignore", category=UnmetLimits)  # it is said last, as an error
    try:
        policy = api.train(
            scenario or None,
            out=out,
            num_workers=num_workers,
            seed=seed,
            iterations=iterations,
            time_budget=time_budget,
            sampler=sampler and sampler.value,
            settings=settings,
            module=module,
            view=view,
            limits=parse_limits(limit) if limit else None,
            start_from=start_from,
            shift=shift or None,
            reward=reward,
            features=features,
            resume=resume,
            address=address,
            gpu=gpu,
        )
    except (KeyboardInterrupt, SystemExit, OSError):
        if (out / "run.json").exists():
            code = {"module": module, "reward": reward, "features": features}
            print(options.how_to_resume("train", out, **code), file=sys.stderr)
        raise
    record = load_record(out)
    job, source = record.job, source_of(record.job.scenario, record.job)
    everyone = api.named_policies(source, [*every_rule(source).values(), policy])
    results = compare(source, everyone, test_days(job), job.seed, out)
    print_results(results)
    if job.others:
        print_suites(policy, job)
    if job.limits:
        print_limits(policy, job)
    luck = f"This is a single run. {SINGLE_RUNS}"
    say("", luck)
    print(f"\nThe policy is {out / 'policy.safetensors'}", flush=True)
    if report:
        from orrl.report.results import write_report

        unmet = unmet_text(policy.training)
        cautions = [f"Warning: {unmet}"] if unmet else []
        results = replace(results, cautions=(*cautions, *results.cautions, luck))
        write_report(out, source, results, record)
        print(f"The report is {out / 'report.html'}")
    require_limits_met(policy)
