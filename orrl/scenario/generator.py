"""Made-up suites of every kind, for training one policy that works in any of them."""

import math
from typing import Any

import numpy as np

Table = dict[str, Any]

HOUR_OF_SURGERY = 10  # its utility, as in a calibrated scenario
DAWN = 8 * 60
FEWEST_ROOMS, MOST_ROOMS = 2, 40
LISTS_A_SUITE = 6  # few, since each must be planned, and many suites give the variety
MOST_ALIKE_ROOMS = 10


def generate_suite(
    seed: int, number: int, fewest_rooms: int = FEWEST_ROOMS, most_rooms: int = MOST_ROOMS
) -> Table:
    """The keys of a scenario file. They depend on these arguments alone."""
    rng = np.random.default_rng([seed, number])
    # Most real suites are small, and a policy learns faster on those.
    span = (most_rooms + 1) / fewest_rooms
    rooms = int(fewest_rooms * span ** rng.beta(1.3, 1.6))
    designer = Designer(rng, rooms)
    alike = rooms <= MOST_ALIKE_ROOMS and designer.chance(0.12)
    about = {"format_version": 1, "name": f"suite-{seed}-{number}"}
    return about | (designer.alike_rooms() if alike else designer.hospital())


def generate_paper_like(
    seed: int, number: int, fewest_rooms: int = FEWEST_ROOMS, most_rooms: int = MOST_ROOMS
) -> Table:
    """Rooms that are all alike, and cases whose worth and costs are far from even."""
    rng = np.random.default_rng([seed, number, 1])
    most = max(fewest_rooms, min(most_rooms, MOST_ALIKE_ROOMS))
    designer = Designer(rng, int(rng.integers(fewest_rooms, most + 1)))
    about = {"format_version": 1, "name": f"alike-{seed}-{number}"}
    return about | (designer.uneven_worth() if designer.chance(0.6) else designer.alike_rooms())


def _clock(minutes_into_day: float) -> str:
    minutes = DAWN + round(minutes_into_day)
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _work(kind: Table) -> float:
    """About the minutes for which a case holds a room."""
    return kind["duration"]["mean_minutes"] + (kind["turnover_minutes"] + kind["setup_minutes"]) / 2


class Designer:
    def __init__(self, rng: np.random.Generator, rooms: int) -> None:
        self.rng, self.rooms = rng, rooms
        self.slot_minutes = self.one_of(5, 5, 5, 6, 10, 15)
        self.usual_minutes, self.spread = self.between(45, 135), self.between(0.15, 0.55)
        self.turnover = self.one_of(0, 10, 15, 20, 20, 25, 30, 40)
        self.fullness = float(rng.triangular(0.6, 0.85, 1.15))
        self.urgent_share = 0.0 if self.chance(0.15) else rng.uniform(0.02, 1 / 3)
        self.acute_rooms = round(rooms * self.urgent_share * self.one_of(0, 0.6, 1))
        self.elective_rooms = rooms - self.acute_rooms
        self.wait_costs = {
            "elective": self.between(0.08, 0.9),
            "urgent": self.between(0.3, 3),
            "emergency": self.between(8, 60),
        }
        self.unserved_shares = {
            "elective": self.one_of(0, 0.25, 0.5, 0.5, 0.5, 1, 1.5),
            "urgent": self.between(1, 4),
            "emergency": self.between(4, 14),
        }

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def between(self, low: float, high: float) -> float:
        """Evenly on a logarithmic scale."""
        return round(low * (high / low) ** self.rng.random(), 2)

    def one_of(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def _kind(self, urgency: str, variety: float = 0.55) -> Table:
        minutes = int(np.clip(self.usual_minutes * self.rng.lognormal(0, variety), 20, 300))
        utility = round(HOUR_OF_SURGERY * minutes / 60 * self.between(0.9, 1.1), 1)
        turnover = round(self.turnover * self.between(0.7, 1.3))
        return {
            "urgency": urgency,
            "duration": {
                "law": self.one_of("lognormal", "gamma"),
                "mean_minutes": minutes,
                "sd_minutes": round(minutes * self.spread * self.between(0.7, 1.4), 1),
            },
            "utility": utility,
            "unserved_cost": round(utility * self.unserved_shares[urgency], 1),
            "wait_cost_per_hour_squared": self.wait_costs[urgency],
            "turnover_minutes": turnover,
            "setup_minutes": turnover + self.one_of(0, 0, 5, 10, 15),
        }

    def _unplanned(self, urgent_types: int, minutes: float, day_minutes: int) -> dict[str, Table]:
        """Types whose arrivals bring about this many minutes of work a day."""
        if not minutes:
            return {}
        kinds = {f"urgent_{n + 1}": self._kind("urgent", 0.3) for n in range(urgent_types)}
        shares = self.rng.dirichlet([3] * urgent_types)
        if self.chance(0.85):
            kinds["emergency"], share = self._kind("emergency", 0.3), self.rng.uniform(0.08, 0.35)
            shares = np.append(shares * (1 - share), share)
        for kind, share in zip(kinds.values(), shares, strict=True):
            rate = float(share * minutes / _work(kind) / (day_minutes / 60))
            kind["arrivals_per_hour"] = round(rate, 4)
            if self.chance(0.5 if kind["urgency"] == "urgent" else 0.15):
                kind["arrivals_per_hour"] = {
                    _clock(day_minutes * third / 3): round(rate * weight, 4)
                    for third, weight in enumerate((3 * self.rng.dirichlet([8, 5, 3])).tolist())
                }
        return kinds

    def _costs(self) -> Table:
        cheap = self.chance(0.08)
        return {"overtime_per_hour": self.between(0.05, 8) if cheap else self.between(10, 28)}

    def alike_rooms(self) -> Table:
        """As in the paper: one list for every day, and any room takes any case."""
        length = self.one_of(480, 540, 600, 660)
        minutes = self.rooms * length * min(self.fullness, 0.92)
        types = {f"elective_{n + 1}": self._kind("elective") for n in range(self.one_of(2, 3, 4))}
        for kind, share in zip(types.values(), self.rng.dirichlet([4] * len(types)), strict=True):
            kind["cases_a_day"] = max(1, int(share * minutes / (_work(kind) + self.slot_minutes)))
        types |= self._unplanned(self.one_of(1, 2, 3), minutes * self.urgent_share, length)
        if "emergency" in types and self.chance(0.5):
            size, chance = self.one_of(2, 3, 5), self.between(0.1, 0.5)
            batch = {"size": min(size, self.rooms), "chance_a_day": chance}
            types["emergency"] |= {"arrivals_per_hour": 0, "batch": batch}
        guarded = {"emergency": {"minutes": 45, "force_after_minutes": 0}}
        return {
            "rooms": self.rooms,
            "day": {"length_minutes": length, "slot_minutes": self.slot_minutes},
            "costs": self._costs() | {"earliness": self.one_of(0, 0, 0.5, 1)},
            "targets": guarded if self.chance(0.6) else {},
            "types": types,
        }

    def uneven_worth(self) -> Table:
        self.usual_minutes, self.spread = self.between(40, 110), self.between(0.3, 0.65)
        self.turnover, self.fullness = self.one_of(0, 0, 10), self.rng.uniform(0.8, 1)
        self.wait_costs["emergency"] = self.between(0.4, 30)
        suite, unserved_share = self.alike_rooms(), self.one_of(0, 0, 1)
        for kind in suite["types"].values():
            kind["utility"] = round(kind["utility"] * self.between(0.8, 2), 1)
            kind["unserved_cost"] *= unserved_share
        suite["costs"]["overtime_per_hour"] = self.one_of(0.05, self.between(1, 20))
        return suite

    def hospital(self) -> Table:
        closing = self.one_of(420, 480, 480, 540, 600)
        length = closing + self.one_of(60, 120, 180, 240, 300)
        hours = self._hours(self.elective_rooms, closing)
        hours += [(self.one_of(0, 0, 60, 120), length)] * self.acute_rooms
        open_minutes = sum(closes - opens for opens, closes in hours)
        services = self._services(self.elective_rooms)
        of_room = np.arange(self.elective_rooms) % len(services)
        urgent_minutes = open_minutes * self.urgent_share * min(self.fullness, 0.9)
        unplanned = self._unplanned(self.one_of(1, 1, 2, 3), urgent_minutes, length)
        types = {name: kind for service in services for name, kind in service.items()} | unplanned
        squeezed = 1 - (0 if self.acute_rooms else self.urgent_share / 2)
        for number, service in enumerate(services):
            its_hours = (hours[room] for room in np.flatnonzero(of_room == number))
            minutes = sum(closes - opens for opens, closes in its_hours) * self.fullness * squeezed
            shares = self.rng.dirichlet([4] * len(service)).tolist()
            for kind, share in zip(service.values(), shares, strict=True):
                kind["cases_a_day"] = round(share * minutes / _work(kind), 2)
        electives = sum(kind.get("cases_a_day", 0) for kind in types.values())
        day = {"length_minutes": length, "slot_minutes": self.slot_minutes}
        ready = self.one_of(None, 0, 30, 60, 90, 90, 90, 120, 180)
        has_breaks = self.chance(0.25)
        return {
            **self._holdings(types),
            "day": day | ({} if ready is None else {"ready_minutes_before": ready}),
            "lists": {
                "size_sd": round(math.sqrt(electives) * self.rng.uniform(0.1, 0.6), 1),
                "mix_variation": self.one_of(0.2, 0.5, 1, 1),
                "pool": LISTS_A_SUITE,
            },
            "costs": self._costs()
            | {"moved_case": self.one_of(0, 0.2, 0.5, 0.5, 0.5, 1, 2, 4)}
            | {"earliness": self.one_of(0, 0, 0, 0, 0, 0, 0.3, 1)},
            "targets": self._targets(),
            "rooms": self._rooms(hours, services, list(unplanned), has_breaks),
            "surgeons": self._surgeons(services, of_room, closing, has_breaks),
            "types": types,
        }

    def _hours(self, rooms: int, closing: int) -> list[tuple[int, int]]:
        if self.chance(0.25):
            return [(0, closing)] * rooms
        return [
            (self.one_of(0, 0, 0, 0, 30, 60), closing + self.one_of(-90, -60, 0, 0, 0, 30, 60))
            for _ in range(rooms)
        ]

    def _services(self, rooms: int) -> list[dict[str, Table]]:
        """Each service's types of elective."""
        count = int(np.clip(round(rooms / self.between(1.2, 4)), 1, 7))
        cancelled, varied = self.one_of(0, 0.02, 0.05, 0.1), self.one_of(0, 0.15, 0.25, 0.35)
        return [
            {
                f"{'abcdefg'[service]}{n + 1}": self._kind("elective")
                | {"cancel_chance": cancelled, "booked_spread": varied}
                for n in range(self.one_of(1, 2, 2, 3) + (count == 1))
            }
            for service in range(count)
        ]

    def _lunch(self, has_breaks: bool) -> Table:
        if not (has_breaks and self.chance(0.7)):
            return {}
        begins = self.one_of(210, 240, 270)
        return {"breaks": [[_clock(begins), _clock(begins + self.one_of(30, 30, 60))]]}

    def _rooms(
        self,
        hours: list[tuple[int, int]],
        services: list[dict[str, Table]],
        unplanned: list[str],
        has_breaks: bool,
    ) -> Table:
        """A room takes its own service's cases, and some of the others'. The last are acute."""
        shared, takes_urgent = self.one_of(0, 0.2, 0.4, 0.6, 1), self.one_of(0.4, 0.6, 0.8, 1)
        longest = max(range(self.rooms), key=lambda room: (hours[room][1], room))
        rooms = {}
        for room, (opens, closes) in enumerate(hours):
            own = services[room % len(services)]
            names = [n for one in services for n in one if n in own or self.chance(shared)]
            if room >= self.elective_rooms:
                names = []
            names += [
                name
                for name in unplanned
                if room in (longest, 0) or room >= self.elective_rooms or self.chance(takes_urgent)
            ]
            rooms[f"Room {room + 1}"] = {
                "opens": _clock(opens),
                "closes": _clock(closes),
                "types": names,
                **self._lunch(has_breaks and room < self.elective_rooms),
            }
        return rooms

    def _surgeons(
        self, services: list[dict[str, Table]], of_room: np.ndarray, closing: int, has_breaks: bool
    ) -> Table:
        if self.chance(0.25):
            return {}
        a_room, stays = self.one_of(0.9, 1, 1, 1.2, 1.5, 2), self.one_of(None, 60, 60)
        surgeons: Table = {}
        for number, service in enumerate(services):
            for _ in range(max(1, round(a_room * int((of_room == number).sum())))):
                also = self.one_of(*self.one_of(*services)) if self.chance(0.3) else None
                surgeons[f"Surgeon {len(surgeons) + 1}"] = {
                    "types": list(dict.fromkeys(filter(None, [*service, also]))),
                    **({} if stays is None else {"ends": _clock(closing + stays)}),
                    **self._lunch(has_breaks and self.chance(0.3)),
                }
        return surgeons

    def _holdings(self, types: dict[str, Table]) -> Table:
        """Equipment, a team for unplanned cases and recovery beds, each barely enough."""
        resources, held = {}, {}
        electives = [kind for kind in types.values() if kind["urgency"] == "elective"]
        unplanned = [kind for kind in types.values() if kind["urgency"] != "elective"]
        if self.chance(0.4):
            kind = self.one_of(*electives)
            kind["needs"] = ["equipment"]
            resources["equipment"] = math.ceil(kind["cases_a_day"] * _work(kind) / 420)
        if unplanned and self.chance(0.45):
            for kind in unplanned:
                if kind["urgency"] == "emergency" or self.chance(0.7):
                    kind["needs"] = ["team"]
            resources["team"] = math.ceil(self.rooms * self.urgent_share * self.between(1, 2.2))
        if self.chance(0.45):
            stay = self.between(0.4, 1)
            for kind in types.values():
                kind["recovery_minutes"] = round(stay * kind["duration"]["mean_minutes"])
            held["recovery_beds"] = math.ceil(self.rooms * stay * self.between(0.75, 1.3))
        return held | {"resources": resources}

    def _targets(self) -> Table:
        targets: Table = {}
        if self.chance(0.7):
            forced = self.one_of(60, 120, 180, 180, 240)
            targets["urgent"] = {"minutes": forced + 60, "force_after_minutes": forced}
        if self.chance(0.9):
            targets["emergency"] = {"minutes": 45, "force_after_minutes": self.one_of(0, 0, 0, 15)}
        return targets
