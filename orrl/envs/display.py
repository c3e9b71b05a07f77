"""An environment's days as tables and Gantt charts."""

import numpy as np
import pandas as pd

from orrl.envs.episodes import Episodes
from orrl.errors import InputError
from orrl.evaluation.metrics import case_table
from orrl.scenario import Scenario
from orrl.sim import Simulator
from orrl.sim.known import known_so_far


def _cases(scenario: Scenario, day: Simulator) -> pd.DataFrame:
    return case_table(scenario, day, "", [0]).drop_columns(["policy", "day"]).to_pandas()


def schedule(episodes: Episodes, row: int = 0) -> pd.DataFrame:
    """A day in play has none: its rows would give away what is still to come."""
    if not 0 <= row < episodes.count:
        raise InputError(f"schedule: there is no environment {row}. Use 0 to {episodes.count - 1}.")
    if not episodes.has_finished[row]:
        raise InputError("schedule: no day has finished yet. Play one to its end first.")
    return _cases(episodes.source.scenario, episodes.finished.one_day(row))


def render(episodes: Episodes, row: int = 0) -> str | np.ndarray | None:
    """The day so far. A case that is running is drawn up to its expected end."""
    scenario, mode = episodes.source.scenario, episodes.options.render_mode
    day, title = episodes.simulator.one_day(row), f"{scenario.name}: the whole day"
    if not day.done:
        now = day.state.progress[0]
        title = f"{scenario.name} at {scenario.clock(now['slot'])}: room_{now['room']}'s turn"
        day = known_so_far(day)
    cases = _cases(scenario, day)
    if mode == "rgb_array":
        from orrl.drawing.gantt import gantt_pixels

        return gantt_pixels(scenario, {title: cases})
    from orrl.drawing.text import text_gantt

    text = text_gantt(scenario, title, cases)
    if mode == "human":
        print(text)
        return None
    return text
