"""RLlib's APPO and IMPALA learners, mended so that they keep the value of the rest of a day.

RLlib pads each fragment of a day with one step, to get the value at the cut. V-trace then counts
that step's error, which is minus that value, and so learns as if every cut ended the day.
"""

from typing import Any

import torch
from ray.rllib.algorithms.appo.torch.appo_torch_learner import APPOTorchLearner
from ray.rllib.algorithms.impala.torch.impala_torch_learner import IMPALATorchLearner
from ray.rllib.core.columns import Columns


class _PaddingWithoutError:
    module: Any

    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: Any, fwd_out: dict[str, Any]
    ) -> torch.Tensor:
        """A padded step is not followed up, so with its own value for a reward it has no error."""
        with torch.no_grad():
            module = self.module[module_id].unwrapped()
            values = module.compute_values(batch, embeddings=fwd_out.get(Columns.EMBEDDINGS))
        rewards = torch.where(batch[Columns.LOSS_MASK].bool(), batch[Columns.REWARDS], values)
        return super().compute_loss_for_module(  # type: ignore[misc]
            module_id=module_id,
            config=config,
            batch={**batch, Columns.REWARDS: rewards},
            fwd_out=fwd_out,
        )


class MendedAPPOLearner(_PaddingWithoutError, APPOTorchLearner):
    pass


class MendedIMPALALearner(_PaddingWithoutError, IMPALATorchLearner):
    pass
