"""What `orrl train` and `orrl tune` print about the policy that they made."""

from collections.abc import Sequence

from orrl.cli.tables import print_table
from orrl.errors import InputError
from orrl.evaluation.compare import compare
from orrl.evaluation.results import Results
from orrl.planning import day_source
from orrl.policies import LearnedPolicy
from orrl.policies.shipped import BEST, shipped_policy
from orrl.scenario import Scenario
from orrl.sim import DaySource
from orrl.training.limits import (
    MEASURES,
    excess,
    in_limit_units,
    mean_of_known,
    unit_price,
    unmet_text,
)
from orrl.training.settings import MOST_JUDGED_SUITES

TEST_DAYS, DAYS_A_SUITE = 500, 200


def print_suites(policy: LearnedPolicy, scenarios: Sequence[Scenario], seed: int) -> list[Results]:
    judged = scenarios[:MOST_JUDGED_SUITES]
    by_suite = [compare(day_source(one), {"learned": policy}, DAYS_A_SUITE, seed) for one in judged]

    def beside_rule(results: Results, metric: str, scale: float) -> str:
        means = (results.scores[n][metric].mean() * scale for n in ("learned", results.best_rule))
        return "{:.1f} ({:.1f})".format(*means).replace("nan (nan)", "–")

    print(
        f"\n{len(judged)} of the {len(scenarios):,} suites that it trained on, each on "
        f"{DAYS_A_SUITE} test days. The best rule's emergency figures are in brackets.\n"
    )
    print_table(
        [
            "Suite",
            "Rooms",
            "Best rule",
            "Gain (95% interval)",
            "Emerg. wait (min)",
            "Left in 100 days",
        ],
        (
            [
                results.scenario.name,
                str(results.scenario.room_count),
                results.best_rule,
                results.gain("learned").text(),
                beside_rule(results, "emergency_wait", results.scenario.day.slot_minutes),
                beside_rule(results, "emergencies_unserved", 100),
            ]
            for results in by_suite
        ),
    )
    return by_suite


def print_limits(policy: LearnedPolicy, source: DaySource, by_suite: Sequence[Results]) -> None:
    """`source` is that of the first suite."""
    training, results = policy.training, by_suite[0]
    unlimited = {"learned": policy, BEST: shipped_policy(BEST, source.scenario)}
    paired = compare(source, unlimited, results.day_count, results.seed)
    rows = []
    for name, limit in training["limits"].items():
        validated, measure = training["measures"][name], MEASURES[name]
        tested = mean_of_known(
            in_limit_units(name, one.scores["learned"][name].mean(), one.scenario)
            for one in by_suite
        )
        without = in_limit_units(name, paired.scores[BEST][name].mean(), source.scenario)
        price = unit_price(name, training["multipliers"][name], source.suite)
        price /= source.scenario.slot_hours if measure.is_time else 1
        rows.append(
            [
                f"{name} ({measure.unit})",
                f"at {'least' if measure.at_least else 'most'} {limit:g}",
                *(
                    f"{value:.3g}{', not met' if excess(name, value, limit) > 0 else ''}"
                    for value in (validated, tested)
                ),
                f"{without:.3g}",
                f"{price:,.1f} for {measure.charged_for}" if price >= 0.05 else "none",
            ]
        )
    print()
    headings = ["Limit", "Validation days", "Test days", f"Under {BEST}", "Price in training"]
    print_table(["Measure", *headings], rows)
    print(
        f"\nWhat the limits cost: on '{source.scenario.name}', this policy's reward differs by "
        f"{paired.gain('learned', BEST).text()} a day from that of {BEST}, which is shipped with "
        "orrl and has no limits. A higher price marks a limit that is dearer to keep."
    )


def require_limits_met(policy: LearnedPolicy) -> None:
    if unmet := unmet_text(policy.training):
        raise InputError(unmet)
