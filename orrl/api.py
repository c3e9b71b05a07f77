"""The Python API, as `orrl` exports it."""

import sys
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from orrl import policies as policy_registry
from orrl.cores import usable_cores
from orrl.desk.advice import Advice
from orrl.desk.clock import Clock, day_at, read_moment
from orrl.desk.day import Day
from orrl.desk.events import AnyEvent, Entry, Recommendation
from orrl.errors import InputError, require_unchanged
from orrl.evaluation.compare import compare
from orrl.evaluation.results import Results
from orrl.files import require_unused, staged_folder
from orrl.planning import day_source
from orrl.planning.plans import Pool
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.file import require_same_shape
from orrl.scenario import Scenario, load_scenario
from orrl.scenario.fields import read_toml, validated
from orrl.sim import DaySource
from orrl.training.record import load_record
from orrl.training.settings import Job, Settings

AnyScenario = str | Path | Scenario
AnyPolicy = str | Path | Policy


def train(
    scenario: AnyScenario | None = None,
    *,
    out: str | Path,
    num_workers: int | None = None,
    seed: int | None = None,
    iterations: int | None = None,
    time_budget: float | None = None,
    sampler: str | None = None,
    settings: Mapping[str, Any] | str | Path | None = None,
    resume: bool = False,
    address: str | None = None,
    gpu: bool = False,
    quiet: bool = False,
) -> LearnedPolicy:
    """Train into the folder `out`, and return the policy that did best on validation days.

    What is left out has its default, or with `resume` its value in that run.
    """
    folder = Path(out)
    if resume and not (folder / "run.json").exists():
        raise InputError(f"{folder}: there is no run to resume here. Check --out.")
    if not resume:
        require_unused(folder, "Choose another --out, or add --resume.")
    usual_workers = min(4, max(1, usable_cores() - 1))
    base = (
        load_record(folder).job
        if resume
        else Job(scenario=load_scenario(scenario or "paper"), num_workers=usual_workers)
    )
    if isinstance(settings, str | Path):
        settings = validated(Settings, read_toml(Path(settings)), settings).model_dump(
            exclude_unset=True
        )
    tuned = base.settings.model_dump() | dict(settings or {})
    if resume:
        require_unchanged(
            folder,
            "scenario",
            scenario and load_scenario(scenario).fingerprint(),
            base.scenario.fingerprint(),
        )
        require_unchanged(folder, "seed", seed, base.seed)
        require_unchanged(folder, "sampler", sampler, base.sampler)
        for key in ("width", "days_per_iteration", "scale_model", "emergency_hour_cost"):
            require_unchanged(folder, key, tuned[key], getattr(base.settings, key))
    if iterations is not None:
        tuned["iterations"] = iterations
    given = {
        "seed": seed,
        "sampler": sampler,
        "num_workers": num_workers,
        "time_budget": time_budget,
    }
    asked = dict(base) | {key: value for key, value in given.items() if value is not None}
    job = validated(Job, asked | {"settings": tuned, "gpu": gpu}, "train")
    source = day_source(job.scenario)
    if not quiet:
        about = f"{len(source.plan.cases)} electives, plan {source.plan.status}"
        if job.scenario.lists:
            about = "a different list each day. They are planned once, which can take a minute"
        if job.practice != job.scenario:
            about += f". It trains on a scale model of {job.practice.room_count} rooms"
        print(f"{job.scenario.name}: {about}.", file=sys.stderr)
    from orrl.training.run import run_training

    return run_training(job, source, folder, quiet, address)


def load_policy(policy: str | Path, scenario: AnyScenario | None = None) -> Policy:
    """A policy file, which is checked against `scenario` if given, or a rule for `scenario`."""
    if scenario is None and policy not in (*policy_registry.rule_names(), "learned"):
        return policy_registry.load_policy_file(Path(policy))
    return policy_registry.load_policy(policy, day_source(load_scenario(scenario or "paper")))


def evaluate(
    scenario: AnyScenario = "paper",
    policies: AnyPolicy | Iterable[AnyPolicy] | None = None,
    *,
    days: int = 500,
    seed: int = 0,
    out: str | Path | None = None,
    report: bool = True,
) -> Results:
    """Play `policies` (by default the rules) on the same unseen days. `out` gets the files."""
    if out is not None:
        require_unused(Path(out))
    source = day_source(load_scenario(scenario))
    named = named_policies(source, policies)
    if out is None:
        return compare(source, named, days, seed)
    with staged_folder(Path(out)) as folder:
        results = compare(source, named, days, seed, folder)
        if report:
            from orrl.report.results import write_report

            write_report(folder, source, results)
    return results


def recommend(
    scenario: AnyScenario,
    policy: AnyPolicy,
    events: Iterable[Mapping[str, Any]],
    at: str,
) -> list[Recommendation]:
    """What each free room should do at the clock time `at`, after the day's `events` so far.

    Events are those that the desk's API takes. One without a time is taken to happen at `at`.
    """
    suite = load_scenario(scenario)
    source, clock = DaySource(suite, Pool(suite)), Clock(suite, date.today())
    listed = [validated(AnyEvent, event, f"event {n}").root for n, event in enumerate(events, 1)]
    dated = [time for time in (at, *(event.at or "" for event in listed)) if "-" in time]
    if dated:
        clock = Clock(suite, day_at(suite, read_moment(dated[0])))
    entries = [
        Entry(number=number, event=event, minute=clock.read(event.at or at))
        for number, event in enumerate(listed, 1)
    ]
    (chosen,) = named_policies(source, [policy]).values()
    now = clock.read(at)
    return Advice(Day(clock, entries, now), source.suite, chosen, now).recommendations


def named_policies(
    source: DaySource, policies: AnyPolicy | Iterable[AnyPolicy] | None
) -> dict[str, Policy]:
    """Load each policy. A lone trained one is called `learned`; several go by their paths."""
    if policies is None:
        policies = policy_registry.rule_names()
    listed = (
        [policies] if isinstance(policies, str) or not isinstance(policies, Iterable) else policies
    )
    loaded: list[tuple[AnyPolicy, Policy]] = []
    for given in dict.fromkeys(listed):
        if isinstance(given, LearnedPolicy):
            require_same_shape(given, source.scenario, given.name)
        typed = isinstance(given, str | Path)
        loaded.append((given, policy_registry.load_policy(given, source) if typed else given))  # type: ignore[arg-type]
    if not loaded:
        raise InputError("policies: the list is empty. Name at least one policy.")
    names = [policy.name for _, policy in loaded]
    named: dict[str, Policy] = {}
    for given, policy in loaded:
        name = (
            str(given)
            if names.count(policy.name) > 1 and isinstance(given, str | Path)
            else policy.name
        )
        named[f"{name}-{len(named) + 1}" if name in named else name] = policy
    return named
