"""Train with a term of your own in the reward: python examples/own_reward.py [ITERATIONS]

The paper's reward makes it cheap to leave an emergency waiting. This term makes it dear.
"""

import sys

import orrl

EMERGENCY, COST_AN_HOUR = 2, 20


def emergencies_first(step):
    waited = step["next_waited"] - step["waited"]  # minutes [rows, types], until the next turn
    return -COST_AN_HOUR / 60 * (waited * (step["urgency"] == EMERGENCY)).sum(axis=1)


if __name__ == "__main__":
    iterations = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    policy = orrl.train("paper-tables", iterations=iterations, reward=emergencies_first)
    policy.name = "mine"
    results = orrl.evaluate("paper-tables", [policy, "learned"], days=1000)
    means = results.summary()
    means["emergency_minutes"] = means["emergency_wait"] * results.scenario.day.slot_minutes
    print(
        means[["reward", "emergency_minutes", "emergencies_unserved", "electives_served"]].round(2)
    )
