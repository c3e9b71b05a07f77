"""Drawing days and playing them: the one engine behind training, evaluation and the adapters."""

from orrl.sim.days import Days, Stream
from orrl.sim.simulator import Simulator
from orrl.sim.source import DaySource
from orrl.sim.suite import Suite, build_suite

__all__ = ["DaySource", "Days", "Simulator", "Stream", "Suite", "build_suite"]
