"""A rule of your own, against the built-in ones.

Run it, or from this folder: orrl evaluate --scenario paper-tables --policy own_rule:most_overdue
"""

import numpy as np

import orrl

SCENARIO = "paper-tables"
NAMES = orrl.observation_names(SCENARIO)
TYPES = orrl.load_scenario(SCENARIO).types
WAITS = [NAMES.index(f"{name}.first_wait") for name in TYPES]
HEAD_START = np.array([0 if kind.urgency == "elective" else 1 for kind in TYPES.values()])


def most_overdue(observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """Both have a row for each decision. Action 0 waits, and action k starts the k-th type."""
    merit = np.full(masks.shape, -100.0)
    merit[:, 1:] = observations[:, WAITS] + HEAD_START
    return np.where(masks, merit, -np.inf).argmax(axis=1)


if __name__ == "__main__":
    results = orrl.evaluate(SCENARIO, orrl.as_policy(most_overdue, name="overdue"), days=1000)
    print(results.summary()[["reward", "gain", "emergency_wait"]].round(1))
    print(results.cases.head())
