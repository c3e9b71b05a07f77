"""Drawing days and playing them: the one engine behind training, evaluation and the adapters."""

from orrl.sim.days import Days, Stream
from orrl.sim.simulator import Simulator
from orrl.sim.source import DaySource
from orrl.sim.state import State
from orrl.sim.suite import (
    ELECTIVE,
    EMERGENCY,
    NEVER,
    URGENT,
    ShutRooms,
    Suite,
    build_suite,
    with_shut,
)
