"""Planning and forecasting tomorrow's list, in the hospital scenario copied several times over."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from experiments.benchmarks.figures import Figure, seconds
from orrl import load_scenario
from orrl.planning.list_search import plan_list
from orrl.planning.tomorrow import plan_day
from orrl.scenario import Scenario, parse_scenario
from orrl.scenario.lists import draw_list


def _hospital_for(cases: int, copies: int, shorter: float) -> Scenario:
    data = load_scenario("hospital").model_dump(exclude_defaults=True)
    for key in ("rooms", "surgeons"):
        data[key] = {
            f"{name}/{n}": value for n in range(copies) for name, value in data[key].items()
        }
    data["resources"] = {name: count * copies for name, count in data["resources"].items()}
    data["recovery_beds"] = round(data["recovery_beds"] * copies / shorter)
    data["lists"]["size_sd"] = 0
    electives = [kind for kind in data["types"].values() if kind["urgency"] == "elective"]
    usual = sum(kind["cases_a_day"] for kind in electives)
    for name, kind in load_scenario("hospital").types.items():
        if kind.cases_a_day:
            data["types"][name] |= {
                "cases_a_day": kind.cases_a_day * cases / usual,
                "booked_minutes": kind.duration.mean * shorter,
            }
    return parse_scenario(data)


def lists() -> Iterator[Figure]:
    # 600 cases fit the limit of 100 rooms only if they are shorter.
    for cases, copies, shorter, limit in ((60, 2, 0.9, 10), (600, 12, 0.45, 60)):
        scenario = _hospital_for(cases, copies, shorter)
        listed = draw_list(scenario, np.random.default_rng(0))
        plan_day(scenario, listed[:3])  # compiles, off the clock
        took = seconds(partial(plan_day, scenario, listed))
        yield Figure(
            f"planning {len(listed)} cases in {scenario.room_count} rooms, seconds",
            took,
            at_most=limit,
        )
    for cases, copies in ((21, 1), (210, 8)):
        scenario = _hospital_for(cases, copies, 1)
        drafted = plan_list(scenario, draw_list(scenario, np.random.default_rng(0)), quick=True)
        booked = [
            replace(c.listed, booked_room=c.room, booked_slot=c.start + c.setup)
            for c in drafted.cases
            if c.listed
        ]
        started, day = time.perf_counter(), plan_day(scenario, booked)
        yield Figure(
            f"improving {len(booked)} booked cases, seconds",
            time.perf_counter() - started,
            at_most=60,
        )
        yield Figure("    changes made", len(day.steps))
