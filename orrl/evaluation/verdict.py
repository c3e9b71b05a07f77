"""What a comparison means, in plain words."""

import math

from scipy.special import stdtrit

from orrl.evaluation.results import CURRENT_PRACTICE, EMERGENCY_YARDSTICK, Results
from orrl.policies.experience import SINGLE_RUNS

# Smaller differences are shown in the tables, but earn no warning.
NOTABLE_MINUTES = 1.0
NOTABLE_UNSTARTED = 0.005  # emergencies a day
NOTABLE_FOR_A_TYPE = {"put_off_share": 0.01, "wait_minutes": 5.0}
MOST_TYPES_NAMED = 6


def gain_sentence(results: Results, policy: str, over: str | None = None) -> str:
    rival = over or f"the best rule, {results.best_rule}"
    gain = results.gain(policy, over)
    span = f"95% interval {gain.low:+,.1f} to {gain.high:+,.1f}"
    if gain.low > 0:
        return f"{policy} earns {gain.mean:,.1f} more a day than {rival} ({span})."
    if gain.high < 0:
        return (
            f"{policy} does not help: it earns {-gain.mean:,.1f} less a day than {rival} ({span})."
        )
    if math.isnan(gain.low):
        return f"One day is too few to compare {policy} with {rival}."
    return f"{policy} shows no clear gain over {rival}: {gain.mean:+,.1f} a day ({span})."


def emergency_warning(results: Results, policy: str, rule: str = EMERGENCY_YARDSTICK) -> str | None:
    """Says so if the policy treats emergencies clearly worse than a rule that puts them first."""
    scenario = results.scenario

    def if_worse(metric: str, scale: float, notable: float) -> list[float]:
        """The two means, if the policy's is higher by a notable amount and beyond noise."""
        ours, theirs = (results.scores[name][metric].mean() * scale for name in (policy, rule))
        clear = results.gain(policy, rule, metric).low > 0
        return [ours, theirs] if clear and ours - theirs >= notable else []

    faults = []
    if waits := if_worse("emergency_wait", scenario.day.slot_minutes, NOTABLE_MINUTES):
        faults.append(f"they wait {waits[0]:.1f} minutes on average, against {waits[1]:.1f}")
    if left := if_worse("emergencies_unserved", 100, 100 * NOTABLE_UNSTARTED):
        faults.append(f"{left[0]:.1f} in 100 days never start, against {left[1]:.1f}")
    if not faults:
        return None
    emergencies = [name for name, kind in scenario.types.items() if kind.urgency == "emergency"]
    cure = (
        "Their guardrail is on. Raise their wait cost, or lower force_after_minutes if above 0."
        if all(scenario.force_after_minutes(name) is not None for name in emergencies)
        else "The scenario paper-guarded shows how to prevent this, with force_after_minutes."
    )
    return (
        f"Warning: {policy} treats emergencies worse than {rule} does: "
        f"{', and '.join(faults)}. {cure}"
    )


def type_warning(results: Results, policy: str) -> str | None:
    """Says so if some type's patients are clearly worse off than under the coordinator."""
    types, faults = results.types.loc[policy], []
    # Wider than one 95% interval, or among many types some would stand out by chance.
    errors = stdtrit(results.day_count - 1, 1 - 0.025 / (len(types) * len(NOTABLE_FOR_A_TYPE)))
    for name, row in types.iterrows():
        for key, notable in NOTABLE_FOR_A_TYPE.items():
            ours, excess = row[key], row[f"{key}_excess"]
            if excess >= notable and excess > errors * row[f"{key}_error"]:
                faults.append(
                    f"{name} cases wait {ours:.0f} minutes, against {ours - excess:.0f}"
                    if key == "wait_minutes"
                    else f"{ours:.1%} of {name} cases are put off, against {ours - excess:.1%}"
                )
    if not faults:
        return None
    if len(faults) > MOST_TYPES_NAMED:
        faults[MOST_TYPES_NAMED:] = ["and more types than these"]
    return (
        f"Warning: some patients are worse off under {policy} than under {results.coordinator}: "
        f"{'; '.join(faults)}."
    )


def warnings_about(results: Results, policy: str) -> list[str]:
    rules = EMERGENCY_YARDSTICK, CURRENT_PRACTICE
    emergencies = next(filter(None, (emergency_warning(results, policy, r) for r in rules)), None)
    return list(filter(None, [emergencies, type_warning(results, policy)]))


def caveats(results: Results) -> list[str]:
    """What to bear in mind beside any of its figures."""
    lines = [
        f"{policy} fell back on projected in {counts[False]:,} of its {counts.total():,} solved "
        "decisions, for want of a plan in time."
        for policy, counts in results.solved.items()
    ]
    if len(results.trained) > 1:
        lines.append(f"Each of {', '.join(results.trained)} comes from a single run. {SINGLE_RUNS}")
    return [*lines, *results.cautions]


def verdict(results: Results) -> list[str]:
    """Each challenger's gain, and what it costs emergencies and each type's patients."""
    lines: list[str | None] = []
    if results.world:
        lines.append(
            f"These days have {results.world}. Plans, features and rules assume the scenario."
        )
    if not results.challengers:
        lines.append(f"The best rule is {results.best_rule}.")
    for policy in results.challengers:
        lines.append(gain_sentence(results, policy))
        lines += [gain_sentence(results, policy, rival) for rival in results.rivals[1:]]
        lines += warnings_about(results, policy)
    rules = [name for name in results.policies if name in results.rules]
    if len(rules) == len(results.rules):  # none was picked out by name
        rules = [] if results.challengers else [results.best_rule]
    for rule in rules:
        lines += [emergency_warning(results, rule), type_warning(results, rule)]
    said = dict.fromkeys(filter(None, lines))
    return [*said, *caveats(results)]
