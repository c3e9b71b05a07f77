"""Train with features of your own: python examples/own_features.py [ITERATIONS]"""

import sys

import numpy as np

import orrl


def room_to_finish(turn):
    """For each type, the hours that this room would have to spare after a case of it."""
    closes_in = turn["closes_in"][np.arange(len(turn["room"])), turn["room"]]
    return np.tanh((closes_in[:, None] - turn["setup"] - turn["mean_length"]) / 60)


if __name__ == "__main__":
    iterations = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    policy = orrl.train("paper-tables", iterations=iterations, features=room_to_finish)
    # To load it later: orrl.load_policy("runs/paper-tables-1", features=room_to_finish)
    results = orrl.evaluate("paper-tables", policy, days=1000)
    means = results.summary()
    means["emergency_minutes"] = means["emergency_wait"] * results.scenario.day.slot_minutes
    print(
        means[["reward", "emergency_minutes", "emergencies_unserved", "electives_served"]].round(2)
    )
