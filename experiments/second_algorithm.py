"""APPO and IMPALA from `rllib_config`, beside a control with RLlib's own learner.

python experiments/second_algorithm.py APPO --seeds 3
python experiments/second_algorithm.py APPO --seeds 3 --unmended
"""

import argparse
import tempfile
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import orrl
from orrl import cluster

TARGET = 810


def training_rewards(config: Any, decisions: int) -> Iterator[tuple[int, float]]:
    """After each iteration that ends within that many decisions."""
    algorithm = config.build_algo()
    try:
        while True:
            sampled = algorithm.train()["env_runners"]
            if (done := int(sampled["num_env_steps_sampled_lifetime"])) > decisions:
                return
            yield done, float(sampled["day_reward"])
    finally:
        algorithm.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithm", choices=["APPO", "IMPALA", "PPO"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--decisions", type=int, default=250_000)
    parser.add_argument("--unmended", action="store_true", help="Change nothing but the learner.")
    flags = parser.parse_args()
    with (
        orrl.local_ray(),
        cluster.quietly(),
        tempfile.TemporaryDirectory() as folder,
        patch("ray.tune.trainable.trainable.DEFAULT_STORAGE_PATH", folder),
    ):
        for seed in range(flags.seeds):
            config = orrl.rllib_config("paper-tables", flags.algorithm).debugging(seed=seed)
            if flags.unmended:
                config.learners(learner_class=config.get_default_learner_class())
            curve = list(training_rewards(config, flags.decisions))
            passed = next((f"{done:,}" for done, reward in curve if reward > TARGET), "never")
            points = ", ".join(f"{done // 1000}k: {reward:.0f}" for done, reward in curve)
            print(f"Seed {seed}: above {TARGET} at {passed}. {points}", flush=True)


if __name__ == "__main__":
    main()
