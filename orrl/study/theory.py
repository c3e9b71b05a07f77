"""The paper's theory, tested on days small enough to solve exactly."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from orrl.evaluation.results import Results
from orrl.hindsight.exact import ExactDay, Expectation
from orrl.measures import interval
from orrl.planning import day_source
from orrl.report.page import Block, Heading, Table, Text
from orrl.scenario import Scenario, load_scenario

EXAMPLES = (
    "weak-coupling",
    "setups",
    "packing",
    "one-urgent",
    "long-urgent",
    "left-over",
    "two-waits",
    "uncertain",
)
TINY_TRAINING = {
    "days_per_iteration": 256,
    "minibatch": 256,
    "width": 32,
    "entropy": 0.05,
    "gae_lambda": 0.95,
    "validate_every": 10,
}
TOLERANCE = 1e-9


class Example(NamedTuple):
    scenario: Scenario
    optimum: Expectation
    greedy: Expectation
    lookahead: Expectation

    def extra(self, part: str) -> float:
        """How much more of `part` greedy choice has than the optimum."""
        return getattr(self.greedy, part) - getattr(self.optimum, part)


class Finding(NamedTuple):
    claim: str
    example: str
    gap: float
    limit: float  # the most that the paper allows

    @property
    def holds(self) -> bool:
        return self.gap <= self.limit + TOLERANCE


def tiny_scenario(name: str) -> Scenario:
    return load_scenario(Path(__file__).parent / "tiny" / f"{name}.toml")


def solve_example(name: str) -> Example:
    scenario = tiny_scenario(name)
    day = ExactDay(day_source(scenario))
    return Example(scenario, day.joint_optimum(), day.greedy(), day.lookahead())


def findings(examples: Mapping[str, Example]) -> Iterator[Finding]:
    def finding(claim: str, name: str, limit: float) -> Finding:
        example = examples[name]
        return Finding(claim, name, example.optimum.reward - example.greedy.reward, limit)

    lemma = "Without setups, choosing in turn is optimal"
    yield finding(lemma, "weak-coupling", 0)
    yield finding(lemma, "two-waits", 0)
    gap = examples["packing"].optimum.reward - examples["packing"].lookahead.reward
    yield Finding(f"{lemma}, even with lookahead", "packing", gap, 0)
    for name in ("setups", "left-over"):
        limit = examples[name].extra("waiting_cost") + examples[name].extra("overtime_cost")
        yield finding("Regret is at most extra waiting plus extra overtime", name, limit)
    example = examples["two-waits"]
    waiting = 2 * example.scenario.slots * example.extra("weighted_wait")
    limit = waiting + example.extra("overtime_cost")
    yield finding("The same bound, made linear in the waits", "two-waits", limit)
    for name in ("one-urgent", "long-urgent"):
        limit = examples[name].greedy.urgent_waiting_cost
        yield finding("With one urgent case, the gap is at most its waiting cost", name, limit)


def theory_blocks(trained: Mapping[str, Results]) -> Iterator[Block]:
    examples = {name: solve_example(name) for name in EXAMPLES}
    yield Heading("Theory")
    yield Text(
        "These days are small enough for dynamic programming. Under greedy choice each room in "
        "turn takes the highest reward on offer. With lookahead it values the rest of the day "
        "exactly, but ignores the rooms that choose after it in the same slot."
    )
    rows = []
    for name, example in examples.items():
        exact = [f"{way.reward:.2f}" for way in example[1:]]
        scores, rule = trained[name].scores, trained[name].best_rule
        simulated = [
            f"{scores[rule]['reward'].mean():.2f} ({rule})",
            interval(scores["learned"]["reward"]).text(".2f"),
        ]
        rows.append([name, example.scenario.description, *exact, *simulated])
    headings = ["Example", "Day", "Joint optimum", "Greedy", "Lookahead", "Best rule", "Trained"]
    yield Table(
        "Expected reward: exact, and simulated in the last two columns", headings, rows, prose=True
    )
    verdicts = {True: "Holds", False: "Counter-example"}
    rows = [
        [one.example, one.claim, f"{one.gap:.2f}", f"{one.limit:.2f}", verdicts[one.holds]]
        for one in findings(examples)
    ]
    headings = ["Example", "Claim", "Gap", "Claimed limit", "Result"]
    yield Table("The paper's claims, tested", headings, rows, prose=True)
    yield Text(
        "Rooms stay coupled without setups, because they share the cases left for later. The "
        "regret bound lacks a term for cases that are never served. Its linear form fails when "
        "some case waits less than in the optimum. The bound for one urgent case ignores all "
        "else that its delay costs."
    )
