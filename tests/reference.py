"""The model in plain Python, written from docs/model.md. It shares no code with the kernel."""

from dataclasses import dataclass

URGENCY = {"elective": 0, "urgent": 1, "emergency": 2}


@dataclass
class Case:
    type: int
    arrival: int
    reference: int
    duration: int
    surgeon: int = -1
    planned_room: int = -1
    cancelled: bool = False
    start: int = -1
    room: int = -1
    setup: int = 0
    blocked: int = 0

    @property
    def end(self):
        return self.start + self.setup + self.duration


def cases_of(scenario, days, day):
    fields = ["type", "arrival", "reference", "duration", "surgeon", "planned_room", "cancelled"]
    return [Case(*row) for row in days.cases[day][fields].tolist() if row[0] < len(scenario.types)]


class Reference:
    def __init__(self, scenario):
        self.scenario, self.plain = scenario, scenario.is_plain
        self.kinds = list(scenario.types.values())
        self.setup = [[scenario.setup_slots(a, b) for b in scenario.types] for a in scenario.types]
        self.hours, self.duty = scenario.room_hours, scenario.surgeon_hours
        self.starting_hours = scenario.room_starting_hours
        self.delay = scenario.to_slots(scenario.day.first_case_delay_minutes)
        self.rooms = [scenario.rooms_for(name) for name in scenario.types]
        self.recovery = [scenario.recovery_slots(name) for name in scenario.types]
        self.room_breaks = [room.breaks for room in scenario.room_table.values()]
        self.surgeon_breaks = [surgeon.breaks for surgeon in scenario.surgeons.values()]
        self.limits = [scenario.force_after_minutes(name) for name in scenario.types]

    def play(self, cases, turn_order, choose):
        """`choose(slot, room, options)` gets the case for each legal action, None for waiting."""
        last, free_at = [None] * len(self.hours), [0] * len(self.hours)
        slot, slots, beds, needing_beds = 0, self.scenario.slots, [], []
        while slot < slots or needing_beds:
            if needing_beds:
                beds = [until for until in beds if until > slot]
                for case in sorted(needing_beds, key=lambda case: (case.end, case.room)):
                    if case.end <= slot and len(beds) < self.scenario.recovery_beds:
                        needing_beds.remove(case)
                        beds.append(slot + self.recovery[case.type])
                        case.blocked, free_at[case.room] = slot - case.end, slot
            for room in turn_order[slot % len(turn_order)] if slot < slots else ():
                options = self.options(cases, slot, room) if free_at[room] <= slot else {0: None}
                case = None if options == {0: None} else options[choose(slot, room, options)]
                if case:
                    case.start, case.room = slot, room
                    case.setup = (
                        self.setup[last[room].type][case.type] if last[room] else self.delay
                    )
                    last[room], free_at[room] = case, case.end
                    if self.recovery[case.type]:
                        free_at[room] = float("inf")
                        needing_beds.append(case)
            slot += 1
        return self.reward(cases, free_at)

    def in_break(self, case, slot, room):
        breaks = self.room_breaks[room]
        if case.surgeon >= 0:
            breaks += self.surgeon_breaks[case.surgeon]
        return any(begins <= self.scenario.clock(slot) < ends for begins, ends in breaks)

    def can_start(self, case, cases, slot, room):
        if self.in_break(case, slot, room):
            return False
        running = [other for other in cases if other.start >= 0 and other.end > slot]
        surgeon_is_free = case.surgeon < 0 or (
            slot in range(*self.duty[case.surgeon])
            and all(c.surgeon != case.surgeon for c in running)
        )
        resources_are_free = all(
            sum(need in self.kinds[c.type].needs for c in running) < self.scenario.resources[need]
            for need in self.kinds[case.type].needs
        )
        room_suits = room in self.rooms[case.type] and slot in range(*self.starting_hours[room])
        return room_suits and surgeon_is_free and resources_are_free and not case.cancelled

    def options(self, cases, slot, room):
        waiting = [case for case in cases if case.start < 0 and case.arrival <= slot]
        if not self.plain:
            waiting = [case for case in waiting if self.can_start(case, cases, slot, room)]
            waiting.sort(
                key=lambda c: (c.type, not self.is_forced(c, slot) and c.planned_room != room)
            )
        firsts = {}
        for case in waiting:
            firsts.setdefault(case.type + 1, case)
        forced = [case for case in firsts.values() if self.is_forced(case, slot)]
        if forced:
            case = min(forced, key=lambda c: (-URGENCY[self.kinds[c.type].urgency], c.reference))
            return {case.type + 1: case}
        return {0: None, **firsts}

    def is_forced(self, case, slot):
        limit = self.limits[case.type]
        return (
            limit is not None and (slot - case.reference) * self.scenario.day.slot_minutes >= limit
        )

    def idle_slots(self, cases):
        idle = {
            (room, slot)
            for room, hours in enumerate(self.hours)
            for slot in range(*hours)
            if not any(a <= self.scenario.clock(slot) < b for a, b in self.room_breaks[room])
        }
        for case in (case for case in cases if case.start >= 0):
            idle -= {(case.room, slot) for slot in range(case.start, case.end + case.blocked)}
        return len(idle)

    def reward(self, cases, free_at):
        costs, hours = self.scenario.costs, self.scenario.slot_hours
        overtime = sum(
            max(0, end - closes) for end, (_, closes) in zip(free_at, self.hours, strict=True)
        )
        total = -costs.overtime_per_hour * hours * overtime
        total -= costs.idle_per_hour and costs.idle_per_hour * hours * self.idle_slots(cases)
        for case in cases:
            kind, wait = self.kinds[case.type], (case.start - case.reference) * hours
            if case.start >= 0:
                share = 1 if wait > 0 else costs.earliness
                total += kind.utility - share * kind.wait_cost_per_hour_squared * wait**2
                total -= costs.moved_case * (case.planned_room not in (-1, case.room))
            elif not case.cancelled:
                total -= kind.unserved_cost
        return total


def by_priority(order):
    return lambda slot, room, options: next((k + 1 for k in order if k + 1 in options), 0)
