"""Make the files of a version of `orrl bench`: plan, tune the rules, and score the references.

python experiments/make_bench.py --out orrl/study/bench/v2
python experiments/make_bench.py --out FOLDER --rescore   # after a shipped policy has changed

A released version's instances are never made again, since another solver may plan them otherwise.
"""

import argparse
import gzip
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from orrl.evaluation.metrics import means_in_minutes
from orrl.files import staged_folder, write_atomically
from orrl.planning import day_source
from orrl.policies import every_rule, load_policy, rule_names
from orrl.policies.file import Misfit
from orrl.scenario import Scenario, load_scenario, parse_scenario
from orrl.scenario.generator import Designer
from orrl.sim import Stream
from orrl.study.bench.instances import REFERENCE_FILE, Instance, load_instance, reference_scores
from orrl.study.bench.scores import days_of
from orrl.version import versions

BUILT_IN = ("paper", "paper-tables", "paper-guarded", "hospital")
DAYS_BY_ROOMS = {3: 2000, 6: 2000, 12: 1000, 30: 400, 60: 200}
# The share of the open time that is booked, and that unplanned cases would take.
LOADS = {"calm": (0.65, 0.1), "overloaded": (1.15, 0.35)}
LISTS = 16
# `orrl suites` seeds its generator with two numbers, or ends them with 1. So it never makes these.
RESERVED = 2


def generated(rooms: int, load: str) -> Scenario:
    """The first that has emergencies, since a score must show what they pay."""
    for attempt in count(100 * list(LOADS).index(load)):
        designer = Designer(np.random.default_rng([rooms, attempt, RESERVED]), rooms)
        designer.fullness, designer.urgent_share = LOADS[load]
        designer.acute_rooms = rooms // 12
        designer.elective_rooms = rooms - designer.acute_rooms
        if "emergency" in (keys := designer.hospital())["types"]:
            break
    keys["lists"]["pool"] = LISTS
    return parse_scenario({"format_version": 1, "name": f"{load}-{rooms}", **keys})


def frozen(scenario: Scenario, days: int) -> Instance:
    source = day_source(scenario)
    return Instance(
        format_version=1,
        scenario=scenario,
        days=days,
        lists=source.pool.plans(Stream.TEST, range(source.pool.size)),
        fitted={name: rule.parameters.tolist() for name, rule in every_rule(source).items()},
    )


def new_instances() -> Iterator[Instance]:
    for name in BUILT_IN:
        yield frozen(load_scenario(name), 2000)
    for load in LOADS:
        for rooms, days in DAYS_BY_ROOMS.items():
            yield frozen(generated(rooms, load), days)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="A new or empty folder.")
    parser.add_argument("--rescore", action="store_true", help="Keep the present instances.")
    flags, reference = parser.parse_args(), {}
    with staged_folder(flags.out) as folder:
        for instance in (
            map(load_instance, reference_scores()) if flags.rescore else new_instances()
        ):
            name, days = instance.scenario.name, {}
            for policy in (*rule_names(), "learned", "general", "best"):
                with suppress(Misfit):
                    days[policy] = days_of(load_policy(policy, instance.source()), instance)
            reference[name] = {k: means_in_minutes(instance.scenario, v) for k, v in days.items()}
            print(name, {k: round(v["reward"], 1) for k, v in reference[name].items()}, flush=True)
            if not flags.rescore:
                instance.best_rule = max(rule_names(), key=lambda one: days[one]["reward"].mean())
                instance.best_rule_rewards = days[instance.best_rule]["reward"].round(6).tolist()
                text = instance.model_dump_json(exclude_defaults=True).encode()
                write_atomically(folder / f"{name}.json.gz", gzip.compress(text, mtime=0))
        about = {"format_version": 1, "versions": versions(), "instances": reference}
        write_atomically(folder / REFERENCE_FILE, json.dumps(about, indent=1) + "\n")


if __name__ == "__main__":
    main()
