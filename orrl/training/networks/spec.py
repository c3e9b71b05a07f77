"""The module that a job trains."""

from gymnasium import spaces
from ray.rllib.core.rl_module.rl_module import RLModuleSpec

from orrl.policies.file import OwnCode
from orrl.policies.network import Sight
from orrl.sim import build_suite
from orrl.training.networks.module import MODULES
from orrl.training.networks.own_module import OwnModule, module_space
from orrl.training.networks.type_networks import has_fast_bfloat16
from orrl.training.objective.settings import Job
from orrl.views import view_of


def module_spec(job: Job, own: OwnCode) -> RLModuleSpec:
    settings, view = job.settings, view_of(build_suite(job.scenario), job.view)
    return RLModuleSpec(
        OwnModule if own.network else MODULES[job.view],
        observation_space=module_space(job.training_scenario, job.view, job.feature_count),
        action_space=spaces.Discrete(view.action_count),
        model_config={
            "own": own.network,
            "width": settings.width,
            "type_features": view.block_size,
            "view": job.view,
            "sight": Sight(settings.plan, own.features, job.feature_count),
            "separate_rooms": 0 if settings.shared_policy else job.scenario.room_count,
            "bfloat16": settings.bfloat16 and not job.gpu and has_fast_bfloat16(),
        },
    )
