"""RLlib's own APPO on orrl's rooms: python examples/stock_rllib.py [ITERATIONS]"""

import sys

import numpy as np
import torch

import orrl

SCENARIO = "paper-tables"
ITERATIONS = int(sys.argv[1]) if len(sys.argv) > 1 else 10

config = orrl.rllib_config(SCENARIO, algorithm="APPO").env_runners(num_env_runners=1)
with orrl.local_ray():
    algorithm = config.build_algo()
    for iteration in range(1, ITERATIONS + 1):
        reward = algorithm.train()["env_runners"].get("day_reward", float("nan"))
        print(f"Iteration {iteration}: {reward:.1f} a training day")
    module = algorithm.get_module("rooms")
    algorithm.stop()


def appo(observations: np.ndarray, masks: np.ndarray) -> torch.Tensor:
    seen = {"observation": torch.from_numpy(observations), "action_mask": torch.from_numpy(masks)}
    return module.forward_inference({"obs": seen})["action_dist_inputs"].argmax(dim=1)


results = orrl.evaluate(SCENARIO, appo, days=500)
print(results.summary()[["reward", "gain", "emergency_wait"]].round(1))
