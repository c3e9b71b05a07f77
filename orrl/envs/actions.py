"""An action space that knows which of its actions are legal."""

from typing import Any

import numpy as np
from gymnasium import spaces


class Actions(spaces.Discrete):
    """`sample()` draws a legal action, so the checks of Gymnasium and RLlib play by the rules."""

    legal: np.ndarray | None = None
    last_drawn: object = None

    def sample(self, mask: Any = None, probability: Any = None) -> np.integer:
        if mask is None and probability is None and self.legal is not None:
            self.last_drawn = drawn = super().sample(self.legal.astype(np.int8))
            return drawn
        return super().sample(mask, probability)


class BatchActions(spaces.MultiDiscrete):
    """The same, for a vector environment."""

    legal: np.ndarray | None = None

    def sample(self, mask: Any = None, probability: Any = None) -> np.ndarray:
        if mask is None and probability is None and self.legal is not None:
            return np.where(self.legal, self.np_random.random(self.legal.shape), -1).argmax(axis=1)
        return super().sample(mask, probability)
