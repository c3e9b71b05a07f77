"""sb3-contrib's MaskablePPO on `RoomsVector`: python examples/maskable_ppo.py [DECISIONS]

It needs: pip install sb3-contrib
"""

import sys

import numpy as np
from sb3_contrib import MaskablePPO

import orrl

SCENARIO = "paper-tables"
DECISIONS = int(sys.argv[1]) if len(sys.argv) > 1 else 3_000_000

envs = orrl.RoomsVector(SCENARIO, num_envs=256, flat=True, scale_rewards=True)
model = MaskablePPO(
    "MlpPolicy",
    envs.for_sb3(),
    n_steps=64,
    batch_size=1024,
    n_epochs=2,
    gamma=1.0,
    gae_lambda=0.9,
    learning_rate=lambda remaining: 3e-3 * max(remaining, 0),
    ent_coef=0.01,
    seed=0,
    device="cpu",
).learn(DECISIONS)


def maskable_ppo(observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
    return model.predict(observations, action_masks=masks, deterministic=True)[0]


results = orrl.evaluate(SCENARIO, maskable_ppo, days=2000)
print(results.summary()[["reward", "gain", "emergency_wait"]].round(1))
