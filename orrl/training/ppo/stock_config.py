"""Ordinary RLlib configurations for rooms, for researchers to edit."""

from typing import Any

from gymnasium import spaces
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.algorithms.appo import APPO, APPOConfig
from ray.rllib.algorithms.appo.torch.default_appo_torch_rl_module import DefaultAPPOTorchRLModule
from ray.rllib.algorithms.impala import IMPALA, IMPALAConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.ppo.torch.default_ppo_torch_rl_module import DefaultPPOTorchRLModule
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec

from orrl import cluster
from orrl.envs.rllib import RoomsEnv
from orrl.errors import InputError, suggestion
from orrl.internals import callers_in, require_names
from orrl.sim import DaySource, Stream
from orrl.training.networks.module import MASKED, POLICY_ID
from orrl.training.ppo.stock import every_room_shares_one_policy, log_day_reward
from orrl.training.ppo.vtrace import MendedAPPOLearner, MendedIMPALALearner


class _Masking:
    """For one of RLlib's default modules: it gets the features alone, and its logits are masked."""

    def __init__(self, *, observation_space: spaces.Dict, **others: Any) -> None:
        super().__init__(observation_space=observation_space["observation"], **others)  # type: ignore[call-arg]
        self.observation_space = observation_space

    @staticmethod
    def _features(batch: dict[str, Any]) -> dict[str, Any]:
        return {**batch, Columns.OBS: batch[Columns.OBS]["observation"]}

    def _masked(self, method: str, batch: dict[str, Any], **others: Any) -> dict[str, Any]:
        illegal = batch[Columns.OBS]["action_mask"] == 0
        outputs = getattr(super(), method)(self._features(batch), **others)
        return {
            key: value.masked_fill(illegal, MASKED) if key.endswith("action_dist_inputs") else value
            for key, value in outputs.items()
        }

    def _forward(self, batch: dict[str, Any], **others: Any) -> dict[str, Any]:
        return self._masked("_forward", batch, **others)

    def _forward_train(self, batch: dict[str, Any], **others: Any) -> dict[str, Any]:
        return self._masked("_forward_train", batch, **others)

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> Any:
        return super().compute_values(self._features(batch), embeddings)  # type: ignore[misc]


class MaskedPPOModule(_Masking, DefaultPPOTorchRLModule):
    pass


class MaskedAPPOModule(_Masking, DefaultAPPOTorchRLModule):
    def forward_target(self, batch: dict[str, Any]) -> dict[str, Any]:
        return self._masked("forward_target", batch)


class _NeedsRunningRay(AlgorithmConfig):
    """RLlib and Tune would each start Ray in its default way, which is not private."""

    def validate(self) -> None:
        cluster.require_running("Building this algorithm")
        super().validate()

    def to_dict(self) -> dict[str, Any]:
        if callers_in("ray.tune"):
            cluster.require_running("Handing this config to Tune")
        return super().to_dict()


class _TrainedModule(Algorithm):
    """APPO and IMPALA update only remote runners, so `get_module` would give untrained weights."""

    def get_module(self, *names: Any, **others: Any) -> Any:
        self.env_runner_group.sync_weights(
            from_worker_or_learner_group=self.learner_group, inference_only=True
        )
        return super().get_module(*names, **others)


class RoomsAPPO(_TrainedModule, APPO):
    pass


class RoomsIMPALA(_TrainedModule, IMPALA):
    pass


class RoomsPPOConfig(_NeedsRunningRay, PPOConfig):
    pass


class RoomsAPPOConfig(_NeedsRunningRay, APPOConfig):
    def __init__(self, algo_class: type | None = None) -> None:
        super().__init__(algo_class or RoomsAPPO)
        self.learners(learner_class=MendedAPPOLearner)


class RoomsIMPALAConfig(_NeedsRunningRay, IMPALAConfig):
    def __init__(self, algo_class: type | None = None) -> None:
        super().__init__(algo_class or RoomsIMPALA)
        self.learners(learner_class=MendedIMPALALearner)


_ON_POLICY = {
    "lr": 1e-3,
    "lambda_": 0.9,
    "num_epochs": 4,
    "minibatch_size": 512,
    "vf_loss_coeff": 0.5,
    "vf_clip_param": 1e9,  # the default clamps the squared error, and the critic never learns
}
_OFF_POLICY = {
    "lr": 1e-3,
    "train_batch_size_per_learner": 250,  # the critic needs many steps before the actor can gain
    "timeout_s_sampler_manager": 0.05,  # or the driver polls without pause, and takes a whole core
}
_WITH_A_TARGET = _OFF_POLICY | {"target_network_update_freq": 0.1}
# The config, the module, the training's settings and the environments for each runner.
_ALGORITHMS: dict[str, tuple[type, type, dict[str, Any], int]] = {
    "PPO": (RoomsPPOConfig, MaskedPPOModule, _ON_POLICY, 8),
    "APPO": (RoomsAPPOConfig, MaskedAPPOModule, _WITH_A_TARGET, 4),
    "IMPALA": (RoomsIMPALAConfig, MaskedPPOModule, _OFF_POLICY, 4),
}


def stock_config(source: DaySource, algorithm: str, view: str) -> AlgorithmConfig:
    if not isinstance(algorithm, str) or algorithm.upper() not in _ALGORITHMS:
        raise InputError(
            f"algorithm: there is no ready config for {algorithm!r}. "
            f"{suggestion(str(algorithm), _ALGORITHMS)} For one that knows nothing of masks, give "
            'its own config RoomsGym or RoomsEnv, with masked="wait" and flat=True.'
        )
    config, module, training, envs = _ALGORITHMS[algorithm.upper()]
    require_names("ray.tune.tune._Config", "to_dict")  # by which Tune reads a config
    require_names(module.__bases__[-1], "_forward", "_forward_train")
    # Planned here, so that the runners find them in the cache.
    source.pool.plans(Stream.TRAINING, range(source.pool.size))
    return (
        config()
        .environment(
            RoomsEnv, env_config={"scenario": source.scenario, "scale_rewards": True, "view": view}
        )
        .multi_agent(policies={POLICY_ID}, policy_mapping_fn=every_room_shares_one_policy)
        .rl_module(
            rl_module_spec=RLModuleSpec(module),
            model_config=DefaultModelConfig(
                fcnet_hiddens=[128, 128], fcnet_activation="relu", vf_share_layers=False
            ),
        )
        # Every room is paid the team's reward, so no discount is needed to share the credit.
        .training(gamma=1.0, entropy_coeff=0.01, **training)
        .env_runners(num_env_runners=2, num_envs_per_env_runner=envs)
        # A remote learner, APPO's default, opens PyTorch's process group on every interface.
        .learners(num_learners=0)
        # APPO's iterations go by the clock, and on a busy machine could end with no day played.
        .reporting(min_sample_timesteps_per_iteration=2000)
        .evaluation(evaluation_config={"env_config": {"days": "validation"}, "explore": False})
        .callbacks(on_episode_end=log_day_reward)
    )
