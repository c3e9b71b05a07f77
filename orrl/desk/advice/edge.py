"""What one choice gains over another, in the minutes and cases that a coordinator counts."""

from typing import Generic

import numpy as np

from orrl.desk.history.events import Saving
from orrl.measures import Comparison, Played, measure_in_minutes
from orrl.measures.comparison import Choice

CLEAR = 2.0  # standard errors of a difference, on the same futures
# In the order in which a reason gives them: each one's words, and the least worth saying.
_WORDS = {
    "emergency_waiting": ("{:.0f} min of emergencies' waiting", 0.5),
    "electives_put_off": ("{:.1f} cases put off", 0.05),
    "overtime": ("{:.0f} min of overtime", 1.5),
    "urgent_waiting": ("{:.0f} min of urgent cases' waiting", 1.5),
    "elective_lateness": ("{:.0f} min of delay to electives", 1.5),
    "longest_lateness": ("{:.0f} min of the longest delay", 1.5),
}


def desk_measures(played: Played) -> dict[str, np.ndarray]:
    """All that an `Edge` needs of each future."""
    return measure_in_minutes(played, ["reward", *_WORDS])


class Edge(Generic[Choice]):
    def __init__(self, comparison: Comparison[Choice], choice: Choice, rival: Choice) -> None:
        self._comparison, self._choice, self._rival = comparison, choice, rival

    def mean(self, name: str) -> float:
        """Above 0 is better."""
        return self._comparison.gain(self._choice, self._rival, name).mean

    def is_clear(self, name: str, margin: float = CLEAR) -> bool:
        return self._comparison.gain(self._choice, self._rival, name).is_clear(margin)

    def clearly_costs(self, name: str, margin: float = CLEAR) -> bool:
        return self._comparison.gain(self._rival, self._choice, name).is_clear(margin)

    def saving(self) -> Saving:
        means = {name: np.round(self.mean(name), 2).item() + 0.0 for name in _WORDS}
        return Saving(
            overtime_minutes=means["overtime"],
            electives_put_off=means["electives_put_off"],
            elective_delay_minutes=means["elective_lateness"],
            urgent_wait_minutes=means["urgent_waiting"],
            emergency_wait_minutes=means["emergency_waiting"],
            futures=self._comparison.futures,
        )

    def _said(self, margin: float) -> tuple[list[str], list[str]]:
        """What it saves and costs. A cost to emergencies is told even if it may be noise."""
        saved, lost = [], []
        for name, (words, least) in _WORDS.items():
            size = abs(self.mean(name))
            if name == "longest_lateness" and self.mean(name) * self.mean("elective_lateness") > 0:
                continue  # it only tells something if the total goes the other way
            if size > least and self.is_clear(name, margin):
                saved.append(words.format(size))
            elif size > least and self.clearly_costs(name, margin * (name != "emergency_waiting")):
                lost.append(
                    "perhaps " * (not self.clearly_costs(name, margin)) + words.format(size)
                )
        return saved, lost

    def saves_something(self, margin: float = CLEAR) -> bool:
        return bool(self._said(margin)[0])

    def cost_to_patients(self) -> str:
        """In emergencies' waiting and cases put off, which no reason may leave out."""
        return " and ".join(
            one for one in self._said(CLEAR)[1] if "emerg" in one or "put off" in one
        )

    def in_words(self, margin: float = CLEAR) -> str:
        """Such as "saves … and costs …", or "" if nothing differs by that many standard errors."""
        parts = zip(("saves", "costs"), self._said(margin), strict=True)
        return ", but ".join(f"{verb} {' and '.join(said[:2])}" for verb, said in parts if said)
