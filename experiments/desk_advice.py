"""Simulated days on which all of the desk's advice is taken, against the policy and rules."""

import argparse
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from orrl.desk.advice.fallback import MostUrgentFirst
from orrl.desk.advice.look_ahead import Thinking
from orrl.desk.history.clock import Clock
from orrl.desk.history.events import AnyEvent, RoomEvent
from orrl.desk.log.store import Store
from orrl.desk.service.desk import Desk
from orrl.measures import Gain, Played, measure_in_minutes
from orrl.planning import day_source
from orrl.policies import load_policy, play
from orrl.scenario import load_scenario
from orrl.sim import ELECTIVE, DaySource, Simulator, Stream, with_shut

DAY = date(2026, 3, 2)
FORECAST_AT = 10 * 60
SHOWN = {
    "reward": "reward",
    "overtime": "overtime, min",
    "electives_put_off": "electives put off",
    "moved": "cases moved",
    "emergency_waiting": "emergencies' waiting, min",
    "emergencies_served": "emergencies started",
    "emergencies_unserved": "emergencies not started",
}


def _list(source: DaySource, cases: np.ndarray) -> dict[str, Any]:
    scenario, names, kinds = source.scenario, list(source.scenario.types), source.suite.types
    bookings = [
        {
            "case": str(number),
            "type": names[case["type"]],
            "room": scenario.room_names[case["planned_room"]],
            "start": scenario.clock(case["reference"]),
            "surgeon": [*scenario.surgeons, None][case["surgeon"]],
            "expected_minutes": float(case["scale"])
            * scenario.types[names[case["type"]]].duration.mean,
        }
        for number, case in enumerate(cases)
        if kinds["urgency"][case["type"]] == ELECTIVE
    ]
    return {"kind": "list_loaded", "cases": bookings}


def _happenings(
    source: DaySource, truth: Simulator, count: int
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each with its slot, as far as the day has been played."""
    names = list(source.scenario.types)
    for number, (case, outcome) in enumerate(
        zip(truth.days.cases[0, :count], truth.state.outcomes[0], strict=False)
    ):
        named = {"case": str(number)}
        if source.suite.types["urgency"][case["type"]] != ELECTIVE:
            yield case["arrival"], {"kind": "arrived", "type": names[case["type"]], **named}
        if case["cancelled"]:
            yield case["arrival"], {"kind": "cancelled", **named}
        if outcome["start"] >= 0:
            end = outcome["start"] + outcome["setup"] + case["duration"]
            yield end, {"kind": "finished", "no_bed": bool(outcome["blocked"]), **named}
            if outcome["blocked"]:
                yield end + outcome["blocked"], {"kind": "bed_found", **named}


def follow_the_desk(desk: Desk, truth: Simulator, closed: list[str], held: list[bool]) -> None:
    """Adds to `held` whether each range of the morning's forecast held its case's wheels-in."""
    source, clock, count = desk.source, Clock(desk.scenario, DAY), truth.days.queue[0, -1]

    told = set()

    def tell(slot: int, event: dict[str, Any]) -> None:
        if (key := (event["kind"], event.get("case"))) not in told:
            told.add(key)
            at = clock.instant(clock.minute(slot)).isoformat()
            desk.record(DAY, AnyEvent.model_validate(event | {"at": at}).root)

    tell(0, _list(source, truth.days.cases[0, :count]))
    for room in closed:
        desk.record(DAY, RoomEvent(kind="room_closed", room=room))
    spans = None
    while not truth.done:
        slot = int(truth.state.progress["slot"][0])
        for when, event in sorted(_happenings(source, truth, count), key=lambda one: one[0]):
            if when <= slot:
                tell(when, event)
        advice = desk.advice(DAY, clock.minute(slot))
        if spans is None and advice.now >= FORECAST_AT:
            cases = desk.adviser.picture(desk.log(DAY), advice.now).cases
            spans = {int(case.name): one.in_room for case, one in cases.items() if case.is_elective}
        while not truth.done and truth.state.progress["slot"][0] == slot:
            made = advice.choices.get(int(truth.state.progress["room"][0]))
            truth.step(truth.put_on_offer(np.array([int(made.case) if made and made.case else -1])))
            if made and made.case:
                tell(slot, {"kind": "started", "case": made.case, "room": made.room})
    for number, span in (spans or {}).items():
        if span and (outcome := truth.state.outcomes[0, number])["start"] >= 0:
            held.append(span.low <= clock.minute(outcome["start"] + outcome["setup"]) <= span.high)


def _measures(played: Simulator) -> dict[str, float]:
    values = measure_in_minutes(Played(played), SHOWN)
    return {label: float(values[name][0]) for name, label in SHOWN.items()}


def _against(ours: np.ndarray, name: str, theirs: np.ndarray) -> str:
    return f"{name} {theirs.mean():7.2f}, {Gain(ours, theirs).interval().text('+.2f')}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="hospital")
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--validation", action="store_true", help="use the days kept for tuning")
    parser.add_argument("--closed", nargs="*", default=[], help="rooms that close, lists and all")
    flags = parser.parse_args()
    source = day_source(load_scenario(flags.scenario))
    stream = Stream.VALIDATION if flags.validation else Stream.TEST
    suite = with_shut(source.suite, map(source.scenario.room_names.index, flags.closed))
    policies = {name: load_policy(name, source) for name in ("best", "coordinator", "atcs")}
    policies |= {"fallback": MostUrgentFirst()} if flags.closed else {}
    rows, held = {name: list[dict[str, float]]() for name in ("desk", *policies)}, list[bool]()
    for number in range(flags.days):
        days = source.draw(0, range(number, number + 1), stream)
        for name, policy in policies.items():
            rows[name].append(_measures(play(policy, suite, days)))
        truth = Simulator(suite, days)
        desk = Desk(source, policies["best"], Store(None), thinking=Thinking(decides=True))
        follow_the_desk(desk, truth, flags.closed, held)
        rows["desk"].append(_measures(truth))
    print(f"Means a day over {flags.days} days, and the desk's difference with its 95% interval")
    for key in rows["desk"][0]:
        ours, *others = (np.array([row[key] for row in found], float) for found in rows.values())
        said = (_against(ours, *other) for other in zip(policies, others, strict=True))
        print(f"{key:<26} desk {ours.mean():7.2f}  {'  '.join(said)}")
    print(f"The 80% ranges at 10:00 held {np.mean(held):.0%} of {len(held):,} wheels-in.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
