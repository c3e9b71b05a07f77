"""RLlib as researchers use it: their own configs, and ours."""

import pytest
import torch
from ray import tune
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner
from ray.rllib.env.wrappers.pettingzoo_env import PettingZooEnv
from ray.rllib.examples.rl_modules.classes.action_masking_rlm import ActionMaskingTorchRLModule
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

from orrl import InputError, RoomsAEC, RoomsEnv, RoomsGym, rllib_config
from tests.support import TOY, day_in_play, fixed, hourly, judged_days

pytestmark = [
    pytest.mark.usefixtures("home_elsewhere"),
    pytest.mark.filterwarnings("ignore:::ray", "ignore:::gymnasium", "ignore::DeprecationWarning"),
]
BRIEF = {"train_batch_size_per_learner": 256, "minibatch_size": 128, "num_epochs": 1}


@pytest.fixture
def home_elsewhere(tmp_path, monkeypatch):
    """RLlib makes a folder in ~/ray_results for each algorithm."""
    monkeypatch.setattr("ray.tune.trainable.trainable.DEFAULT_STORAGE_PATH", str(tmp_path))


def shared(config, env=RoomsEnv, **options):
    config = config.environment(env, env_config={"scenario": "paper-tables", **options})
    return config.multi_agent(policies={"rooms"}, policy_mapping_fn=lambda *_, **__: "rooms")


def days_played(runner):
    """The first two of each sub-environment, as the runner seeds them."""
    runner.sample(num_timesteps=1, force_reset=True)
    envs = [getattr(env.unwrapped, "env", env.unwrapped) for env in runner.env.envs]
    days = [day_in_play(env) for env in envs]
    runner.env.reset()
    return days + [day_in_play(env) for env in envs]


@pytest.mark.parametrize("scenario", ["paper-guarded", "hospital"])
def test_rllib_s_env_check_passes_every_time(scenario):
    env, masks = RoomsEnv({"scenario": scenario}), set()
    for _ in range(100):
        check_multiagent_environments(env)
        masks.add(env.action_masks().all())
    assert masks == {False}


@pytest.mark.parametrize("seeding", ["none", "rllib", "env_config", "rllib, through PettingZoo"])
def test_workers_and_sub_environments_play_different_days(seeding):
    tune.register_env(
        "aec", lambda _: PettingZooEnv(RoomsAEC("paper-tables", flat=True, masked="wait"))
    )
    own_seed = {"seed": 0} if seeding == "env_config" else {}
    config = (
        shared(
            PPOConfig(),
            "aec" if "Zoo" in seeding else RoomsEnv,
            flat=True,
            masked="wait",
            **own_seed,
        )
        .env_runners(num_envs_per_env_runner=3)
        .debugging(seed=0 if "rllib" in seeding else None)
    )
    first, second, again = (
        days_played(MultiAgentEnvRunner(config, worker_index=worker)) for worker in (1, 2, 1)
    )
    assert len({*first, *second}) == 12
    assert (first == again) == (seeding != "none")
    assert not {*first, *second} & judged_days("paper-tables", seeds=[*range(6), 42])


@pytest.mark.parametrize(("name", "workers"), [("PPO", 2), ("APPO", 0)])
def test_our_configs_train_under_the_masks_evaluate_and_restore(
    shared_ray, name, workers, tmp_path
):
    config = (
        rllib_config("paper-guarded", name)
        .env_runners(num_env_runners=workers, num_envs_per_env_runner=2)
        .training(**(BRIEF if name == "PPO" else {}))
        .fault_tolerance(restart_failed_env_runners=False)  # so a masked action fails the test
        .reporting(min_time_s_per_iteration=0, min_sample_timesteps_per_iteration=256)
        .evaluation(evaluation_duration=2, evaluation_interval=3)
    )
    algorithm = config.build_algo()
    try:
        assert algorithm.learner_group.is_local  # a remote one listens on every interface
        before = algorithm.learner_group.get_weights()["rooms"]["pi.net.mlp.0.weight"].copy()
        untrained = algorithm.get_module("rooms").get_state()["pi.net.mlp.0.weight"].copy()
        for _ in range(3):
            result = algorithm.train()
        assert result["env_runners"]["num_env_steps_sampled_lifetime"] >= 3 * 256
        assert -2000 < result["evaluation"]["env_runners"]["day_reward"] < 1200
        days = algorithm.env_runner_group.foreach_env_runner(days_played, local_env_runner=False)
        algorithm.save_to_path(tmp_path / "saved")
        assert (algorithm.get_module("rooms").get_state()["pi.net.mlp.0.weight"] != untrained).any()
    finally:
        algorithm.stop()
    played = {day for worker in days for day in worker}
    assert len(played) == 4 * workers
    assert not played & judged_days("paper-guarded", seeds=[0, 42])
    # Without workers, which take seconds each to start.
    restored = config.copy(copy_frozen=False).env_runners(num_env_runners=0).build_algo()
    restored.restore_from_path(tmp_path / "saved")
    after = restored.learner_group.get_weights()["rooms"]["pi.net.mlp.0.weight"]
    assert restored.iteration == 3
    restored.stop()
    assert 0 < abs(after - before).max() < 0.5


@pytest.mark.parametrize("name", ["APPO", "IMPALA"])
def test_v_trace_keeps_the_value_beyond_a_cut_where_rllib_s_own_learner_loses_it(shared_ray, name):
    """Values of 12, 11 and 10, with a reward of 1 a step, are right: the critic has no error."""

    def critic_s_loss(config):
        config = config.env_runners(num_env_runners=0, rollout_fragment_length=3)
        algorithm = config.build_algo()
        learner = algorithm.learner_group._learner
        algorithm.stop()
        module = learner.module["rooms"]
        module.compute_values = lambda *_, **__: torch.tensor([12.0, 11, 10])
        seen = RoomsGym(TOY).reset()[0]
        batch = {
            "obs": {key: torch.tensor(value).repeat(3, 1) for key, value in seen.items()},
            "actions": torch.zeros(3, dtype=torch.long),
            "rewards": torch.tensor([1.0, 1, 0]),
            "terminateds": torch.zeros(3, dtype=torch.bool),
            "loss_mask": torch.tensor([True, True, False]),
        }
        outputs = module.forward_train(batch)
        batch["action_logp"] = outputs["action_dist_inputs"].log_softmax(1)[:, 0].detach()
        learner.compute_loss_for_module(
            module_id="rooms", config=algorithm.config, batch=batch, fwd_out=outputs
        )
        return float(learner.metrics.peek(("rooms", "vf_loss")))

    unmended = rllib_config(TOY, name)
    unmended.learners(learner_class=unmended.get_default_learner_class())
    assert critic_s_loss(rllib_config(TOY, name)) == pytest.approx(0, abs=1e-6)
    assert critic_s_loss(unmended) > 49  # its targets are 2 and 1


@pytest.mark.parametrize("name", ["APPO", "IMPALA"])
def test_appo_and_impala_learn_what_pays_only_beyond_a_fragment(shared_ray, name):
    """The long case earns 30 and fills the day. Twelve short ones earn 5 each."""
    types = {
        kind: fixed("urgent", hours, utility, batch={"size": size, "chance_a_day": 1})
        for kind, hours, utility, size in (("long", 12, 30, 1), ("short", 1, 5, 12))
    }
    config = (
        rllib_config(hourly(types, hours=12), name)
        .env_runners(num_env_runners=0, num_envs_per_env_runner=16, rollout_fragment_length=3)
        .training(train_batch_size_per_learner=48, lr=3e-3)
        .reporting(min_time_s_per_iteration=0, min_sample_timesteps_per_iteration=256)
    )
    algorithm, rewards = config.debugging(seed=0).build_algo(), []
    while len(rewards) < 40 and max(rewards, default=0) <= 55:
        rewards.append(algorithm.train()["env_runners"]["day_reward"])
    algorithm.stop()
    assert rewards[0] < 40 < 55 < rewards[-1]


def test_tune_takes_our_config(shared_ray, tmp_path):
    config = (
        rllib_config(TOY)
        .env_runners(num_env_runners=0)
        .training(**BRIEF, lr=tune.choice([0.01]))
        .debugging(seed=0)  # at this rate an unlucky run unlearns the toy
    )
    stop = tune.RunConfig(storage_path=str(tmp_path), stop={"training_iteration": 3}, verbose=0)
    (trial,) = tune.Tuner("PPO", param_space=config, run_config=stop).fit()
    assert trial.config["lr"] == 0.01
    assert trial.metrics["env_runners"]["day_reward"] > 36  # a random choice earns about 17


FORGIVING = {"scenario": TOY, "flat": True, "masked": "wait"}
MASKING_EXAMPLE = RLModuleSpec(ActionMaskingTorchRLModule)
QUICK_PPO = {**BRIEF, "num_epochs": 6, "lr": 3e-3, "gamma": 1}


@pytest.mark.parametrize(
    "config",
    [
        shared(PPOConfig().training(**QUICK_PPO), **FORGIVING),
        shared(
            PPOConfig().training(**QUICK_PPO).rl_module(rl_module_spec=MASKING_EXAMPLE),
            scenario=TOY,
            observation_key="observations",
        ),
        DQNConfig()
        .environment(RoomsGym, env_config=FORGIVING)
        .training(
            num_steps_sampled_before_learning_starts=64, lr=3e-3, epsilon=[[0, 1], [400, 0.01]]
        )
        .env_runners(rollout_fragment_length=1)
        .reporting(min_sample_timesteps_per_iteration=128, min_time_s_per_iteration=0),
    ],
    ids=["PPO", "the action-masking example", "DQN"],
)
def test_rllib_s_own_configs_learn(shared_ray, config):
    """The toy has one room, so a return is a day's reward. The best is 41."""
    alone = config.env_runners(num_env_runners=0, num_envs_per_env_runner=16)
    algorithm, returns = alone.debugging(seed=0).build_algo(), []
    while len(returns) < 20 and max(returns, default=0) <= 35:
        result = algorithm.train()
        returns.append(result["env_runners"]["episode_return_mean"])
    algorithm.stop()
    assert result["learners"]["__all_modules__"]["num_module_steps_trained"] > 0
    assert returns[0] < 25 < 35 < returns[-1]


def test_a_masked_action_s_message_survives_the_runner():
    runner = MultiAgentEnvRunner(shared(PPOConfig(), flat=True))
    with pytest.raises(RuntimeError, match=r'room_\d at .*is masked.*masked="wait"'):
        runner.sample(num_timesteps=200)


def test_an_algorithm_without_a_config_is_refused_with_the_way_round():
    with pytest.raises(InputError, match=r'PPO, APPO, IMPALA.*masked="wait"'):
        rllib_config(TOY, "DQN")
