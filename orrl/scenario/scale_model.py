"""A small suite with the same load on each room as a large one."""

from orrl.scenario.load import parse_scenario
from orrl.scenario.model import Scenario

MODEL_ROOMS = 6


def scale_model(scenario: Scenario) -> Scenario:
    """The scenario itself, unless its rooms are alike and half of them would hold its case mix."""
    rarest = min((k.cases_a_day for k in scenario.types.values() if k.cases_a_day), default=None)
    rooms = max(MODEL_ROOMS, round(scenario.room_count / rarest) if rarest else 0)
    share = rooms / scenario.room_count
    if not scenario.cases_are_interchangeable or share >= 0.5:
        return scenario
    data = scenario.model_dump(exclude={"plan"})
    data["rooms"] = rooms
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
