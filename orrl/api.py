"""The Python API, as `orrl` exports it."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orrl.desk.advice.model import advice_model
from orrl.desk.advice.turns import Advice
from orrl.desk.history.clock import Clock, day_at, read_moment
from orrl.desk.history.events import AnyEvent, Recommendation
from orrl.desk.log.one_day import log_of
from orrl.errors import InputError, suggestion
from orrl.evaluation.compare import compare
from orrl.evaluation.recording import record_days, write_recording
from orrl.evaluation.results import Results
from orrl.files import numbered_folder, require_unused, staged_folder
from orrl.planning import day_source
from orrl.planning.plans import Pool
from orrl.policies import LearnedPolicy, Policy, registry
from orrl.policies.file import OwnCode
from orrl.policies.hooks import AnyHook, hook_of
from orrl.policies.look_ahead import USUAL_FUTURES, require_futures
from orrl.policies.own import Chooser, own_policy
from orrl.policies.registry import AnyPolicy, Effort
from orrl.policies.shipped import GENERAL, shipped_policy
from orrl.scenario import Scenario, load_scenario
from orrl.scenario.fields import validated
from orrl.scenario.load import AnyScenarios, load_actual, load_scenarios
from orrl.scenario.world import AnyShift, World, load_shift
from orrl.sim import DaySource, Stream, build_suite
from orrl.training.objective.limits import UnmetLimits, unmet_text
from orrl.training.objective.task import Asked
from orrl.training.runs.request import chosen_settings, new_job, resumed_job
from orrl.views import require_view, view_of
from orrl.views.facts import Arrays

if TYPE_CHECKING:
    from ray.rllib.algorithms.algorithm_config import AlgorithmConfig

AnyScenario = str | Path | Scenario
AnyModule = type | str | None  # a class, or package.module:Class


def train(
    scenario: AnyScenarios | None = None,
    *,
    out: str | Path | None = None,
    num_workers: int | None = None,
    seed: int | None = None,
    iterations: int | None = None,
    time_budget: float | None = None,
    sampler: str | None = None,
    settings: Mapping[str, Any] | str | Path | None = None,
    module: AnyModule = None,
    view: str | None = None,
    limits: Mapping[str, float] | None = None,
    start_from: AnyPolicy | None = None,
    shift: AnyShift | None = None,
    reward: AnyHook = None,
    features: AnyHook = None,
    resume: bool = False,
    address: str | None = None,
    gpu: bool = False,
    quiet: bool = False,
) -> LearnedPolicy:
    """Train into the folder `out`, and return the policy that did best on validation days.

    `scenario` may be several, or a folder of them. If no policy met the `limits`, it warns, and
    returns the nearest. What is left out has its default, or with `resume` its value in that run.
    """
    if resume and out is None:
        raise InputError("resume: give out, the folder of the run to go on with.")
    own = own_code(module, features, reward)
    if episodes := getattr(scenario, "episodes", None):  # one of orrl's environments
        view, shift = view or episodes.view.name, shift or episodes.options.shift
    flags = {
        "seed": seed,
        "sampler": sampler,
        "num_workers": num_workers,
        "time_budget": time_budget,
        "gpu": gpu,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    changes = chosen_settings(settings) | ({} if iterations is None else {"iterations": iterations})
    asked, start = Asked(scenario, view, limits, start_from, shift, own), None
    if resume and out is not None:
        folder = Path(out)
        job = resumed_job(folder, asked, given, changes)
    else:
        task = asked.settled()
        folder = Path(run_folder(task.scenarios) if out is None else out)
        require_unused(folder, "Choose another --out, or add --resume.")
        job, start = new_job(task, given, changes), task.start
    if job.others and not quiet:
        about = "Their lists are planned once, which takes a second or so for each"
        print(f"{len(job.scenarios):,} suites. {about}.", file=sys.stderr)
    sources = [day_source(one) for one in job.scenarios]
    if not (quiet or job.others):
        about = f"{len(sources[0].plan.cases)} electives, plan {sources[0].plan.status}"
        if job.scenario.lists:
            about = "a different list each day. They are planned once, which can take a minute"
        if not job.settings.plan:
            about += ". Training ignores the plan, but reported rewards count from it"
        if job.training_scenario != job.scenario:
            about += f". It trains on a scale model of {job.training_scenario.room_count} rooms"
        print(f"{job.scenario.name}: {about}.", file=sys.stderr)
    for caution in () if quiet else World(job.shift).cautions(job.scenario):
        print(caution, file=sys.stderr)
    from orrl.training.runs.run import run_training

    policy = run_training(job, sources, folder, quiet, address, own, start)
    if unmet := unmet_text(policy.training):
        warnings.warn(unmet, UnmetLimits, stacklevel=2)
    return policy


def run_folder(scenarios: AnyScenarios | None, ending: str = "") -> Path:
    first, *others = load_scenarios("paper" if scenarios is None else scenarios)
    return numbered_folder("runs", ("suites" if others else first.name) + ending)


def rllib_config(
    scenario: AnyScenario = "paper", algorithm: str = "PPO", view: str = "types"
) -> "AlgorithmConfig":
    """A config for RLlib's PPO, APPO or IMPALA, with masks and one policy that all rooms share.

    Build it, or hand it to Tune, inside `with orrl.local_ray():`.
    """
    from orrl.training.ppo.stock_config import stock_config

    require_view(view)
    return stock_config(day_source(load_scenario(scenario)), algorithm, view)


def load_policy(
    policy: str | Path,
    scenario: AnyScenario | None = None,
    *,
    module: AnyModule = None,
    features: AnyHook = None,
    futures: int = USUAL_FUTURES,
    seed: int = 0,
) -> Policy:
    """A card, a policy file, which is checked against any `scenario`, or a rule for `scenario`.

    A file that was trained with a `module` or `features` needs them named again. `futures` and
    `seed` are for `look:NAME`.
    """
    own = own_code(module, features)
    if scenario is None and policy == GENERAL and registry.names_shipped(policy):
        return shipped_policy(GENERAL, None)
    if scenario is None and not registry.is_named(policy):
        return registry.load_stored(Path(policy), None, own)
    source = day_source(load_scenario(scenario or "paper"))
    return registry.load_policy(policy, source, own, Effort(futures, seed))


def as_policy(fn: Chooser, name: str | None = None, view: str = "types") -> Policy:
    """Name a function `fn(observations, masks)`, which gives an action for each row of both."""
    require_view(view)
    policy = own_policy(fn, name, view)
    registry.require_free_name(policy.name)
    return policy


def observation_names(scenario: AnyScenario = "paper", view: str = "types") -> list[str]:
    """Each column of an observation. An action's own are `type.feature` or `case_1.feature`."""
    scenario = load_scenario(scenario)
    return view_of(build_suite(scenario), view).feature_names(scenario.types)


def state_names(scenario: AnyScenario = "paper", view: str = "types") -> list[str]:
    """Each column of the `state` that only a critic may see."""
    scenario = load_scenario(scenario)
    return view_of(build_suite(scenario), view).state_names(scenario.types)


def evaluate(
    scenario: AnyScenario = "paper",
    policies: AnyPolicy | Iterable[AnyPolicy] | None = None,
    *,
    days: int = 500,
    seed: int = 0,
    out: str | Path | None = None,
    report: bool = True,
    module: AnyModule = None,
    features: AnyHook = None,
    futures: int = USUAL_FUTURES,
    shift: AnyShift | None = None,
    actual: AnyScenario | None = None,
) -> Results:
    """Play `policies` (by default the rules) on the same unseen days. `out` gets the files.

    `shift` and `actual` change the days. Plans and policies go on believing `scenario`.
    """
    if out is not None:
        require_unused(Path(out))
    world = World(load_shift(shift), None if actual is None else load_actual(actual))
    source = day_source(load_scenario(scenario)).within(world)
    named = named_policies(source, policies, module, futures, seed, features)
    if out is None:
        return compare(source, named, days, seed)
    with staged_folder(Path(out)) as folder:
        results = compare(source, named, days, seed, folder)
        if report:
            from orrl.report.results import write_report

            write_report(folder, source, results)
    results.schedules.file = Path(out).resolve() / "cases.parquet"
    return results


def record(
    scenario: AnyScenario,
    policy: AnyPolicy,
    days: int = 100,
    view: str = "types",
    *,
    seed: int = 0,
    stream: str = "training",
    out: str | Path | None = None,
    module: AnyModule = None,
    features: AnyHook = None,
    futures: int = USUAL_FUTURES,
    shift: AnyShift | None = None,
) -> Arrays:
    """The policy's `observations`, `masks`, `actions` and `rewards`, with a row for each decision.

    `out` gets them as a Parquet file. With `stream="test"` the days are those of `evaluate`.
    """
    streams = {one.name.lower(): one for one in Stream}
    if stream not in streams:
        raise InputError(f"stream: there is no {stream!r}. {suggestion(str(stream), streams)}")
    if out is not None:
        if Path(out).suffix.lower() not in (".parquet", ".pq"):
            raise InputError(f"{out}: the file is Parquet, so its name must end in .parquet.")
        require_unused(Path(out), "Choose another out.")
    source = day_source(load_scenario(scenario)).within(World(load_shift(shift)))
    (chosen,) = named_policies(source, [policy], module, futures, seed, features).values()
    made = record_days(chosen, source, view_of(source.suite, view), days, seed, streams[stream])
    if (inexact := 1 - made.exact.mean()) > 0.01:
        message = (
            f"The view '{view}' lacks {inexact:.0%} of {chosen.name}'s choices, so the nearest "
            "legal actions were played. The array 'exact' marks the others."
        )
        warnings.warn(message, stacklevel=2)
    if out is not None:
        write_recording(Path(out), made, source, seed)
    return made


def recommend(
    scenario: AnyScenario, policy: AnyPolicy, events: Iterable[Mapping[str, Any]], at: str
) -> list[Recommendation]:
    """What each free room should do at the clock time `at`, after the day's `events` so far.

    Events are those that the desk's API takes. One without a time is taken to happen at `at`.
    """
    scenario = load_scenario(scenario)
    source, clock = DaySource(scenario, Pool(scenario)), Clock(scenario, date.today())
    listed = [validated(AnyEvent, event, f"event {n}").root for n, event in enumerate(events, 1)]
    dated = [time for time in (at, *(event.at or "" for event in listed)) if "-" in time]
    if dated:
        clock = Clock(scenario, day_at(scenario, read_moment(dated[0])))
    (chosen,) = named_policies(source, [policy]).values()
    log, now = log_of(clock, listed, at), clock.read(at)
    model = advice_model(log.clock.scenario, source, chosen)
    return Advice(log.state(now), model.suite, model.policy, now).recommendations


def named_policies(
    source: DaySource,
    policies: AnyPolicy | Iterable[AnyPolicy] | None,
    module: AnyModule = None,
    futures: int = USUAL_FUTURES,
    seed: int = 0,
    features: AnyHook = None,
) -> dict[str, Policy]:
    require_futures(futures)
    return registry.named_policies(
        source, policies, own_code(module, features), Effort(futures, seed)
    )


def own_code(module: AnyModule, features: AnyHook = None, reward: AnyHook = None) -> OwnCode:
    """Loads RLlib only if there is a module."""
    hooks = hook_of(features, "features"), hook_of(reward, "reward")
    if module is None:
        return OwnCode(None, *hooks)
    from orrl.training.networks.own_module import own_network

    return OwnCode(own_network(module), *hooks)
