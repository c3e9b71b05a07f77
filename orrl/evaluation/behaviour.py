"""How policies behave, measured against the four things that the paper says its policy does."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.evaluation.results import Results
from orrl.measures import Gain, Interval, Played, by_case, interval, measure_in_minutes
from orrl.measures.day import Total
from orrl.measures.played import mean_where
from orrl.measures.tally import Count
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


def daily_behaviour(played: Simulator) -> pd.DataFrame:
    """A row for each day. A case is long if its type takes longer than the average case."""
    start = played.state.outcomes["start"]
    served, urgency = start >= 0, by_case(played, "urgency", -1)
    long = by_case(played, "mean", 0) > played.suite.time_unit + 1e-9
    early, late = (mean_where(start, served & (urgency == 0) & chosen) for chosen in (long, ~long))
    table = {
        "changeovers": _changeovers(played),
        "long_lead": (late - early) * played.suite.slot_minutes,
        "long_together": 100 * _share_together(played, long),
    }
    days = Played(played)
    for level, name in enumerate(URGENCIES):
        if (urgency == level).any():
            table[f"{name}_wait"] = measure_in_minutes(days, [f"{name}_wait"])[f"{name}_wait"]
            table[f"{name}_unserved"] = Total(Count.unserved, (level,))(days)
    return pd.DataFrame(table)


def wait_percentile(played: Simulator, level: int) -> Interval:
    """The 90th percentile of served cases' waits. Whole days are resampled for the interval."""
    chosen = (played.state.outcomes["start"] >= 0) & (by_case(played, "urgency", -1) == level)
    if not chosen.any():
        return Interval(np.nan, np.nan, np.nan)
    waits = (played.state.outcomes["start"] - played.days.cases["reference"]).clip(0)
    tally = np.zeros((len(chosen), played.suite.slots))
    np.add.at(tally, (np.nonzero(chosen)[0], waits[chosen]), 1)
    tally = tally[chosen.any(axis=1)]
    evenly = np.ones(len(tally)) / len(tally)
    weights = np.random.default_rng(0).multinomial(len(tally), evenly, RESAMPLES)
    reach = np.vstack([tally.sum(axis=0), weights @ tally]).cumsum(axis=1)
    found = (reach < 0.9 * reach[:, -1:]).sum(axis=1) * played.suite.slot_minutes
    return Interval(float(found[0]), *np.percentile(found[1:], [2.5, 97.5]).tolist())


class Behaviour:
    """Measured on the first days of the results, up to 2,000."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.daily = {name: daily_behaviour(played) for name, played in results.sample.items()}
        self.figures: dict[str, dict[str, Interval]] = {}
        for name, days in self.daily.items():
            self.figures[name] = {key: interval(days[key]) for key in days}
            for level, urgency in enumerate(URGENCIES):
                if f"{urgency}_wait" in days:
                    self.figures[name][f"{urgency}_p90"] = wait_percentile(
                        results.sample[name], level
                    )

    def _rules_above(self, policy: str, key: str) -> int:
        ours = self.daily[policy][key]
        return sum(Gain(self.daily[r][key], ours).interval().low > 0 for r in self.results.rules)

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
