import numpy as np
import pytest
from hypothesis import given, settings
from pettingzoo.test import api_test, seed_test

from orrl import RoomsAEC, RoomsEnv
from orrl.sim import Simulator
from tests.support import RandomPolicy, fixed, hourly, observed, sources


@settings(max_examples=20)
@given(sources())
def test_both_adapters_give_the_kernel_s_trajectory(source):
    kernel, policy = Simulator(source.suite, source.draw(5, range(2, 3))), RandomPolicy()
    aec, rllib = RoomsAEC(source.scenario), RoomsEnv({"scenario": source.scenario})
    aec.reset(seed=5, options={"day": 2})
    seen, _ = rllib.reset(seed=5, options={"day": 2})
    earned = 0.0
    while not kernel.done:
        agent = f"room_{kernel.state.progress['room'][0]}"
        assert [aec.agent_selection] == list(seen) == [agent]
        for view in (aec.observe(agent), seen[agent]):
            assert set(view) == {"observation", "action_mask"}
            assert np.array_equal(view["observation"], observed(kernel)[0])
            assert np.array_equal(view["action_mask"], kernel.masks()[0])
        action = policy.choose(kernel)
        kernel.step(action)
        aec.step(action[0])
        seen, rewards, ended, _, _ = rllib.step({agent: action[0]})
        earned += rewards[agent]
        assert set(rewards.values()) == set(aec.rewards.values())
        assert earned == pytest.approx(kernel.rewards[0])
        assert ended["__all__"] == aec.terminations[agent] == kernel.done


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pettingzoo_s_own_conformance_tests():
    api_test(RoomsAEC("paper-tables"), num_cycles=300)
    seed_test(lambda: RoomsAEC("paper-guarded"), num_cycles=300)


def test_a_day_without_cases_ends_after_one_wait():
    env = RoomsEnv({"scenario": hourly({"rare": fixed("urgent", 1, arrivals_per_hour=1e-9)})})
    seen, _ = env.reset(seed=0)
    assert seen["room_0"]["action_mask"].tolist() == [1, 0]
    assert env.step({"room_0": 0})[2]["__all__"]
