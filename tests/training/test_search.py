import shutil

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from examples.own_features import room_to_finish
from examples.own_reward import emergencies_first
from orrl import InputError, load_policy, train
from orrl.training.runs.record import load_record
from orrl.training.search.record import Trial, load_search
from orrl.training.search.space import parse_space
from tests.support import FIXTURES, TOY

SPACE = """
learning_rate = { low = 1e-4, high = 1e-2, log = true }
width = [8, 16]
iterations = 8
validate_every = 2
days_per_iteration = 32
minibatch = 32
"""


def test_a_search_scores_trials_resumes_and_hands_its_settings_to_train(shared_ray, orrl, tmp_path):
    (tmp_path / "space.toml").write_text(SPACE)
    status, text = orrl(
        "tune", "--scenario", TOY, "--space", "space.toml", "--trials", 2, "--out", "out"
    )
    assert status == 0, text
    out = tmp_path / "out"
    first = load_search(out)
    first.trials[1].status = "unfinished"  # as if it had been interrupted
    first.save(out)
    assert orrl("tune", "--out", "out", "--resume", "--seed", 5)[0] == 2
    assert orrl("tune", "--out", "out", "--resume", "--trials", 3)[0] == 0
    status, text = orrl("tune", "--out", "out", "--resume", "--trials", 2)
    assert (status, "already done 3 trials" in text) == (2, True)

    search = load_search(out)
    assert [trial.point for trial in search.trials[:2]] == [trial.point for trial in first.trials]
    assert len({trial.point["learning_rate"] for trial in search.trials}) == 3
    assert {trial.status for trial in search.trials} <= {"finished", "stopped early"}
    best = search.trials[search.ranking()[0]]
    assert load_policy(out).training["validation_reward"] == best.validation_reward
    events = EventAccumulator(str(out / "tensorboard" / "trial-0")).Reload()
    assert "ray/tune/reward" in events.Tags()["scalars"]
    assert events.PluginTagToContent("hparams")

    train(TOY, out=tmp_path / "again", num_workers=0, settings=out / "settings.toml")
    assert load_record(tmp_path / "again").job.settings.learning_rate == best.point["learning_rate"]


def test_a_version_1_search_opens_and_its_checkpoint_resumes(shared_ray, tmp_path):
    stored = shutil.copytree(FIXTURES / "v1" / "search", tmp_path / "search")
    search = load_search(stored)
    assert [trial.iterations for trial in search.trials] == [2]
    settings = parse_space(search.space, stored, search.defaults).settings(search.trials[0].point)
    assert settings == load_record(stored / "trials" / "0").job.settings
    run = stored / "trials" / "0"
    train(out=run, resume=True, iterations=3, settings={"validate_every": 1})
    assert [point["iteration"] for point in load_record(run).curve] == [1, 2, 3]


@pytest.mark.parametrize("version", ["v3", "v4"])
def test_a_stored_checkpoint_of_the_cases_view_resumes(shared_ray, tmp_path, version):
    run = shutil.copytree(FIXTURES / version / "search" / "trials" / "0", tmp_path / "run")
    train(out=run, resume=True, iterations=3)
    assert [point["iteration"] for point in load_record(run).curve] == [1, 2, 3]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"learning_rat": [1.0]}, "Did you mean 'learning_rate'"),
        ({"clip": {"low": 0.3, "high": 0.1}}, "clip: low must be below high"),
        ({"gae_lambda": {"low": 0.3, "high": 2}}, "gae_lambda"),
        ({"width": []}, "empty"),
        ({"width": 8}, "nothing to search"),
    ],
)
def test_a_bad_space_is_named(table, message):
    with pytest.raises(InputError, match=message):
        parse_space(table, "space.toml")


def test_a_version_5_checkpoint_resumes_with_its_hooks(shared_ray, tmp_path):
    run = shutil.copytree(FIXTURES / "v5" / "search" / "trials" / "0", tmp_path / "run")
    train(out=run, resume=True, iterations=3, reward=emergencies_first, features=room_to_finish)
    assert [point["iteration"] for point in load_record(run).curve] == [0, 1, 2, 3]


def test_a_reward_hook_s_term_counts_in_the_ranking(shared_ray, orrl, tmp_path):
    (tmp_path / "search_lab.py").write_text("def fee(step): return -7.0 * step.ends_day")
    (tmp_path / "space.toml").write_text("width = [8, 16]\niterations = 1\ndays_per_iteration = 8")
    flags = "--space space.toml --trials 1 --reward search_lab:fee --out out"
    status, text = orrl("tune", "--scenario", TOY, *flags.split())
    assert (status, "(-7.0 added)" in text) == (0, True), text
    search = load_search(tmp_path / "out")
    richer = search.trials[0].validation_reward + 1
    search.trials.append(Trial(point={}, validation_reward=richer, added=-9))
    assert search.ranking() == [0, 1]
