"""How played futures went, in the minutes and cases that a coordinator counts."""

import numpy as np

from orrl.desk.events import Saving
from orrl.evaluation.metrics import by_case
from orrl.policies.look_ahead import standard_errors
from orrl.sim import Simulator
from orrl.sim.suite import ELECTIVE, EMERGENCY, URGENT

REWARD, OVERTIME, PUT_OFF, DELAY, URGENT_WAIT, EMERGENCY_WAIT, LONGEST_DELAY = range(7)
CLEAR = 2.0  # standard errors of a difference, on the same futures

# In the order in which a reason gives them: each one's words, and the least worth saying.
_WORDS = {
    EMERGENCY_WAIT: ("{:.0f} min of emergencies' waiting", 0.5),
    PUT_OFF: ("{:.1f} cases put off", 0.05),
    OVERTIME: ("{:.0f} min of overtime", 1.5),
    URGENT_WAIT: ("{:.0f} min of urgent cases' waiting", 1.5),
    DELAY: ("{:.0f} min of delay to electives", 1.5),
    LONGEST_DELAY: ("{:.0f} min of the longest delay", 1.5),
}


def tallies(played: Simulator, closes: np.ndarray, slot_minutes: float) -> np.ndarray:
    """[futures, measures]. Each is a total for the suite. Less is better, but for reward."""
    cases, starts = played.days.cases, played.state.outcomes["start"]
    urgency, came = by_case(played, "urgency", -1), ~cases["cancelled"]
    is_left = starts < 0
    # An urgent case that never starts has waited at least until the end of the day.
    waits = (np.where(is_left, played.suite.slots, starts) - cases["reference"]).clip(0) * came
    delays = waits * (~is_left & (urgency == ELECTIVE)) * slot_minutes
    return np.stack(
        [
            played.rewards,
            (played.state.rooms["free_at"] - closes).clip(0).sum(axis=1) * slot_minutes,
            (is_left & came & (urgency == ELECTIVE)).sum(axis=1),
            delays.sum(axis=1),
            (waits * (urgency == URGENT)).sum(axis=1) * slot_minutes,
            (waits * (urgency == EMERGENCY)).sum(axis=1) * slot_minutes,
            delays.max(axis=1),
        ],
        axis=1,
    )


class Edge:
    """What one choice gains over another, in each measure. Above 0 is better."""

    def __init__(self, ours: np.ndarray, theirs: np.ndarray) -> None:
        gains = (theirs - ours).T
        gains[REWARD] *= -1
        self.means, self.errors, self.futures = (
            gains.mean(axis=1),
            standard_errors(gains),
            len(ours),
        )

    def is_clear(self, measure: int, margin: float = CLEAR) -> bool:
        return bool(self.means[measure] > margin * self.errors[measure] + 1e-6)

    def clearly_costs(self, measure: int, margin: float = CLEAR) -> bool:
        return bool(-self.means[measure] > margin * self.errors[measure] + 1e-6)

    def saving(self) -> Saving:
        means = (self.means.round(2) + 0.0).tolist()
        return Saving(
            overtime_minutes=means[OVERTIME],
            electives_put_off=means[PUT_OFF],
            elective_delay_minutes=means[DELAY],
            urgent_wait_minutes=means[URGENT_WAIT],
            emergency_wait_minutes=means[EMERGENCY_WAIT],
            futures=self.futures,
        )

    def in_words(self) -> str:
        """Such as "saves … and costs …", or "" if nothing differs clearly.

        A cost to emergencies is told even if it may be noise.
        """
        saved, lost = [], []
        for measure, (words, least) in _WORDS.items():
            size = abs(self.means[measure])
            if measure == LONGEST_DELAY and self.means[measure] * self.means[DELAY] > 0:
                continue  # it only tells something if the total goes the other way
            if size > least and self.is_clear(measure):
                saved.append(words.format(size))
            elif size > least and self.clearly_costs(measure, CLEAR * (measure != EMERGENCY_WAIT)):
                lost.append(words.format(size))
        parts = [
            (verb, " and ".join(said[:2])) for verb, said in (("saves", saved), ("costs", lost))
        ]
        return ", but ".join(f"{verb} {said}" for verb, said in parts if said)
