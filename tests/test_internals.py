"""When Ray or PyTorch changes something private that orrl leans on, orrl says so."""

import pickle
import re
import sys
from types import SimpleNamespace

import pytest
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.ppo.torch.default_ppo_torch_rl_module import DefaultPPOTorchRLModule
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner
from ray.rllib.env.single_agent_env_runner import SingleAgentEnvRunner

from orrl import RoomsEnv, RoomsGym, cluster, load_scenario, rllib_config
from orrl.internals import LibraryChanged, require_names
from orrl.planning import day_source
from orrl.policies.file import NO_CODE
from orrl.training.networks.module import MaskedModule
from orrl.training.objective.settings import Job
from orrl.training.ppo.algorithm import StockPPO, build_ppo
from orrl.training.ppo.learner import PRIVATE_METHODS, RoomsLearner
from orrl.training.ppo.training_days import TrainingDays
from tests.support import TOY

# RLlib's vector environment fails to close if it was only half built.
HALF_BUILT = "ignore:.*VectorMultiAgentEnv.__del__:pytest.PytestUnraisableExceptionWarning"
pytestmark = pytest.mark.filterwarnings("ignore:::ray", "ignore:::gymnasium", HALF_BUILT)
RUNNERS = {MultiAgentEnvRunner: RoomsEnv, SingleAgentEnvRunner: RoomsGym}


def refused(name):
    return pytest.raises(LibraryChanged, match=rf"relies on .*{re.escape(name)}.*Install")


def remove(monkeypatch, cls, name):
    for base in cls.__mro__:
        if name in vars(base):
            monkeypatch.delattr(base, name)


def make_runner(kind):
    options = {"scenario": TOY, "flat": True}
    config = PPOConfig().environment(RUNNERS[kind], env_config=options)
    if kind is MultiAgentEnvRunner:
        config.multi_agent(policies={"rooms"}, policy_mapping_fn=lambda *_, **__: "rooms")
    return kind(config=config)


def build_toy_ppo():
    job = Job(scenario=load_scenario(TOY), num_workers=0)
    return build_ppo(job, TrainingDays(job, [day_source(job.scenario)]), 0, NO_CODE)


def test_a_missing_module_is_named_also_from_a_worker():
    with refused("ray._private.gone") as caught:
        require_names("ray._private.gone", "name")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    "name",
    [
        "ray._private.auto_init_hook.enable_auto_connect",
        "ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV",
        "ray._private.ray_constants.ENABLE_RAY_CLUSTER",
        "ray._private.node.Node.start_api_server",
        "ray._raylet.AuthenticationTokenLoader",
    ],
)
def test_ray_is_not_started_if_it_cannot_be_kept_private(without_ray, monkeypatch, name):
    monkeypatch.delattr(name)
    with refused(name), cluster.local_ray():
        pass


@pytest.mark.parametrize(
    "name",
    [
        "ray._private.node.Node.start_api_server",
        "ray._private.ray_constants.ENABLE_RAY_CLUSTER",
        "ray._private.services.get_node_ip_address",
    ],
)
def test_nor_is_a_node(monkeypatch, name):
    monkeypatch.setattr("ray.scripts.scripts.start.main", lambda *_: pytest.fail("it started"))
    monkeypatch.setattr(cluster, "_is_loopback", lambda address: True)
    monkeypatch.delattr(name)
    changed = "RAY_AUTH_MODE", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
    with cluster.environment(*changed, RAY_AUTH_TOKEN="secret"), refused(name):
        cluster.run_node("127.0.0.1:1", port=1, cpus=1, network=False)


@pytest.mark.parametrize("kind", RUNNERS)
def test_a_runner_that_makes_its_environments_elsewhere_is_refused(monkeypatch, kind):
    assert make_runner(kind).num_envs == 1
    monkeypatch.setattr(kind.make_env, "__code__", kind.make_env.__code__.replace(co_name="other"))
    with refused("make_env"):
        make_runner(kind)


def test_a_runner_in_another_module_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, SingleAgentEnvRunner.__module__, None)
    monkeypatch.delattr("ray.rllib.env.single_agent_env_runner")
    with refused("single_agent_env_runner"):
        make_runner(MultiAgentEnvRunner)


def test_a_runner_that_steps_or_checks_its_environments_otherwise_is_refused(monkeypatch):
    remove(monkeypatch, MultiAgentEnvRunner, "_try_env_step")
    with refused("_try_env_step"):
        make_runner(MultiAgentEnvRunner)
    monkeypatch.delattr("ray.rllib.utils.pre_checks.env.check_multiagent_environments")
    with refused("check_multiagent_environments"):
        make_runner(MultiAgentEnvRunner)


@pytest.mark.parametrize("name", PRIVATE_METHODS)
def test_a_learner_without_a_method_that_ours_replaces_is_refused(monkeypatch, name):
    remove(monkeypatch, RoomsLearner.__base__, name)
    with refused(name):
        RoomsLearner.build(None)


def test_every_private_method_that_our_learner_replaces_is_guarded():
    private = {name for name in vars(RoomsLearner) if re.match("_[a-z]", name)}
    assert private & set(dir(RoomsLearner.__base__)) <= {*PRIVATE_METHODS, "_abc_impl"}


@pytest.mark.parametrize(
    "name",
    [
        "ray.tune.trainable.trainable.Trainable._setup_logdir",
        "torch.cpu._is_avx512_bf16_supported",
        "torch.cpu._is_amx_tile_supported",
    ],
)
def test_ppo_is_not_built_without(monkeypatch, name):
    monkeypatch.setattr(cluster, "real_cpus", lambda: 1)
    monkeypatch.delattr(name)
    with refused(name.rpartition(".")[2]):
        build_toy_ppo()


def test_ppo_is_not_built_if_its_runners_would_be_synced_behind_its_back(monkeypatch):
    class Changed(PPOConfig):
        def __init__(self):
            super().__init__()
            del self._dont_auto_sync_env_runner_states

    monkeypatch.setattr(cluster, "real_cpus", lambda: 1)
    monkeypatch.setattr("orrl.training.ppo.algorithm.PPOConfig", Changed)
    with refused("_dont_auto_sync_env_runner_states"):
        build_toy_ppo()


def test_a_learner_group_that_hides_its_learner_is_refused():
    with refused("_learner"):
        StockPPO.learner.fget(SimpleNamespace(learner_group=object()))


@pytest.mark.parametrize("name", ["_forward", "_forward_train"])
def test_no_network_is_built_whose_masks_rllib_would_pass_by(monkeypatch, name):
    remove(monkeypatch, DefaultPPOTorchRLModule, name)
    with refused(name):
        rllib_config(TOY)
    with refused(name):
        MaskedModule.setup(None)


def test_no_config_is_given_out_that_tune_could_read_unnoticed(monkeypatch):
    monkeypatch.delattr("ray.tune.tune._Config.to_dict")
    with refused("to_dict"):
        rllib_config(TOY)
