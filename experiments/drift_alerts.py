"""How soon the desk notices that cases have grown longer, and how often it cries wolf.

Simulated days are run as booked, and entered at a desk. The alert is looked at after each.
"""

import argparse
from collections.abc import Iterator
from contextlib import closing
from datetime import date, timedelta
from typing import Any

import numpy as np

from orrl.desk.history.events import AnyEvent
from orrl.desk.log.journal import Journal
from orrl.desk.log.store import Store
from orrl.desk.score.drift import WINDOWS, Readings, drift, readings
from orrl.desk.score.past import PastDay
from orrl.measures import Played
from orrl.planning import day_source
from orrl.policies import load_policy
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario, load_scenario
from orrl.scenario.world import Shift, World
from orrl.sim import ELECTIVE, DaySource, Stream

MONDAY, YEAR, LONGER, WITHIN = date(2026, 3, 2), 365, 1.2, 10
FIRST_SEED = 200  # the thresholds were set on earlier ones


def _events(scenario: Scenario, played: Played, day: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each with its slot."""
    kinds, rooms, listed = list(scenario.types.items()), scenario.room_names, list[object]()
    yield 0, {"kind": "list_loaded", "cases": listed}
    for number in range(played.simulator.days.queue[day, -1]):
        case, outcome, named = (
            played.cases[day, number],
            played.outcomes[day, number],
            {"case": str(number)},
        )
        name, kind = kinds[case["type"]]
        about = named | {
            "type": name,
            "expected_minutes": min(1440, float(case["scale"]) * kind.duration.mean),
        }
        if played.suite.types["urgency"][case["type"]] == ELECTIVE:
            listed.append(
                about
                | {"room": rooms[case["planned_room"]], "start": scenario.clock(case["reference"])}
            )
        else:
            yield case["arrival"], {"kind": "arrived", **about}
        if outcome["start"] >= 0:
            came = played.wheels_in[day, number]
            end = came + played.lengths[day, number]
            yield came, {"kind": "in_room", "room": rooms[outcome["room"]], **named}
            yield end, {"kind": "finished", "no_bed": True, **named}
            yield end + outcome["blocked"], {"kind": "bed_found", **named}


def days_at_a_desk(source: DaySource, seed: int, count: int) -> list[Readings]:
    scenario, numbers, found = source.scenario, range(count), []
    days, shut = source.draw(seed, numbers), source.shut_rooms(seed, numbers, Stream.TEST)
    played = Played(play_staffed(load_policy("as-booked", source), source.suite, days, shut))
    for number in numbers:
        day = MONDAY + timedelta(number % 5)
        with closing(Store(None)) as store:
            journal = Journal(scenario, store, None)
            with journal.writing() as batch:
                for slot, event in list(_events(scenario, played, number)):
                    minute = batch.log(day).clock.minute(slot)
                    batch.add(day, AnyEvent.model_validate(event).root, minute)
            found.append(readings(PastDay(journal.log(day), [], is_over=True)))
    return found


def alerts(days: list[Readings]) -> list[set[str]]:
    latest = (days[max(0, end - 2 * max(WINDOWS)) : end] for end in range(1, len(days) + 1))
    return [{one.what for one in drift(some) if one.is_stale} for some in latest]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="hospital")
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--changes", type=int, default=100)
    flags = parser.parse_args()
    source = day_source(load_scenario(flags.scenario))
    years = [
        days_at_a_desk(source, seed, YEAR) for seed in range(FIRST_SEED, FIRST_SEED + flags.years)
    ]
    seen = [alerts(year) for year in years]
    begun = [
        [now for was, now in zip([set(), *one], one, strict=False) if now and not was]
        for one in seen
    ]
    print(f"False alerts in each year of {YEAR} working days: {[len(one) for one in begun]}")
    print(f"They were of {sorted({what for year in begun for one in year for what in one})}")
    longer = source.within(World(shift=Shift(lengths=(LONGER, LONGER))))
    after, usual, waits = (
        days_at_a_desk(longer, 1000, WITHIN * flags.changes),
        [day for year in years for day in year],
        [],
    )
    for trial in range(flags.changes):
        first = trial * max(WINDOWS) % (len(usual) - max(WINDOWS))
        days = usual[first : first + max(WINDOWS)] + after[trial * WITHIN : (trial + 1) * WITHIN]
        caught = ["lengths" in one for one in alerts(days)[-WITHIN:]]
        waits += [caught.index(True) + 1] if any(caught) else []
    print(
        f"Cases {LONGER - 1:.0%} longer were noticed within {WITHIN} days in {len(waits)} of "
        f"{flags.changes} trials, after a median of {np.median(waits):g}."
    )


if __name__ == "__main__":
    main()
