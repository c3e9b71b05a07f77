"""`orrl bench`, and what a paper would cite."""

import hashlib
import json
import runpy

import pyarrow.parquet as pq
import pytest
import ray
import torch
import yaml

import orrl as package
from orrl.policies import rule_names
from orrl.policies.file import NO_CODE
from orrl.policies.shipped import SHIPPED
from orrl.scenario import builtin_names
from orrl.scenario.generator import generate_paper_like, generate_suite
from orrl.study.bench.instances import FOLDER, load_instance, reference_scores
from orrl.study.bench.scores import scores_of, standings
from tests.support import FIXTURES, ROOT

REFERENCE = reference_scores()


@pytest.fixture
def nothing_solved(monkeypatch):
    for name in ("planning.plans.remembered", "policies.rules.tuning.remembered"):
        monkeypatch.setattr(f"orrl.{name}", lambda *_: pytest.fail("it planned or tuned"))


def test_version_1_s_instances_never_change():
    frozen = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.gz")))
    assert hashlib.sha256(frozen).hexdigest()[:16] == "5bd46495fa321204"
    rooms = {name: load_instance(name).scenario.room_count for name in REFERENCE}
    assert (len(rooms), min(rooms.values()), max(rooms.values())) == (14, 3, 60)
    assert all({*rule_names(), "best", "general"} <= scores.keys() for scores in REFERENCE.values())


def test_atcs_gives_its_reference_scores_exactly_without_a_solver(nothing_solved, orrl):
    status, text = orrl("bench", "--policy", "atcs", "--json")
    printed, _ = json.JSONDecoder().raw_decode(text)
    assert (status, printed["version"], list(printed["instances"])) == (0, 1, list(REFERENCE))
    for name, means in printed["instances"].items():
        assert REFERENCE[name]["atcs"].items() <= means.items()
        best = REFERENCE[name][means["best_rule"]]["reward"]
        assert means["gain"] == pytest.approx(means["reward"] - best, abs=1e-4)
    assert printed["score"] == pytest.approx(standings(REFERENCE).loc["atcs", "iqm"], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "name"),
    [(policy, "overloaded-3") for policy in (*rule_names(), "general")]
    + [(policy, name) for policy in ("learned", "best") for name in builtin_names()],
)
def test_the_reference_scores_are_those_of_today_s_policies(nothing_solved, policy, name):
    reward = dict(scores_of(policy, [name], NO_CODE, 1))[name]["reward"]
    rounding = 0 if policy in rule_names() else 0.05  # each CPU rounds a network's sums its own way
    assert reward == pytest.approx(REFERENCE[name][policy]["reward"], abs=rounding)


def test_a_user_s_policy_is_placed_among_the_references_where_it_fits(orrl, tmp_path):
    assert orrl("bench", "--export", "suites")[0] == 0
    exported = package.load_scenario(tmp_path / "suites" / "calm-3.toml")
    assert exported == load_instance("calm-3").scenario
    two = "--instance", "paper-guarded", "--instance", "calm-3"
    status, text = orrl("bench", "--policy", FIXTURES / "v1" / "paper-guarded.safetensors", *two)
    assert (status, "does not fit calm-3" in text, "Emergency" in text) == (0, True, True)
    ranked = [
        line.split()[0] for line in text.split("Costs are means.")[1].split("\n\n")[1].split("\n")
    ]
    assert ranked.index("yours:") < ranked.index("coordinator") < ranked.index("spt-u")
    for flags, message in (
        (["--policy", "learned", "--instance", "calm-3"], "fits no instance"),
        (["--policy", "atcs", "--policy", "best"], "one at a time"),
        (["--instance", "calm3"], "Did you mean 'calm-3'"),
        (["--policy", "runs/{instance}.safetensors"], "runs/paper.safetensors: no such"),
    ):
        status, text = orrl("bench", *flags)
        assert (status, message in text) == (2, True)


def test_no_shipped_policy_trained_on_a_generated_instance():
    generated = [load_instance(name).scenario for name in REFERENCE if name not in builtin_names()]
    trained = [package.load_policy(path).scenario for path in SHIPPED.glob("*.safetensors")]
    ours = {tuple(kind.duration.mean for kind in one.types.values()) for one in generated}
    theirs = {tuple(kind.duration.mean for kind in one.types.values()) for one in trained}
    for flags in runpy.run_path(str(ROOT / "experiments" / "make_general.py"))["SUITES"].values():
        words = flags.split()
        given = dict(zip(words[::2], words[1::2], strict=False))
        make = generate_paper_like if "--alike" in words else generate_suite
        for number in range(int(given["--count"])):
            keys = make(int(given.get("--seed", 0)), number, 2, int(given.get("--most-rooms", 40)))
            theirs.add(tuple(kind["duration"]["mean_minutes"] for kind in keys["types"].values()))
    assert (len(ours), len(theirs) > 1000, ours & theirs) == (10, True, set())


def test_the_version_is_the_same_everywhere_and_results_record_it(orrl, tmp_path):
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert cited["version"] == package.__version__
    assert orrl("--version")[1].startswith(f"orrl {package.__version__} (Ray 2.")
    package.evaluate("paper-tables", "spt-u", days=1, out=tmp_path / "out", report=False)
    about = json.loads(pq.read_schema(tmp_path / "out" / "days.parquet").metadata[b"orrl"])
    assert about["versions"] == {
        "orrl": package.__version__,
        "ray": ray.__version__,
        "torch": torch.__version__,
    }
