"""`orrl study`, with real Ray."""

import json
import shutil
import signal
import subprocess
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import orrl as package
from orrl.evaluation.metrics import MEANS
from orrl.measures import across_runs
from orrl.study.variants.design import load_design
from orrl.study.variants.file import read_study_file
from orrl.study.variants.findings import Findings
from orrl.study.variants.store import RunScores, Scored, open_study
from orrl.study.variants.verdict import cautions, sentences
from tests.support import FIXTURES, ROOT, TOY, command, wait_for

HEAD = 'format_version = 1\nscenarios = ["toy.toml"]\n'
SMALL = """
days = 20
[settings]
iterations = 4
validate_every = 2
days_per_iteration = 16
width = 16
"""
LAB = """
def first_legal(observations, masks):
    return masks.argmax(axis=1)

def breaks_in_training(step):
    return step.minute * 0 if len(step.minute) <= 7 else 1 / 0

def dies_in_training(step):
    import os
    return step.minute * 0 if len(step.minute) <= 7 else os._exit(1)
"""


@pytest.fixture
def write(tmp_path):
    """Gives a study's file in a folder of its own, beside what it names."""
    folder = tmp_path / "lab"
    folder.mkdir()
    shutil.copy(TOY, folder / "toy.toml")
    (folder / "study_lab.py").write_text(LAB)

    def written(text, head=HEAD):
        (folder / "study.toml").write_text(head + text)
        return folder / "study.toml"

    return written


def test_a_study_reports_every_run_and_a_failure_is_not_averaged_away(
    shared_ray, orrl, write, tmp_path
):
    variants = """
    [worlds.slow]
    shift = "lengths=2"
    [variants.plain]
    [variants.again]
    [variants.robust]
    shift = "lengths=1:1.5"
    [variants.broken]
    reward = "study_lab:breaks_in_training"
    [variants."=rule & <b>"]
    policy = "spt-u"
    [variants.idle]
    policy = "study_lab:first_legal"
    """
    status, text = orrl("study", write("seeds = [3, 8]" + SMALL + variants), "--out", "out")
    assert status == 1, text
    assert "broken on toy, seed 8 failed. The reward hook 'breaks_in_training' raised Zero" in text
    assert "by zero (in breaks_in_training, line 6)" in text
    runs, summary = (pd.read_csv(tmp_path / "out" / f"{n}.csv") for n in ("runs", "summary"))
    assert list(runs)[:4] == ["variant", "scenario", "seed", "reward"]
    assert list(summary)[:5] == ["variant", "scenario", "reward", "reward_low", "reward_high"]
    assert (runs["status"] == "failed").equals(runs["variant"] == "broken")
    assert set(runs["orrl_version"]) == {package.__version__}
    rewards = runs.pivot(index="variant", columns=["scenario", "seed"], values="reward")
    assert rewards.loc["plain"].equals(rewards.loc["again"])  # a seed repeats, on any worker
    for scenario, shift in (("toy", None), ("toy, slow", "lengths=2")):
        folder = tmp_path / "out" / "runs" / "toy" / "plain" / "seed-8"
        alone = package.evaluate(TOY, [folder, "spt-u"], days=20, seed=8, shift=shift).summary()
        ours = rewards.loc[["plain", "'=rule & <b>"], (scenario, 8)]
        assert ours.tolist() == pytest.approx(alone.loc[["learned", "spt-u"], "reward"].tolist())
    assert summary["reward"].isna().equals(summary["failed"] == 2)
    assert "=rule \\& \\textless{}b\\textgreater{} & $" in (tmp_path / "out/table.tex").read_text()
    page = (tmp_path / "out" / "report.html").read_text()
    assert (page.count("<svg"), "<b>" in page, "lengths at 2 times" in page) == (5, False, True)
    assert "validation days of toy: " in page
    assert "validation days of toy, with lengths at 1 to 1.5 times the expected: " in page

    status, text = orrl("study", write(SMALL + "clip = 0.1\n" + variants), "--out", "out")
    assert (status, "'plain' began with no clip; the variant 'again' began" in text) == (2, True)


def test_a_study_does_not_mix_the_runs_of_a_hook_with_those_of_its_edit(
    without_ray, write, tmp_path, monkeypatch
):
    path = write('seeds = 1\n[variants.a]\nreward = "study_lab:breaks_in_training"')
    opened = partial(open_study, folder=tmp_path / "out", resume=False)
    (run,) = opened(load_design(path))
    run.folder.mkdir(parents=True)
    (run.folder / "policy.safetensors").touch()
    assert opened(load_design(path))[0].folder == run.folder
    monkeypatch.setattr("study_lab.breaks_in_training", lambda step: step.minute)
    with pytest.raises(package.InputError, match="'a' began with a reward hook that gave other"):
        opened(load_design(path))


def test_a_run_whose_process_dies_fails_alone(shared_ray, orrl, write, tmp_path):
    variants = '[variants.a]\nreward = "study_lab:dies_in_training"\n[variants.b]\npolicy = "atcs"'
    status, text = orrl("study", write("seeds = 1" + SMALL + variants), "--out", "out")
    assert (status, "a on toy, seed 0 failed. Its process died, and again" in text) == (1, True)
    assert pd.read_csv(tmp_path / "out" / "runs.csv")["status"].tolist() == ["failed", "finished"]


def test_a_killed_study_goes_on_without_repeating_a_run_and_takes_more(
    shared_ray, orrl, write, tmp_path
):
    noisy = 'format_version = 1\nscenarios = ["paper-tables"]\n'
    body = SMALL.replace("= 4", "= 12\nvalidation_days = 20") + "[variants.a]\n"
    path, out = write("seeds = 4" + body, noisy), tmp_path / "out"
    with subprocess.Popen(command("study", path, "--out", out), stderr=subprocess.DEVNULL) as run:
        try:
            wait_for(lambda: list(out.glob("runs/*/*/*/scores.json")), run)
        finally:
            run.send_signal(signal.SIGKILL)
    finished = {file: file.stat().st_mtime_ns for file in out.glob("runs/*/*/*/scores.json")}
    assert len(finished) < 4

    status, text = orrl("study", write("seeds = 4" + body + "[variants.b]", noisy), "--out", out)
    assert status == 0, text
    assert {file: file.stat().st_mtime_ns for file in finished} == finished
    rewards = pd.read_csv(out / "runs.csv").pivot(index="seed", columns="variant", values="reward")
    assert rewards["a"].nunique() == 4
    assert rewards["a"].equals(rewards["b"])  # which was never interrupted


def findings_of(path, out, rewards):
    """As if the runs had earned these [variants, seeds]."""
    design = load_design(path)
    runs, keys = open_study(design, out, False), ("emergency_wait_minutes", "reward")
    for run, reward in zip(runs, np.ravel(rewards, "F").tolist(), strict=True):
        means = dict.fromkeys(MEANS, 0) | dict.fromkeys(keys, reward)
        scored = Scored(means=means, rules={"atcs": means | {"reward": run.seed}}, warnings=[])
        run.save(RunScores(tests={run.cell.tests[0].key: scored}))
    return Findings(design, runs)


def test_intervals_are_across_seeds_and_a_gain_names_what_emergencies_pay(write, tmp_path):
    path = write('seeds = 4\n[variants.a]\npolicy = "atcs"\n[variants.b]\npolicy = "spt-u"')
    a, b = [10, 30, 20, 50], [15, 34, 27, 54]
    (standing,) = findings_of(path, tmp_path / "out", [a, b]).standings
    _, row = standing.summary_rows()
    for name, theirs in (("reward", 0), ("difference", a), ("gain", range(4))):
        expected = stats.ttest_1samp(np.subtract(b, theirs), 0).confidence_interval()
        assert (row[f"{name}_low"], row[f"{name}_high"]) == pytest.approx(expected)
    assert list(sentences(standing))[1:] == [
        "b earns 5.0 more a day than a (95% interval across seeds +2.7 to +7.3).",
        "Warning: under b, emergencies wait 5.0 minutes longer than under a.",
    ]


def test_one_seed_claims_nothing_and_says_why(write, tmp_path):
    path = write('seeds = 1\n[variants.a]\npolicy = "atcs"\n[variants.b]\npolicy = "spt-u"')
    findings = findings_of(path, tmp_path / "out", [[10], [90]])
    assert [row["is_clear"] for row in findings.standings[0].difference_rows()] == [False] * 4
    assert "single runs" in next(cautions(findings))


def test_a_ready_trained_policy_s_intervals_are_said_to_lack_its_luck(write, tmp_path):
    trained = (FIXTURES / "v1/study/out/runs/toy/each-room/seed-0").as_posix()
    path = write(f"seeds = 2\n[variants.atcs]\npolicy = 'atcs'\n[variants.b]\npolicy = '{trained}'")
    (caution,) = cautions(findings_of(path, tmp_path / "out", [[1, 2], [3, 5]]))
    assert caution.startswith("Caution: b came ready trained")


def test_each_seed_can_have_a_policy_of_its_own(write, tmp_path):
    path = write('seeds = 2\n[variants.a]\npolicy = "{scenario}/seed-{seed}"')
    shutil.copytree(FIXTURES / "v1/study/out/runs/toy/each-room", path.parent / "toy")
    (cell,) = load_design(path).cells
    assert [cell.policy(seed).training["seed"] for seed in (0, 1)] == [0, 1]
    with pytest.raises(package.InputError, match="toy/seed-2: no such"):
        load_design(write('seeds = 3\n[variants.a]\npolicy = "toy/seed-{seed}"'))


def test_the_aggregates_match_sums_by_hand_and_scipy_s():
    ours, theirs = np.random.default_rng(0).integers(6, size=(2, 3, 7))
    assert across_runs.interquartile_mean(np.array([[9, 1, 2, 0], [3, 99, 6, -9]])) == 3
    wins = stats.mannwhitneyu(ours, theirs, axis=1).statistic.mean() / 49
    assert across_runs.chance_of_improvement(ours, theirs) == pytest.approx(wins)
    # Scenarios differ, but no run does: a bootstrap within each finds no spread.
    assert across_runs.bootstrapped(np.mean, np.array([[1.0] * 5, [3.0] * 5])) == (2, 2, 2)
    half = np.ptp(across_runs.bootstrapped(np.mean, ours)[1:]) / 2
    assert half == pytest.approx(1.96 * np.sqrt(ours.var(axis=1).mean() / 21), rel=0.15)


def test_a_version_1_study_opens_and_gives_its_tables_without_running_anything(
    without_ray, orrl, tmp_path
):
    stored = shutil.copytree(FIXTURES / "v1" / "study", tmp_path / "study")
    shutil.copy(TOY, stored / "toy.toml")
    status, text = orrl("study", stored / "study.toml", "--out", stored / "out", "--resume")
    assert (status, "4 runs, of which 4 are finished" in text) == (0, True)
    scores = json.loads((stored / "out/runs/toy/each-room/seed-1/scores.json").read_text())
    (scored,) = scores["tests"].values()
    assert pd.read_csv(stored / "out" / "runs.csv")["reward"][1] == scored["means"]["reward"]
    policy = package.load_policy(stored / "out/runs/toy/each-room/seed-1")
    assert package.evaluate(TOY, policy, days=1).days["reward"][0] == scored["means"]["reward"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 3\n[variants.a]", "unknown key 'seed'. Did you mean 'seeds'"),
        (
            "[variants.a]\n[variants.b]\ncritik = 1",
            "variants.b: unknown key 'critik'. Did you mean 'critic'",
        ),
        ("[variants.a]\nform = 'atcs'", "Did you mean 'from'"),
        ("[variants.a]\nwidth = 0", "variants.a.width: should be greater"),
        ("[variants.a]\n[variants.b]\npolicy = 'atsc'", "variants.b: .*Did you mean 'atcs'"),
        ("[variants.a]\npolicy = 'atcs'\nwidth = 8", "takes no width"),
        ("[variants.a]\npolicy = 'atcs'\nshift = 'lengths=2'", r"add \[worlds.NAME\]"),
        ("[variants.atcs]\npolicy = 'spt-u'", "variants.atcs: a rule in the tables"),
        ("[variants.a]\nlimit = 'overtme=1'", "Did you mean 'overtime'"),
        ("[variants.a]\nreward = 'study_lab:first_legal'", "variants.a: The reward hook"),
        ("[variants.a]\nsampler = 'stock'\nplan = false", "variants.a: plan needs the batched"),
        ("[variants.a]\nscenario = 'paper-tables'", "variants.a: .*another shape"),
        ("[variants.a]\n[variants.A]", "would share a folder"),
        ("[variants.a]\n[worlds.w]\nactual = 'paper'", "worlds.w: actual: it needs"),
        ("seeds = [1, 1]\n[variants.a]", "given twice"),
        ("[variants.a]\ndays = 3", "belongs at the top"),
        ("[variants.lr0.001]", "within quotes"),
        ("seeds = 0\n[variants.a]", "seeds: give a count from 1"),
        ("baseline = 'b'\n[variants.a]", "no variant 'b'"),
        ("", "variants: this key is missing"),
    ],
)
def test_the_file_is_checked_whole_before_any_run(without_ray, write, text, message):
    with pytest.raises(package.InputError, match=rf"study\.toml: .*{message}"):
        load_design(write(text))


def test_the_shipped_studies_are_sound():
    for path in (ROOT / "experiments" / "studies").glob("*.toml"):
        assert len(read_study_file(path).seeds) >= 5
