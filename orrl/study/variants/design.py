"""From a study's file to its runs. Everything that they name is loaded, and so checked, here."""

import hashlib
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from orrl.api import own_code
from orrl.errors import InputError
from orrl.files import file_name
from orrl.planning import day_source
from orrl.policies import Policy
from orrl.policies.file import POLICY_FILE, OwnCode, require_alike
from orrl.policies.look_ahead import PREFIX
from orrl.policies.registry import Effort, is_named, named_policies
from orrl.scenario import builtin_names, load_scenario
from orrl.scenario.load import load_actual
from orrl.scenario.world import World
from orrl.sim import DaySource
from orrl.study.variants.file import FOR_ANY_POLICY, StudyFile, Variant, read_study_file
from orrl.training.objective.settings import Job, Settings
from orrl.training.objective.task import Asked
from orrl.training.runs.request import chosen_settings, new_job


class Test(NamedTuple):
    """The days that a run is scored on."""

    label: str
    source: DaySource
    days: int

    @property
    def key(self) -> str:
        """Under which a score is kept, so that it is found again whatever the label."""
        shift, actual = self.source.world
        return json.dumps([self.days, shift.changes, actual and actual.fingerprint()])


class Cell(NamedTuple):
    """One variant on one scenario. It has a run for each seed."""

    variant: str
    tests: list[Test]  # first the scenario as it is believed, and then each world
    keys: dict[str, Any]  # as the file gives them
    asked: dict[str, Any]  # those, and digests of what they name. None may change once it has run
    job: Job | None  # its seed is added to each run's
    given: dict[int, str]  # by seed: any policy to play, or with a job to start from
    own: OwnCode
    futures: int

    def policy(self, seed: int) -> Policy | None:
        if not self.given:
            return None
        named = named_policies(self.source, self.given[seed], self.own, Effort(self.futures, seed))
        return next(iter(named.values()))

    @property
    def source(self) -> DaySource:
        return self.tests[0].source

    @property
    def folder(self) -> Path:
        return Path("runs", file_name(self.source.scenario.name), file_name(self.variant))


class Design(NamedTuple):
    name: str
    seeds: list[int]
    days: int
    baseline: str
    cells: list[Cell]
    notes: list[str]


@contextmanager
def _at(path: Path, key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {key}: {str(error).removeprefix('train: ')}") from None


def _require_distinct(names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (folder := file_name(name).casefold()) in seen:
            raise InputError(f"'{seen[folder]}' and '{name}' would share a folder. Rename one.")
        seen[folder] = name


def _scenario_at(folder: Path, name: str) -> str | Path:
    return name if name in builtin_names() else folder / Path(name).expanduser()


def _policy_at(folder: Path, name: str) -> str:
    if name.startswith(PREFIX):
        return PREFIX + _policy_at(folder, name.removeprefix(PREFIX))
    return name if is_named(name) else str(folder / Path(name).expanduser())


def _digest(policy: str) -> str | None:
    """Of a policy's file, if it has one."""
    path = Path(policy.removeprefix(PREFIX))
    path = path / POLICY_FILE if path.is_dir() else path
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _keys(variant: Variant, folder: Path) -> dict[str, Any]:
    """Those that were given, over those of its file of settings."""
    given = {key: getattr(variant, key) for key in variant.model_fields_set - {"settings"}}
    return chosen_settings(variant.settings and folder / variant.settings) | given


def _cell(
    name: str, keys: dict[str, Any], tests: list[Test], seeds: list[int], folder: Path
) -> Cell:
    variant, source = Variant.model_construct(**keys), tests[0].source
    own = own_code(variant.module, variant.features, variant.reward)
    named = variant.start_from if variant.policy is None else variant.policy
    label = tests[0].label
    given = {
        seed: _policy_at(folder, named.replace("{seed}", str(seed)).replace("{scenario}", label))
        for seed in seeds
        if named is not None
    }
    shown = variant.model_dump(mode="json", include=keys.keys() - {"num_workers", "format_version"})
    first = given.get(seeds[0])
    digest = _digest(first) if first and "{seed}" not in str(named) else None
    asked = shown | {"scenario": source.scenario.fingerprint(), "policy file": digest}
    cell = Cell(name, tests, shown, asked, None, given, own, variant.futures)
    for seed in {path: seed for seed, path in given.items()}.values():
        cell.policy(seed)
    if variant.policy is not None:
        return cell
    trained_on = [_scenario_at(folder, one) for one in variant.scenario or ()] or source.scenario
    task = Asked(trained_on, variant.view, variant.limit, first, variant.shift, own).settled()
    flags = variant.model_dump(include={"sampler", "time_budget", "seed"}) | {"num_workers": 0}
    job = new_job(task, flags, {key: keys[key] for key in keys.keys() & Settings.model_fields})
    if job.view == "types" or not job.settings.shared_policy:
        require_alike(job.scenario, source.scenario, "A policy would be")
    if own.network:
        from orrl.training.networks.module_check import check_module

        check_module(own.network, day_source(job.scenario), job)
    asked["training scenario"] = [one.fingerprint() for one in job.scenarios]
    return cell._replace(job=job)


def _tests(file: StudyFile, path: Path, scenario: str) -> list[Test]:
    with _at(path, "scenarios"):
        source = day_source(load_scenario(_scenario_at(path.parent, scenario)))
    tests = [Test(source.scenario.name, source, file.days)]
    for name, keys in file.worlds.items():
        with _at(path, f"worlds.{name}"):
            actual = load_actual(_scenario_at(path.parent, keys.actual)) if keys.actual else None
            shifted = source.within(World(keys.shift, actual))
        tests.append(Test(f"{source.scenario.name}, {name}", shifted, file.days))
    return tests


def load_design(path: Path) -> Design:
    file, folder = read_study_file(path), path.resolve().parent
    if str(folder) not in sys.path:  # for the code that it names
        sys.path.append(str(folder))
    by_scenario = [_tests(file, path, scenario) for scenario in file.scenarios]
    with _at(path, "scenarios"):
        _require_distinct(tests[0].label for tests in by_scenario)
    with _at(path, "variants"):
        _require_distinct(file.variants)
    with _at(path, "settings"):
        shared = _keys(file.settings, folder)
    cells = []
    for name, variant in file.variants.items():
        with _at(path, f"variants.{name}"):
            keys = shared | _keys(variant, folder)
            if variant.policy is not None:
                keys = {key: keys[key] for key in keys.keys() & FOR_ANY_POLICY}
            cells += [_cell(name, keys, tests, file.seeds, folder) for tests in by_scenario]
    has_workers = any(one.num_workers for one in (file.settings, *file.variants.values()))
    notes = ["num_workers is ignored, because a study gives each run one core."] * has_workers
    return Design(path.stem, file.seeds, file.days, file.baseline or cells[0].variant, cells, notes)
