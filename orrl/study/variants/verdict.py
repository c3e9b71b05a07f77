"""What a study found, in plain words."""

import math
from collections.abc import Iterator

from orrl.evaluation.verdict import NOTABLE_MINUTES, NOTABLE_UNSTARTED
from orrl.measures import Interval
from orrl.policies.experience import trained_among
from orrl.study.variants.findings import Findings, Standing, difference

# What patients pay, with how each is put, and the least that is worth a warning.
_COSTS = {
    "emergency_wait_minutes": ("emergencies wait {:.1f} minutes longer", NOTABLE_MINUTES),
    "emergencies_unserved": ("{:.3f} more emergencies a day never start", NOTABLE_UNSTARTED),
    "electives_put_off": ("{:.2f} more electives a day are put off", 0.05),
}


def _sentence(variant: str, rival: str, gain: Interval) -> str:
    span = f"95% interval across seeds {gain.low:+,.1f} to {gain.high:+,.1f}"
    if math.isnan(gain.low):
        return f"One seed is too few to compare {variant} with {rival}: {gain.text()} a day."
    if not gain.is_clear:
        return f"{variant} does not clearly differ from {rival}: {gain.mean:+,.1f} ({span})."
    more = "more" if gain.mean > 0 else "less"
    return f"{variant} earns {abs(gain.mean):,.1f} {more} a day than {rival} ({span})."


def sentences(standing: Standing) -> Iterator[str]:
    """Each variant against the baseline, which is set against the best rule, and who pays."""
    for name, ours in standing.variants.items():
        if failed := standing.failed[name]:
            yield f"Warning: {failed} of the {len(ours)} runs of {name} failed, so it has no mean."
            continue
        rival, theirs = standing.baseline, standing.variants[standing.baseline]
        if name == rival or standing.failed[rival]:
            rival, theirs = f"the best rule, {standing.best_rule}", standing.of_best_rule
        yield _sentence(name, rival, difference(ours, theirs))
        worse = [
            words.format(more.mean)
            for key, (words, notable) in _COSTS.items()
            if (more := difference(ours, theirs, key)).mean >= notable and not more.low <= 0
        ]
        if worse:
            yield f"Warning: under {name}, {', and '.join(worse)} than under {rival}."
    warned = [k for k, runs in standing.scored.items() if any(r.warnings for r in runs.values())]
    if warned:
        yield (
            f"Warning: runs of {', '.join(warned)} drew warnings of their own, as when patients "
            "fare worse than under a simple rule. See 'Runs that drew a warning' in report.html."
        )


def cautions(findings: Findings) -> Iterator[str]:
    for run, error in findings.failed.items():
        yield f"Warning: {run} failed. {error}"
    if len(findings.design.seeds) < 2:
        yield (
            "Caution: these are single runs, so there are no intervals. Training's own luck may "
            "reverse any difference. Give the study more seeds."
        )
    fixed = (c for c in findings.design.cells if not c.job and len({*c.given.values()}) == 1)
    seed = findings.design.seeds[0]
    if ready := trained_among({c.variant: one for c in fixed if (one := c.policy(seed))}):
        yield (
            f"Caution: {' and '.join(ready)} came ready trained, so only the days change with the "
            "seed there. The luck of that training is not in the intervals. To include it, train "
            "a policy for each seed, and name them with {seed}."
        )
    made = {tuple(row[key] for key in row if key.endswith("_version")) for row in findings.run_rows}
    if len(made - {()}) > 1:
        yield "Caution: the runs were made with different versions of orrl, Ray or PyTorch."
