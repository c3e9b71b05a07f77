"""The policies that ship keep the promises of docs/results.md."""

from orrl import evaluate
from orrl.evaluation.metrics import PAPER_METRICS
from orrl.evaluation.published import in_published_mix, published_means, with_paper_weights
from orrl.policies.registry import SHIPPED
from orrl.scenario import builtin_names


def test_each_built_in_scenario_has_a_small_policy():
    sizes = {path.stem: path.stat().st_size for path in SHIPPED.iterdir()}
    assert sorted(sizes) == builtin_names()
    assert max(sizes.values()) < 1e6


def test_the_guarded_policy_beats_the_paper_on_all_seven_and_spares_emergencies():
    results = evaluate("paper-guarded", "learned", days=2000)
    ours = in_published_mix(with_paper_weights(results.scores["learned"]))
    theirs = published_means("all").loc["marl"]
    for key, metric in PAPER_METRICS.items():
        assert (ours[key] > theirs[key]) == metric.more_is_better, key
    assert results.gain("learned", "ne-lpt", "emergency_wait").high < 0


def test_the_hospital_policy_beats_every_rule_at_no_cost_to_patients():
    results = evaluate("hospital", "learned", days=5000)
    assert all(results.gain("learned", rule).low > 0 for rule in results.rules)
    change = results.scores["learned"].mean() - results.scores["as-booked"].mean()
    assert max(change["overtime"], change["emergency_wait"]) <= 0
    assert change["electives_served"] + change["nonelectives_served"] >= 0
