"""One policy for several suites, and fine-tuning."""

import pytest
import tomli_w

from orrl import InputError, evaluate, train
from orrl.training.runs.record import load_record
from tests.support import FIXTURES, TOY, fixed, hourly


def last_hour(rooms, names):
    """Each room can start one case. The best is not always of the first type."""
    batch = {"size": rooms, "chance_a_day": 1}
    types = {name: fixed("urgent", 1, utility, batch=batch) for name, utility in names.items()}
    return hourly(types, rooms, hours=1)


def test_a_folder_of_suites_teaches_a_policy_that_works_in_another(shared_ray, orrl, tmp_path):
    (tmp_path / "suites").mkdir()
    suites = last_hour(1, {"a": 3, "b": 9}), last_hour(2, {"c": 8, "d": 1, "e": 2})
    for number, suite in enumerate(suites):
        keys = suite.model_dump(mode="json", exclude_defaults=True)
        (tmp_path / "suites" / f"{number}.toml").write_text(tomli_w.dumps(keys))
    (tmp_path / "small.toml").write_text("days_per_iteration = 96\nminibatch = 32\nwidth = 16")
    flags = "--settings", "small.toml", "--out", "run", "--num-workers", 0, "--no-report"
    status, text = orrl("train", "--scenario", "suites", "--iterations", 6, *flags)
    assert (status, "2 of the 2 suites" in text) == (0, True), text
    results = evaluate(last_hour(5, {"x": 2, "y": 7, "z": 4}), tmp_path / "run", days=1)
    assert results.summary().loc["learned", "reward"] == 5 * 7
    assert "the number of rooms is 5 (in training, 1 to 2)" in results.cautions[0]
    status, text = orrl("train", "--scenario", "suites", "--view", "types", "--out", "other")
    assert (status, "--view cases" in text) == (2, True)


def test_fine_tuning_that_goes_wrong_returns_nothing_worse_than_it_began_with(shared_ray, tmp_path):
    wild = {"learning_rate": 0.3, "days_per_iteration": 8, "minibatch": 64, "validation_days": 40}
    policy = train(
        "paper-guarded",
        out=tmp_path,
        start_from="general",
        num_workers=0,
        iterations=5,
        settings=wild,
    )
    first, after_the_critic_alone, last = (point["reward"] for point in load_record(tmp_path).curve)
    assert last < first <= after_the_critic_alone
    assert policy.training["validation_reward"] == after_the_critic_alone


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"start_from": "atsc"}, "Did you mean 'atcs'"),
        ({"shift": {"lengths": "1.3:0.8"}}, "the lower first"),
        ({"scenario": 7}, "give a built-in name, a file or a scenario, not 7"),
        ({"start_from": FIXTURES / "v1" / "run", "scenario": "paper-tables"}, "--policy general"),
        ({"view": "case"}, "Did you mean 'cases'"),
        ({"limits": {"overtime": 5}, "sampler": "stock"}, "needs the batched sampler"),
        ({"scenario": FIXTURES}, "holds no scenario file"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(without_ray, tmp_path, asked, message):
    with pytest.raises(InputError, match=message):
        train(**{"scenario": TOY} | asked, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
