"""Per-day scores of several policies on the same days, and what follows from them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from orrl.evaluation.metrics import reported_metrics
from orrl.evaluation.schedules import Schedules
from orrl.measures import Gain, Interval
from orrl.policies.rules import AS_BOOKED, COORDINATOR
from orrl.scenario import Scenario
from orrl.scenario.world import World
from orrl.sim import Simulator

# The rule that always takes an emergency first: the yardstick for how emergencies are treated.
EMERGENCY_YARDSTICK = "ne-lpt"
CURRENT_PRACTICE = AS_BOOKED


def named_rule(rules: Iterable[str], name: str) -> str:
    """A rule's name in a comparison. It takes a suffix if a user's policy has its own."""
    return next(one for one in rules if one.startswith(name))


@dataclass(frozen=True)
class Results:
    """What `evaluate` returns. Every rule is always played, as a baseline."""

    scenario: Scenario
    seed: int
    policies: tuple[str, ...]  # those asked for
    rules: tuple[str, ...]
    scores: dict[str, pd.DataFrame]  # a row for each day, for policies and rules
    sample: dict[str, Simulator] = field(repr=False)  # their first days, up to 2,000, as played
    schedules: Schedules = field(repr=False)
    types: pd.DataFrame = field(repr=False)  # how each type's patients fare under each policy
    cautions: tuple[str, ...] = ()  # about what a policy was not made for
    # For a policy that runs a solver: how many decisions got a plan (True), and how many none.
    solved: dict[str, Counter[bool]] = field(default_factory=dict)
    world: World = field(default_factory=World)  # that the days were drawn from
    trained: tuple[str, ...] = ()  # the policies that come from a run of training

    @property
    def day_count(self) -> int:
        return len(self.scores[self.policies[0]])

    @property
    def days(self) -> pd.DataFrame:
        """The rows of days.parquet."""
        asked = {name: self.scores[name] for name in self.policies}
        return pd.concat(asked, names=["policy", "day"]).reset_index()

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The rows of cases.parquet: every case of every day, under each policy asked for."""
        return self.schedules.table()

    @property
    def challengers(self) -> list[str]:
        """The policies that are not rules."""
        return [name for name in self.policies if name not in self.rules]

    @cached_property
    def best_rule(self) -> str:
        return max(self.rules, key=lambda name: self.scores[name]["reward"].mean())

    @property
    def coordinator(self) -> str:
        return named_rule(self.rules, COORDINATOR)

    @property
    def rivals(self) -> list[str]:
        """The rules that every gain is stated against."""
        return list(dict.fromkeys([self.best_rule, self.coordinator, CURRENT_PRACTICE]))

    @property
    def shown(self) -> list[str]:
        """Those asked for, after any baseline that a challenger is measured against."""
        baselines = [*self.rivals, EMERGENCY_YARDSTICK] if self.challengers else []
        return [n for n in dict.fromkeys(baselines) if n not in self.policies] + list(self.policies)

    def gain(self, policy: str, over: str | None = None, metric: str = "reward") -> Interval:
        """The mean difference on the same days, by default from the best rule."""
        ours, theirs = self.scores[policy][metric], self.scores[over or self.best_rule][metric]
        return Gain(ours, theirs).interval()

    def summary(self) -> pd.DataFrame:
        """Means for each policy, with times in slots, and the gain over each rival."""
        gains = {
            ("gain", "gain_low", "gain_high"): self.best_rule,
            ("as_booked_gain", "as_booked_low", "as_booked_high"): CURRENT_PRACTICE,
            ("coordinator_gain", "coordinator_low", "coordinator_high"): self.coordinator,
        }
        keys = list(reported_metrics(self.scenario))
        rows = {name: dict(self.scores[name][keys].mean()) for name in self.shown}
        for name, row in rows.items():
            for columns, rival in gains.items():
                row.update(zip(columns, self.gain(name, rival), strict=True))
            if name in self.solved:
                row["fallbacks"] = self.solved[name][False]
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
