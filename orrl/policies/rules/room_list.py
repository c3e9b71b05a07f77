"""Reading down the list of the room whose turn it is."""

from orrl.sim import Days, State, Suite
from orrl.sim.jit import inlined
from orrl.sim.outlook import next_on_list

TOP = -1


@inlined
def next_booking(suite: Suite, days: Days, state: State, day: int, after: int) -> int:
    """The next case still to do, below `after` or from the `TOP`. -1 at the end of the list.

    It passes over a case whose surgeon has gone home.

    Where cases are interchangeable, any of a type does for its booking. A room has then got as far
    down its list as it has started electives, whichever those were.
    """
    now, by_count = state.progress[day], suite.cases_are_interchangeable
    done = state.rooms[day, now.room].electives if by_count and after == TOP else 0
    while True:
        after = next_on_list(days, state, day, after, by_count)
        if after < 0:
            return after
        surgeon = days.cases[day, after].surgeon
        if done > 0:
            done -= 1
        elif surgeon < 0 or suite.surgeon_calendar.time_left[surgeon, now.slot] > 0:
            return after


@inlined
def action_for(suite: Suite, days: Days, state: State, day: int, booking: int) -> int:
    """The action that starts this booking, or 0 if it cannot start now."""
    action = 1 + days.cases[day, booking].type
    offered = state.offer[day, action]
    return action if offered == booking or (offered >= 0 and suite.cases_are_interchangeable) else 0
