"""Variants of a scenario to train on, whose policies fit the original."""

from orrl.scenario.load import parse_scenario
from orrl.scenario.model import Scenario

MODEL_ROOMS = 6


def scale_model(scenario: Scenario) -> Scenario:
    """A small suite with the same load on each room, if rooms are alike and under half will do."""
    rarest = min((k.cases_a_day for k in scenario.types.values() if k.cases_a_day), default=None)
    rooms = max(MODEL_ROOMS, round(scenario.room_count / rarest) if rarest else 0)
    share = rooms / scenario.room_count
    if not scenario.is_plain or share >= 0.5:
        return scenario
    data = scenario.model_dump(exclude={"plan"}) | {"rooms": rooms}
    for kind in data["types"].values():
        rates = kind["arrivals_per_hour"]
        kind["cases_a_day"] = round(kind["cases_a_day"] * share)
        kind["arrivals_per_hour"] = (
            {clock: rate * share for clock, rate in rates.items()}
            if isinstance(rates, dict)
            else rates * share
        )
        if kind["batch"]:
            kind["batch"]["size"] = max(1, round(kind["batch"]["size"] * share))
    return parse_scenario(data)


def with_dearer_emergencies(scenario: Scenario, weight: float) -> Scenario:
    """An emergency's wait costs `weight` times as much."""
    types = {
        name: kind.model_copy(
            update={"wait_cost_per_hour_squared": kind.wait_cost_per_hour_squared * weight}
        )
        if kind.urgency == "emergency"
        else kind
        for name, kind in scenario.types.items()
    }
    return scenario.model_copy(update={"types": types})
