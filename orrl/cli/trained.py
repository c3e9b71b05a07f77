"""What `orrl train` and `orrl tune` print about the policy that they made."""

from collections.abc import Sequence
from dataclasses import replace

from orrl.cli.prose import say
from orrl.cli.tables import print_table
from orrl.errors import InputError
from orrl.evaluation.compare import compare
from orrl.evaluation.metrics import day_table
from orrl.evaluation.results import Results
from orrl.measures import MEASURES
from orrl.planning import day_source
from orrl.policies import LearnedPolicy
from orrl.policies.shipped import BEST, shipped_policy
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario
from orrl.sim import DaySource, Stream
from orrl.training.objective.limits import (
    LIMITABLE,
    excess,
    in_limit_units,
    mean_of_known,
    unit_price,
    unmet_text,
)
from orrl.training.objective.settings import MOST_JUDGED_SUITES

TEST_DAYS, DAYS_A_SUITE = 500, 200


def print_suites(policy: LearnedPolicy, scenarios: Sequence[Scenario], seed: int) -> list[Results]:
    judged = scenarios[:MOST_JUDGED_SUITES]
    by_suite = [compare(day_source(one), {"learned": policy}, DAYS_A_SUITE, seed) for one in judged]

    def beside_rule(results: Results, metric: str, days: int = 1) -> str:
        scale = days * MEASURES[metric].shown(results.scenario.day.slot_minutes)
        means = (results.scores[n][metric].mean() * scale for n in ("learned", results.best_rule))
        return "{:.1f} ({:.1f})".format(*means).replace("nan (nan)", "–")

    say(
        f"\nThe policy on {len(judged)} of the {len(scenarios):,} suites that it trained on, over "
        f"{DAYS_A_SUITE} test days each. Its gain is over the suite's best rule, whose figures for "
        "emergencies are in brackets.\n"
    )
    rows = [
        {
            "Suite": one.scenario.name,
            "Gain (95% interval)": one.gain("learned").text(),
            "Emergency\nwait (min)": beside_rule(one, "emergency_wait"),
            "Unserved in\n100 days": beside_rule(one, "emergencies_unserved", days=100),
            "Best rule": one.best_rule,
            "Rooms": str(one.scenario.room_count),
        }
        for one in by_suite
    ]
    print_table(list(rows[0]), [list(row.values()) for row in rows])
    return by_suite


def _with_best(results: Results, source: DaySource) -> Results:
    """Adds the shipped policy's scores on the same days."""
    scenario, seed, days = source.scenario, results.seed, range(results.day_count)
    shut, drawn = source.shut_rooms(seed, days, Stream.TEST), source.draw(seed, days)
    played = play_staffed(shipped_policy(BEST, scenario), source.suite, drawn, shut)
    scores = day_table(scenario, played, shut)
    return replace(results, scores=results.scores | {BEST: scores})


def print_limits(policy: LearnedPolicy, source: DaySource, by_suite: Sequence[Results]) -> None:
    """`source` is that of the first suite."""
    training, results = policy.training, by_suite[0]
    paired = _with_best(results, source)
    rows = []
    for name, limit in training["limits"].items():
        validated, measure, about = training["measures"][name], MEASURES[name], LIMITABLE[name]
        tested = mean_of_known(
            in_limit_units(name, one.scores["learned"][name].mean(), one.scenario)
            for one in by_suite
        )
        without = in_limit_units(name, paired.scores[BEST][name].mean(), source.scenario)
        price = unit_price(name, training["multipliers"][name], source.suite)
        price /= source.scenario.slot_hours if measure.is_time else 1
        asked = f"at {'least' if measure.more_is_better else 'most'} {limit:g}"
        reached = [
            f"{value:.3g}{', not met' if excess(name, value, limit) > 0 else ''}"
            for value in (validated, tested)
        ]
        charged = f"{price:,.1f} for {about.charged_for}" if price >= 0.05 else "none"
        rows.append([f"{name} ({about.unit})", asked, *reached, f"{without:.3g}", charged])
    print()
    headings = ["Limit", "Validation days", "Test days", f"Under {BEST}", "Price in training"]
    print_table(["Measure", *headings], rows)
    say(
        f"\nWhat the limits cost: on '{source.scenario.name}', this policy's reward differs by "
        f"{paired.gain('learned', BEST).text()} a day from that of {BEST}, which is shipped with "
        "orrl and has no limits. The higher a limit's price, the more reward it takes to keep it."
    )


def require_limits_met(policy: LearnedPolicy) -> None:
    if unmet := unmet_text(policy.training):
        raise InputError(unmet)
