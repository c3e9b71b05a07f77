from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orrl import InputError, check_schedule, evaluate, load_policy, load_scenario
from orrl.evaluation.verdict import emergency_warning, verdict
from orrl.policies import Policy


class Renamed(Policy):
    def __init__(self, rule, scenario, name="mine"):
        self.name, self.choose = name, load_policy(rule, scenario).choose


def test_the_gain_is_a_paired_t_interval():
    results = evaluate("paper-tables", ["e-lpt", "spt-u"], days=60)
    rewards = [results.scores[name]["reward"] for name in ("e-lpt", "spt-u")]
    assert results.gain("e-lpt", "spt-u")[1:] == pytest.approx(
        stats.ttest_rel(*rewards).confidence_interval()
    )


def test_the_files_hold_every_case_and_agree_with_the_checker(tmp_path):
    evaluate("paper-guarded", ["pre-s", "lpt-u"], days=12, seed=4, out=tmp_path, report=False)
    cases, days = (pd.read_parquet(tmp_path / f"{name}.parquet") for name in ("cases", "days"))
    assert len(days) == 24
    assert cases["start"].isna().any()
    for day in days.itertuples():
        rows = cases[(cases["policy"] == day.policy) & (cases["day"] == day.day)]
        score = check_schedule(load_scenario("paper-guarded"), rows.to_dict("records"))
        assert score["reward"] == pytest.approx(day.reward)
    given = cases.groupby("policy")[["day", "arrival", "reference", "duration"]]
    assert np.array_equal(given.get_group("pre-s"), given.get_group("lpt-u"))


def test_making_emergencies_wait_is_called_out(without_projected):
    slow, prompt = (
        " ".join(verdict(evaluate("paper-tables", Renamed(rule, "paper-tables"), days=1000)))
        for rule in ("e-lpt", "ne-lpt")
    )
    assert "treats emergencies worse than ne-lpt" in slow
    assert "paper-guarded" in slow
    assert "worse than ne-lpt" not in prompt
    # Its rooms stand idle more often, so an emergency finds one sooner.
    assert "worse than as-booked" in prompt


@pytest.mark.parametrize(
    ("extra_slots", "extra_left", "told"),
    [
        ([0.1] * 400, [0] * 400, None),  # certain, but 36 seconds
        ([30, -29] * 200, [1] * 3 + [0] * 397, None),  # 3 minutes and 0.75 cases, but noise
        ([1, 0] * 200, [0] * 400, "wait 63.0 minutes on average, against 60.0. "),
        ([0] * 400, [1] * 8 + [0] * 392, "does: 2.0 in 100 days never start, against 0.0"),
    ],
)
def test_the_warning_needs_a_difference_that_is_notable_and_clear(extra_slots, extra_left, told):
    rule = pd.DataFrame({"emergency_wait": [10.0] * 400, "emergencies_unserved": 0})
    scores = {"ne-lpt": rule, "mine": rule + np.column_stack([extra_slots, extra_left])}
    results = replace(evaluate("paper-tables", days=1), scores=scores)
    warning = emergency_warning(results, "mine")
    assert warning is None if told is None else told in warning


def test_results_are_never_overwritten(tmp_path):
    (tmp_path / "days.parquet").write_text("precious")
    with pytest.raises(InputError, match="already holds"):
        evaluate("paper-tables", days=1, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_failed_evaluation_leaves_nothing(tmp_path):
    broken = Renamed("spt-u", "paper-tables")
    broken.choose = lambda simulator: np.full(len(simulator.live), 99)
    with pytest.raises(ValueError, match="masked"):
        evaluate("paper-tables", ["spt-u", broken], days=2, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())
