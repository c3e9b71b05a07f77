"""How policies behave, measured against the four things that the paper says its policy does."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.evaluation.metrics import by_case, mean_where
from orrl.evaluation.results import Interval, Results, interval
from orrl.scenario import URGENCIES
from orrl.sim import Simulator

RESAMPLES = 400
MEASURES = {
    "changeovers": "Changeovers a day",
    "long_lead": "Long electives' lead on short ones (min)",
    "long_together": "Pairs of long cases that share a room (%)",
    **{
        f"{urgency}_{key}": f"{urgency.capitalize()}: {label}"
        for urgency in URGENCIES
        for key, label in (
            ("wait", "mean wait (min)"),
            ("p90", "90th percentile (min)"),
            ("unserved", "unserved a day"),
        )
    },
}


class Claim(NamedTuple):
    claim: str
    holds: bool | None  # None if the scenario cannot show it
    evidence: str


def _changeovers(played: Simulator) -> np.ndarray:
    outcomes = played.state.outcomes
    order = np.lexsort((outcomes["start"], outcomes["room"]))
    rooms, types = (
        np.take_along_axis(v, order, 1) for v in (outcomes["room"], played.days.cases["type"])
    )
    return ((np.diff(rooms) == 0) & (rooms[:, 1:] >= 0) & (np.diff(types) != 0)).sum(axis=1)


def _share_together(played: Simulator, long: np.ndarray) -> np.ndarray:
    rooms = np.where(long, played.state.outcomes["room"], -1)
    counts = np.stack([(rooms == room).sum(axis=1) for room in range(played.suite.rooms)], axis=1)
    pairs = counts.sum(axis=1) * (counts.sum(axis=1) - 1)
    return (counts * (counts - 1)).sum(axis=1) / np.where(pairs, pairs, np.nan)


def daily_behaviour(played: Simulator, slot_minutes: float) -> pd.DataFrame:
    """A row for each day. A case is long if its type takes longer than the average case."""
    start = played.state.outcomes["start"]
    served, urgency = start >= 0, by_case(played, "urgency", -1)
    long = by_case(played, "mean", 0) > played.suite.time_unit + 1e-9
    early, late = (mean_where(start, served & (urgency == 0) & chosen) for chosen in (long, ~long))
    table = {
        "changeovers": _changeovers(played),
        "long_lead": (late - early) * slot_minutes,
        "long_together": 100 * _share_together(played, long),
    }
    for level, name in enumerate(URGENCIES):
        if (urgency == level).any():
            table[f"{name}_wait"] = (
                mean_where(_waits(played), served & (urgency == level)) * slot_minutes
            )
            table[f"{name}_unserved"] = (
                ~served & ~played.days.cases["cancelled"] & (urgency == level)
            ).sum(axis=1)
    return pd.DataFrame(table)


def _waits(played: Simulator) -> np.ndarray:
    return np.maximum(played.state.outcomes["start"] - played.days.cases["reference"], 0)


def wait_percentile(played: Simulator, level: int, slot_minutes: float) -> Interval:
    """The 90th percentile of served cases' waits. Whole days are resampled for the interval."""
    chosen = (played.state.outcomes["start"] >= 0) & (by_case(played, "urgency", -1) == level)
    if not chosen.any():
        return Interval(np.nan, np.nan, np.nan)
    tally = np.zeros((len(chosen), played.suite.slots))
    np.add.at(tally, (np.nonzero(chosen)[0], _waits(played)[chosen]), 1)
    tally = tally[chosen.any(axis=1)]
    weights = np.random.default_rng(0).multinomial(
        len(tally), np.ones(len(tally)) / len(tally), RESAMPLES
    )
    reach = np.vstack([tally.sum(axis=0), weights @ tally]).cumsum(axis=1)
    found = (reach < 0.9 * reach[:, -1:]).sum(axis=1) * slot_minutes
    return Interval(float(found[0]), *np.percentile(found[1:], [2.5, 97.5]).tolist())


class Behaviour:
    """Measured on the first days of the results, up to 2,000."""

    def __init__(self, results: Results) -> None:
        self.results, minutes = results, results.scenario.day.slot_minutes
        self.daily = {
            name: daily_behaviour(played, minutes) for name, played in results.sample.items()
        }
        self.figures: dict[str, dict[str, Interval]] = {}
        for name, days in self.daily.items():
            self.figures[name] = {key: interval(days[key]) for key in days}
            for level, urgency in enumerate(URGENCIES):
                if f"{urgency}_wait" in days:
                    self.figures[name][f"{urgency}_p90"] = wait_percentile(
                        results.sample[name], level, minutes
                    )

    def _rules_above(self, policy: str, key: str) -> int:
        ours = self.daily[policy][key]
        return sum(interval(self.daily[rule][key] - ours).low > 0 for rule in self.results.rules)

    def claims(self, policy: str) -> list[Claim]:
        ours, rules = self.figures[policy], len(self.results.rules)
        fewer = self._rules_above(policy, "changeovers")
        urgent = {
            u: self._rules_above(policy, f"{u}_wait") for u in URGENCIES[1:] if f"{u}_wait" in ours
        }
        lead, together = ours["long_lead"], ours["long_together"]
        spread = self._rules_above(policy, "long_together")
        chance = 100 / self.results.scenario.room_count
        return [
            Claim(
                "It batches cases of one type",
                fewer > rules / 2,
                f"{ours['changeovers'].text('.1f')} changeovers a day, fewer than under {fewer} "
                f"of {rules} rules.",
            ),
            Claim(
                "It starts long cases early",
                None if np.isnan(lead.low) else lead.low > 0,
                f"Long electives start {lead.text('+.0f')} minutes ahead of short ones.",
            ),
            Claim(
                "It gives urgent cases priority",
                all(count > rules / 2 for count in urgent.values()) if urgent else None,
                " ".join(
                    f"{urgency.capitalize()} cases wait {ours[f'{urgency}_wait'].text('.0f')} "
                    f"minutes, less than under {count} of {rules} rules."
                    for urgency, count in urgent.items()
                ),
            ),
            Claim(
                "It spreads long cases over rooms",
                None if np.isnan(together.low) or chance == 100 else spread > rules / 2,
                f"{together.text('.1f')} in 100 pairs of long cases share a room, fewer than "
                f"under {spread} of {rules} rules. Chance gives {chance:.1f}.",
            ),
        ]
