import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from orrl import InputError, load_scenario, train
from orrl.evaluation.metrics import day_table
from orrl.measures.day import measure
from orrl.measures.played import Played, by_case
from orrl.planning import day_source
from orrl.sim import Simulator
from orrl.sim.suite import URGENT
from orrl.training.objective.limited import limited_by
from orrl.training.objective.limits import checked_limits, measured, parse_limits, unit_price
from orrl.training.objective.prices import Charges
from orrl.training.objective.settings import Job, Settings
from tests.support import RandomPolicy, fixed, hospitals, hourly

# Unhindered, the room does both electives first and earns 30, and the urgent case waits two hours.
# Taking it second costs 1 and it waits one hour. Taking it first costs 9.
QUEUE = hourly(
    {
        "first": fixed("elective", 1, cases_a_day=1, wait_cost_per_hour_squared=8),
        "second": fixed("elective", 1, cases_a_day=1, wait_cost_per_hour_squared=1),
        "urgent": fixed("urgent", 1, batch={"size": 1, "chance_a_day": 1}),
    },
    hours=3,
    plan=[
        {"room": 1, "start_minutes": 0, "type": "first"},
        {"room": 1, "start_minutes": 60, "type": "second"},
    ],
)
SMALL = (
    "days_per_iteration = 32\nminibatch = 32\nwidth = 16\nvalidate_every = 2\nvalidation_days = 2"
)


@pytest.fixture
def train_queue(shared_ray, orrl, tmp_path):
    (tmp_path / "small.toml").write_text(SMALL)
    keys = QUEUE.model_dump(mode="json", exclude_defaults=True)
    (tmp_path / "queue.toml").write_text(tomli_w.dumps(keys))
    usual = (
        "--scenario",
        "queue.toml",
        "--settings",
        "small.toml",
        "--num-workers",
        0,
        "--no-report",
    )
    return lambda *flags: orrl("train", *usual, "--out", "run", *flags)


def test_it_learns_the_best_policy_within_a_limit_and_says_what_that_cost(train_queue, tmp_path):
    status, text = train_queue("--view", "cases", "--limit", "urgent_wait=70", "--iterations", 50)
    assert status == 0, text
    assert next(line for line in text.splitlines() if line[:9] == "learned  ").split()[1] == "29.0"
    row = next(line for line in text.splitlines() if line.startswith("urgent_wait"))
    assert row.split()[2:7] == ["at", "most", "70", "60", "60"]
    assert "What the limits cost" in text
    ours, limit = (
        EventAccumulator(str(tmp_path / "run" / "tensorboard" / name)).Reload()
        for name in ("learned", "limit")
    )
    assert {point.value for point in limit.Scalars("limits/urgent_wait")} == {70}
    assert 60 in {point.value for point in ours.Scalars("limits/urgent_wait")}
    assert max(point.value for point in ours.Scalars("multipliers/urgent_wait")) > 0
    status, text = train_queue("--resume", "--limit", "urgent_wait=80")
    assert (status, "began with another limit" in text) == (2, True)


def test_it_learns_to_keep_a_limit_on_one_type_s_worst_days(train_queue, tmp_path):
    limit = "--limit", "urgent_wait@urgent:p90=70"
    status, text = train_queue(*limit, "--iterations", 50)
    assert (status, "needs 320 validation days" in text) == (2, True), text
    (tmp_path / "small.toml").write_text(SMALL.replace("days = 2", "days = 320"))
    status, text = train_queue(*limit, "--iterations", 50, "--view", "cases")
    assert status == 0, text
    row = next(line for line in text.splitlines() if line.startswith("urgent_wait@"))
    assert row.split()[2:7] == ["at", "most", "70", "60", "60"]


def test_a_tail_is_taken_at_the_bad_end_over_the_days_that_have_a_value():
    days = np.append(np.arange(1.0, 101), np.nan)
    names = "overtime", "overtime:p90", "overtime:cvar90", "first_cases_on_time:cvar90"
    assert [limited_by(name).over(days) for name in names] == pytest.approx([50.5, 90.1, 95.5, 5.5])


def test_a_type_s_measure_counts_its_cases_alone():
    source = day_source(QUEUE)
    played = Simulator(source.suite, source.draw(0, range(1)))
    for action in (3, 1, 0):  # the urgent case, then the first, and the second never
        played.step(np.array([action]))
    names = "electives_put_off@first", "electives_put_off@second", "elective_wait@first"
    assert list(measured(QUEUE, played, names).values()) == [0, 1, 60]


def test_validation_takes_the_days_that_a_tail_needs_unless_told_otherwise():
    job = Job(scenario=load_scenario("hospital"), limits={"emergency_wait:cvar99": 60})
    # 20 days in a hundredth of those that have an emergency, which 1 - exp(-0.96) of days do.
    assert job.validation_days(job.scenario) >= 2000 / (1 - np.exp(-0.96))


def test_limits_that_cannot_both_be_met_are_reported_with_the_nearest_value(train_queue, tmp_path):
    limits = "--limit", "urgent_wait=0", "--limit", "first_cases_on_time=100%"
    status, text = train_queue(*limits, "--iterations", 4, "--report")
    assert (status, ", not met" in text) == (2, True)
    assert "The limits were not met on validation days" in text.splitlines()[-1]
    assert "at the nearest, against a limit of" in text
    assert "The limits were not met" in (tmp_path / "run" / "report.html").read_text()


def test_python_warns_of_a_limit_that_nothing_met(shared_ray, tmp_path):
    late = hourly({"u": fixed("urgent", 3, 1e3, batch={"size": 1, "chance_a_day": 1})}, hours=1)
    limits = {"overtime": 0, "nonelectives_unserved": 0}
    with pytest.warns(UserWarning, match="not met on validation days"):
        train(late, out=tmp_path, num_workers=0, iterations=1, limits=limits, settings={"width": 8})


@settings(max_examples=10)
@given(hospitals())
def test_the_charges_of_a_day_add_up_to_its_measures(scenario):
    source, policy = day_source(scenario), RandomPolicy()
    played = Simulator(source.suite, source.draw(0, range(4)))
    names = "overtime", "electives_put_off", "moved", "nonelectives_unserved"
    kind = next(iter(scenario.types))
    names += "urgent_wait", "first_cases_on_time", "overtime:cvar90", f"electives_put_off@{kind}"
    charges = {name: Charges(source, played, Settings(), {name: 1}, {name: 120}) for name in names}
    totals, had_a_turn = {name: np.zeros(4) for name in names}, played.live
    while not played.done:
        playing, slots = played.live, played.state.progress["slot"][played.live]
        played.step(policy.choose(played))
        for name in names:
            totals[name][playing] += charges[name].since(playing, slots)
    starts = played.state.outcomes["start"]
    waits = np.where(starts < 0, scenario.slots, starts) - played.days.cases["arrival"]
    expected = day_table(scenario, played)
    expected["urgent_wait"] = (waits * (by_case(played, "urgency", -1) == URGENT)).sum(axis=1)
    expected["first_cases_on_time"] = measure(Played(played), ["late_first_cases"])[
        "late_first_cases"
    ]
    expected["overtime:cvar90"] = (expected["overtime"] - 1).clip(0)
    left = (played.days.cases["type"] == 0) & (starts < 0) & ~played.days.cases["cancelled"]
    expected[names[-1]] = left.sum(axis=1) * (scenario.types[kind].urgency == "elective")
    for name in names:
        counted = totals[name] / unit_price(name, 1, source.suite)
        assert counted[had_a_turn] == pytest.approx(expected[name][had_a_turn]), name


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["urgent_wiat=20"], "Did you mean 'urgent_wait'.*overtime, electives_put_off, moved"),
        (["happiness=3"], "urgent_wait, emergency_wait"),
        (["urgent_wait"], "urgent_wait=NUMBER"),
        (["urgent_wait=-1"], "0 or more"),
        (["urgent_wait=nan"], "0 or more"),
        (["first_cases_on_time=95"], "a share from 0 to 1"),
        (["moved=1", "moved=2"], "given twice"),
        (["emergency_wait=5"], "has no emergency cases"),
        (["overtime:p49=1"], "'p49' in overtime:p49 is not one of the choices.*from 50 to 99"),
        (["overtime:cvar100=1"], "from 50 to 99"),
        (["overtime:p99.5=1"], "from 50 to 99"),
        (["overtime:max=1"], "pNN for a percentile, or cvarNN"),
        (["moved@third=1"], "no elective type 'third'.*Choose from: first, second"),
        (["electives_put_off@urgent=1"], "Choose from: first, second"),
        (["overtime@first=1"], "belongs to rooms"),
        (["delay:P90@first=1", "delay@first:p90=2"], "delay@first:p90 is given twice"),
    ],
)
def test_a_bad_limit_is_named(texts, message):
    with pytest.raises(InputError, match=message):
        checked_limits(parse_limits(texts), [QUEUE])
