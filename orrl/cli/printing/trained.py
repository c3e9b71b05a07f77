"""What `orrl train` and `orrl tune` print about the policy that they made."""

from orrl.cli.printing.prose import say
from orrl.cli.printing.tables import print_rows, print_table
from orrl.errors import InputError
from orrl.evaluation.compare import compare
from orrl.evaluation.results import Results
from orrl.measures import MEASURES, Gain
from orrl.planning import day_source
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.shipped import BEST, shipped_policy
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario
from orrl.scenario.world import World
from orrl.sim import DaySource, Simulator, Stream
from orrl.training.objective.limited import limited_by
from orrl.training.objective.limits import (
    excess,
    mean_of_known,
    measured,
    unit_price,
    unmet_text,
)
from orrl.training.objective.settings import MOST_JUDGED_SUITES, Job

TEST_DAYS, DAYS_A_SUITE = 500, 200


def test_days(job: Job) -> int:
    """In the cases view, a gain over `projected` is too small for few days to show."""
    more = min(4 * TEST_DAYS, 125_000 // job.scenario.most_cases) if job.view == "cases" else 0
    return max(TEST_DAYS, more)


def source_of(scenario: Scenario, job: Job) -> DaySource:
    """Test days have the shift that training's had."""
    return day_source(scenario).within(World(job.shift))


def print_suites(policy: LearnedPolicy, job: Job) -> None:
    judged = [source_of(one, job) for one in job.scenarios[:MOST_JUDGED_SUITES]]
    by_suite = [compare(source, {"learned": policy}, DAYS_A_SUITE, job.seed) for source in judged]

    def beside_rule(results: Results, metric: str, days: int = 1) -> str:
        scale = days * MEASURES[metric].shown(results.scenario.day.slot_minutes)
        means = (results.scores[n][metric].mean() * scale for n in ("learned", results.best_rule))
        return "{:.1f} ({:.1f})".format(*means).replace("nan (nan)", "–")

    say(
        f"\nThe policy on {len(judged)} of the {len(job.scenarios):,} suites that it trained on, "
        f"over {DAYS_A_SUITE} test days each. Its gain is over the suite's best rule, whose "
        "figures for emergencies are in brackets.\n"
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
    print_rows(rows)


def _tested(policy: Policy, scenario: Scenario, job: Job, days: int) -> Simulator:
    source, numbers, seed = source_of(scenario, job), range(days), job.seed
    shut = source.shut_rooms(seed, numbers, Stream.TEST)
    return play_staffed(policy, source.suite, source.draw(seed, numbers), shut)


def print_limits(policy: LearnedPolicy, job: Job) -> None:
    """On at least as many test days as validation had, since a tail needs them."""
    training, judged, first = policy.training, job.scenarios[:MOST_JUDGED_SUITES], job.scenario
    days = [max(TEST_DAYS // len(judged), job.validation_days(one)) for one in judged]
    ours = [_tested(policy, one, job, n) for one, n in zip(judged, days, strict=True)]
    theirs = _tested(shipped_policy(BEST, first), first, job, days[0])
    by_suite = [measured(*suite, job.limits) for suite in zip(judged, ours, strict=True)]
    without, rows = measured(first, theirs, job.limits), []
    for name, limit in job.limits.items():
        limited, tested = limited_by(name), mean_of_known(suite[name] for suite in by_suite)
        price = unit_price(name, training["multipliers"][name], theirs.suite)
        price /= first.slot_hours if limited.is_time else 1
        asked = f"at {'least' if limited.is_minimum else 'most'} {limit:g}"
        reached = [
            f"{value:.3g}{', not met' if excess(name, value, limit) > 0 else ''}"
            for value in (training["measures"][name], tested)
        ]
        charged = f"{price:,.1f} for {limited.about.charged_for}" if price >= 0.05 else "none"
        label = f"{name} ({limited.about.unit})"
        rows.append([label, asked, *reached, f"{without[name]:.3g}", charged])
    print()
    headings = ["Limit", "Validation days", "Test days", f"Under {BEST}", "Price in training"]
    print_table(["Measure", *headings], rows)
    say(
        f"\nWhat the limits cost: on {days[0]:,} test days of '{first.name}', this policy's reward "
        f"differs by {Gain(ours[0].rewards, theirs.rewards).interval().text()} a day from that of "
        f"{BEST}, which is shipped with orrl and has no limits. The higher a limit's price, the "
        "more reward it takes to keep it."
    )


def require_limits_met(policy: LearnedPolicy) -> None:
    if unmet := unmet_text(policy.training):
        raise InputError(unmet)
