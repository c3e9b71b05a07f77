"""The model in plain Python, written from docs/model.md. It shares no code with the kernel."""

from dataclasses import dataclass

URGENCY = {"elective": 0, "urgent": 1, "emergency": 2}


@dataclass
class Case:
    type: int
    arrival: int
    reference: int
    duration: int
    start: int = -1
    room: int = -1
    setup: int = 0


def cases_of(scenario, days, day):
    rows = days.cases[day][["type", "arrival", "reference", "duration"]].tolist()
    return [Case(*row) for row in rows if row[0] < len(scenario.types)]


class Reference:
    def __init__(self, scenario):
        self.scenario = scenario
        self.kinds = list(scenario.types.values())
        self.setup = [[scenario.setup_slots(a, b) for b in scenario.types] for a in scenario.types]

    def play(self, cases, turn_order, choose):
        """`choose(slot, room, options)` gets the case for each legal action, None for waiting."""
        last = [None] * self.scenario.room_count
        free_at = [0] * self.scenario.room_count
        for slot in range(self.scenario.slots):
            for room in turn_order[slot % len(turn_order)]:
                options = self.options(cases, slot) if free_at[room] <= slot else {0: None}
                case = None if options == {0: None} else options[choose(slot, room, options)]
                if case:
                    case.start, case.room = slot, room
                    case.setup = self.setup[last[room].type][case.type] if last[room] else 0
                    last[room], free_at[room] = case, slot + case.setup + case.duration
        return self.reward(cases, free_at)

    def options(self, cases, slot):
        firsts = {}
        for case in cases:
            if case.start < 0 and case.arrival <= slot:
                firsts.setdefault(case.type + 1, case)
        forced = [case for case in firsts.values() if self.is_forced(case, slot)]
        if forced:
            case = min(forced, key=lambda c: (-URGENCY[self.kinds[c.type].urgency], c.reference))
            return {case.type + 1: case}
        return {0: None, **firsts}

    def is_forced(self, case, slot):
        limit = self.kinds[case.type].force_after_minutes
        return (
            limit is not None and (slot - case.reference) * self.scenario.day.slot_minutes >= limit
        )

    def reward(self, cases, free_at):
        scenario, hours = self.scenario, self.scenario.slot_hours
        total = (
            -scenario.costs.overtime_per_hour
            * hours
            * sum(max(0, end - scenario.slots) for end in free_at)
        )
        for case in cases:
            kind, wait = self.kinds[case.type], (case.start - case.reference) * hours
            if case.start < 0:
                total -= kind.unserved_cost
            else:
                share = 1 if wait > 0 else scenario.costs.earliness
                total += kind.utility - share * kind.wait_cost_per_hour_squared * wait**2
        return total


def by_priority(order):
    return lambda slot, room, options: next((k + 1 for k in order if k + 1 in options), 0)
