"""The simplest use of the cases view's projection, against which learning is first judged.

orrl evaluate --scenario hospital --policy best --policy experiments.one_line_rule:one_line
"""

import numpy as np

import orrl

_NAMES = orrl.observation_names("hospital", view="cases")
GAINS = [place for place, name in enumerate(_NAMES) if name.endswith(".gain")]


def highest_gain(observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """A case that gains nothing still starts. Waiting on such ties earns 1.5 less on `hospital`."""
    gains = np.column_stack([np.full(len(masks), -1e-9), observations[:, GAINS]])
    return np.where(masks, gains, -np.inf).argmax(axis=1)


one_line = orrl.as_policy(highest_gain, "one-line", view="cases")
