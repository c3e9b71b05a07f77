"""Small scenarios, and ways to play them."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from orrl.evaluation.metrics import case_table
from orrl.planning import day_source
from orrl.policies import Policy, load_policy, play
from orrl.policies.rules import FOR_ANY_SUITE, make_rule, rule_names, untuned
from orrl.scenario import load_scenario, parse_scenario
from orrl.scenario.costs import COSTS, USUAL_COSTS
from orrl.sim import Stream
from orrl.views import view_of

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
TOY = FIXTURES / "v1" / "toy.toml"


def fixed(urgency, hours, utility=10, **more):
    duration = {"law": "fixed", "mean_minutes": 60 * hours}
    return {"urgency": urgency, "duration": duration, "utility": utility, **more}


def hourly(types, rooms=1, hours=8, **more):
    """A scenario whose slots are hours, so that it can be worked by hand."""
    day = {"length_minutes": 60 * hours, "slot_minutes": 60, **more.pop("day", {})}
    return parse_scenario(
        {"format_version": 1, "name": "test", "rooms": rooms, "day": day, "types": types, **more}
    )


@st.composite
def scenarios(draw, most_rooms=4, most_types=5, most_hours=24, busy=1.0):
    rooms, hours = draw(st.integers(1, most_rooms)), draw(st.integers(4, most_hours))
    names = [f"t{n}" for n in range(draw(st.integers(1, most_types)))]
    minutes, small = st.sampled_from([0, 60, 120]), st.sampled_from([0, 0.1, 0.7, 3])
    types, plan = {}, []
    for name in names:
        kind = types[name] = {
            "urgency": draw(st.sampled_from(["elective", "urgent", "emergency"])),
            "duration": {"mean_minutes": draw(st.integers(30, 110)), "sd_minutes": 50},
            "utility": draw(st.integers(0, 20)),
            "wait_cost_per_hour_squared": draw(small),
            "unserved_cost": draw(small),
            "setup_minutes": draw(minutes),
            "setup_minutes_after": draw(st.dictionaries(st.sampled_from(names), minutes)),
            "force_after_minutes": draw(st.sampled_from([None, None, None, 0, 120])),
        }
        if kind["urgency"] == "elective":
            spots = [(r, t) for r in range(1, rooms + 1) for t in range(0, hours * 60, 120)]
            spots = [s for s in spots if s not in [(b["room"], b["start_minutes"]) for b in plan]]
            chosen = draw(st.permutations(spots))[: draw(st.integers(1, max(1, int(5 * busy))))]
            plan += [{"room": room, "start_minutes": start, "type": name} for room, start in chosen]
            kind["cases_a_day"] = len(chosen)
        else:
            kind["arrivals_per_hour"] = draw(st.sampled_from([0.05, 0.4])) * busy
            batch = {"size": max(1, int(3 * busy)), "chance_a_day": 0.6}
            kind["batch"] = draw(st.sampled_from([None, batch]))
    costs = {"overtime_per_hour": draw(small), "earliness": draw(st.sampled_from([0, 0.5, 1]))}
    for name, cost in COSTS.items():
        if name not in USUAL_COSTS and not cost.tells_cases_apart:
            costs[cost.key] = draw(st.sampled_from([0, 0.7, 3]))
    day = {"turn_order": draw(st.sampled_from(["fixed", "shuffled"]))}
    return hourly(types, rooms, hours, costs=costs, day=day, plan=plan)


@st.composite
def hospitals(draw):
    """Every feature on, and scarce enough to bind."""
    data = draw(scenarios(most_hours=14)).model_dump(exclude_defaults=True, exclude={"plan"})
    types, last = data["types"], 8 + int(data["day"]["length_minutes"]) // 60
    electives = [name for name, kind in types.items() if kind["urgency"] == "elective"]

    def some(names):
        return draw(st.lists(st.sampled_from(list(names)), unique=True)) if names else []

    def hours(begins, ends):
        """Breaks may overlap, fall between slots or cover the opening, but spare one hour."""
        first, final = draw(st.integers(8, 9)), last - draw(st.integers(0, 2))
        spared = draw(st.integers(first, final - 1))
        half_hours = st.tuples(st.integers(16, 2 * last - 1), st.integers(1, 5))
        spans = [(at, min(at + n, 2 * last)) for at, n in draw(st.lists(half_hours, max_size=3))]
        breaks = [
            [f"{half // 2}:{30 * (half % 2):02}" for half in span]
            for span in spans
            if 2 * spared not in range(*span)
        ]
        return {begins: f"{first}:00", ends: f"{final}:00", "breaks": breaks}

    data["rooms"] = {
        f"r{n}": {**hours("opens", "closes"), "types": some(types) if n else list(types)}
        for n in range(data["rooms"])
    }
    for room in data["rooms"].values():
        room["starts_until"] = draw(st.sampled_from([None, f"{last}:00"]))
    for key in ("first_case_delay_minutes", "idle_minutes"):
        data["day"][key] = draw(st.sampled_from([0, 0, 60]))
    data["surgeons"] = {
        f"s{n}": {**hours("starts", "ends"), "types": some(electives)} for n in range(3)
    }
    data["resources"] = {"robot": 1, "team": 2}
    data["recovery_beds"] = draw(st.integers(1, 2))
    data["lists"] = {"size_sd": 1, "pool": 2}
    data["targets"] = {"emergency": {"minutes": 60, "force_after_minutes": 60}}
    data["costs"] = data.get("costs", {}) | {
        cost.key: 0.3 for cost in COSTS.values() if cost.tells_cases_apart
    }
    data["day"]["ready_minutes_before"] = draw(st.sampled_from([0, 120]))
    laws = [
        {"law": "lognormal", "mean_minutes": 80, "sd_minutes": 40},
        {"law": "empirical", "minutes": [30, 100, 150]},
    ]
    for name, kind in types.items():
        kind["duration"] = draw(st.sampled_from([kind["duration"], *laws]))
        kind["needs"] = some(data["resources"])
        kind["turnover_minutes"] = draw(st.sampled_from([0, 60]))
        kind["recovery_minutes"] = draw(st.sampled_from([0, 60, 180]))
        if name in electives:
            kind |= {"cancel_chance": 0.2, "booked_spread": 0.4}
        else:
            kind["arrivals_per_hour"] = {"08:00": 0.5, "11:00": 0.1}
    return parse_scenario(data)


def any_sources():
    return st.one_of(scenarios(), hospitals()).map(day_source)


def sources(**limits):
    return scenarios(**limits).map(day_source)


class RandomPolicy(Policy):
    """Any legal action. It keeps each day's turns as (slot, room, legal actions, action)."""

    name = "random"

    def __init__(self, seed=0):
        self.rng, self.turns = np.random.default_rng(seed), {}

    def choose(self, simulator):
        masks = simulator.masks()
        actions = (self.rng.uniform(0.1, 1, masks.shape) * masks).argmax(axis=1)
        for day, mask, action in zip(simulator.live, masks, actions, strict=True):
            now = simulator.state.progress[day]
            turn = now["slot"], now["room"], set(np.flatnonzero(mask).tolist()), action
            self.turns.setdefault(day, []).append(turn)
        return actions


def untuned_rules(source):
    """Every rule, for a property that holds whatever their parameters. Tuning is slow."""
    return [
        untuned(name) if name in FOR_ANY_SUITE else make_rule(name, source) for name in rule_names()
    ]


def play_one(scenario, rule="as-booked"):
    source = day_source(scenario)
    return play(load_policy(rule, source), source.suite, source.draw(0, range(1)))


def observed(simulator):
    return view_of(simulator.suite).observe(simulator)


def rows_of(scenario, simulator, day=0):
    table = case_table(scenario, simulator, "any", range(len(simulator.days.cases)))
    return [row for row in table.to_pylist() if row["day"] == day]


def day_in_play(env, row=0):
    """An environment's current day, told apart from any other by its durations."""
    days = env.episodes.simulator.days
    return tuple(days.cases["duration"][row, : days.queue[row, -1]])


def judged_days(scenario, seeds):
    """The first test and validation days of each seed, in the same form."""
    source = day_source(load_scenario(scenario))
    streams = Stream.TEST, Stream.VALIDATION
    drawn = [source.draw(seed, range(200), stream) for seed in seeds for stream in streams]
    return {
        tuple(cases["duration"][:count])
        for days in drawn
        for cases, count in zip(days.cases, days.queue[:, -1], strict=True)
    }


def command(*arguments):
    return [sys.executable, "-m", "orrl", *map(str, arguments)]


def without_ray_settings():
    """The environment, less what the tests and their shared Ray have put in it."""
    return {k: v for k, v in os.environ.items() if not k.startswith(("RAY", "TUNE", "OMP"))}


def run_orrl(*arguments, cwd=None, **environment):
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, cwd=cwd, env=os.environ | environment
    )


def wait_for(condition, run):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert run.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found
