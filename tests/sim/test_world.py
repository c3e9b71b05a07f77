"""Days from one world, while plans and policies believe another."""

import json

import numpy as np
import pyarrow.parquet as pq
import pytest

from orrl import InputError, evaluate, load_scenario
from orrl.planning import day_source
from orrl.policies import load_policy
from orrl.scenario.world import World, load_shift
from orrl.sim import Simulator
from orrl.views import view_of
from tests.support import fixed, hourly

HOSPITAL = day_source(load_scenario("hospital"))
DOUBLED = {"lengths": 1.4, "spread": 2, "arrivals": 2, "cancellations": 2}


def shifted(source, **shift):
    return source.within(World(load_shift(shift)))


def suite_of(duration, **urgent):
    types = {
        "booked": fixed("elective", 1, cases_a_day=1, cancel_chance=0.1) | {"duration": duration},
        "urgent": fixed("urgent", 1, **urgent),
    }
    plan = [{"room": 1, "start_minutes": 0, "type": "booked"}]
    return hourly(types, plan=plan, day={"slot_minutes": 1})


@pytest.mark.parametrize("view", ["types", "cases"])
@pytest.mark.parametrize("name", ["paper", "hospital"])
def test_under_a_shift_the_first_observation_and_the_plan_are_the_unshifted_ones(name, view):
    source = day_source(load_scenario(name))
    both = [Simulator(s.suite, s.draw(3, range(60))) for s in (source, shifted(source, **DOUBLED))]
    booked = [days.days.cases[days.days.cases["planned_room"] >= 0] for days in both]
    for key in ("type", "reference", "planned_room", "surgeon", "scale"):
        assert np.array_equal(booked[0][key], booked[1][key])
    assert booked[1]["duration"].mean() > 1.3 * booked[0]["duration"].mean()

    def news_at_dawn(days):
        cases = days.days.cases
        has_come = (cases["arrival"] == 0) & (cases["type"] < len(source.suite.types))
        return (has_come & (cases["cancelled"] | (cases["planned_room"] < 0))).sum(axis=1)

    # On the other days a case has really come or cancelled by then, which a desk would see.
    quiet = news_at_dawn(both[0]) == news_at_dawn(both[1])
    usual, ours = (view_of(source.suite, view).observe(days) for days in both)
    assert quiet.sum() > 30
    assert np.array_equal(usual[quiet], ours[quiet])


@pytest.mark.parametrize(
    "duration",
    [
        {"law": "gamma", "mean_minutes": 90, "sd_minutes": 40},
        {"law": "lognormal", "mean_minutes": 90, "sd_minutes": 25},
        {"law": "empirical", "minutes": [50, 70, 90, 110, 130]},
    ],
)
@pytest.mark.parametrize(("lengths", "spread"), [(1.3, 1), (1, 0.5), (0.8, 1.8), (1, 0)])
def test_lengths_and_spread_scale_the_mean_and_the_deviation(duration, lengths, spread):
    source = day_source(suite_of(duration))
    usual, ours = (
        one.draw(0, range(20_000)).cases["duration"][:, 0]
        for one in (source, shifted(source, lengths=lengths, spread=spread))
    )
    assert ours.mean() == pytest.approx(lengths * usual.mean(), rel=0.015)
    assert ours.std() == pytest.approx(lengths * spread * usual.std(), rel=0.03)


def test_arrivals_batches_and_cancellations_come_that_many_times_as_often():
    law, batch = {"law": "fixed", "mean_minutes": 60}, {"size": 3, "chance_a_day": 0.5}
    singly = shifted(day_source(suite_of(law, arrivals_per_hour=1)), arrivals=6, cancellations=3)
    days = singly.draw(0, range(10_000))
    counts = days.queue[:, 2] - days.queue[:, 1]
    assert (counts.mean(), counts.var()) == pytest.approx((48, 48), rel=0.04)
    assert days.cases["cancelled"][:, 0].mean() == pytest.approx(0.3, abs=0.015)
    days = shifted(day_source(suite_of(law, batch=batch)), arrivals=2).draw(0, range(10_000))
    assert (days.queue[:, 2] == 4).mean() == pytest.approx(0.75, abs=0.015)


def test_a_range_gives_each_day_one_factor_whatever_is_drawn_with_it():
    types = {"a": fixed("elective", 100 / 60, cases_a_day=2)}
    source = shifted(day_source(hourly(types, day={"slot_minutes": 1})), lengths="0.8:1.3")
    first, second = source.draw(0, range(2000)).cases["duration"].T
    assert np.array_equal(first, second)
    assert np.percentile(first, [0, 50, 100]) == pytest.approx([81, 105, 130], abs=1.5)
    assert source.draw(0, range(70, 72)).cases["duration"][0, 0] == first[70]


def test_rules_are_tuned_and_look_ahead_draws_as_believed(tmp_path, monkeypatch):
    source = day_source(load_scenario("paper-guarded"))
    usual = load_policy("atcs", source).parameters
    monkeypatch.setenv("ORRL_CACHE", str(tmp_path))  # so that it is tuned afresh
    other = shifted(source, **DOUBLED)
    assert np.array_equal(load_policy("atcs", other).parameters, usual)
    days = Simulator(source.suite, source.draw(0, range(1)))
    decisions = [load_policy("look:atcs", one).decide(days) for one in (source, other)]
    assert decisions[0] == decisions[1]


def test_actual_gives_the_days_and_says_what_it_does_not_give(orrl, tmp_path):
    (tmp_path / "real.toml").write_text(
        'format_version = 1\nextends = "paper-tables"\ncosts.overtime_per_hour = 99\n'
        'name = "paper-tables"\n'
        'types.elective_minor.duration = { law = "fixed", mean_minutes = 60 }'
    )
    flags = "--scenario paper-tables --policy atcs --days 4 --no-report --out out"
    status, text = orrl("evaluate", *flags.split(), "--actual", "real.toml", "--shift", "lengths=2")
    assert status == 0, text
    assert "the chances of 'real.toml', and lengths at 2 times the expected" in text
    assert "also differs in costs.overtime_per_hour, where 'paper-tables' holds" in text
    table = pq.read_table(tmp_path / "out" / "cases.parquet")
    cases, about = table.to_pandas(), json.loads(table.schema.metadata[b"orrl"])
    assert set(cases[cases["type"] == "elective_minor"]["duration"]) == {20}
    assert (about["shift"], about["actual"]["name"]) == ({"lengths": [2, 2]}, "real.toml")


def test_a_world_that_is_the_scenario_changes_no_day():
    same = HOSPITAL.within(World(load_shift({"lengths": 1}), HOSPITAL.scenario))
    assert np.array_equal(same.draw(1, range(50)).cases, HOSPITAL.draw(1, range(50)).cases)
    (caution,) = evaluate("paper-tables", "atcs", days=1, shift="cancellations=2").cautions
    assert "has no cancellations" in caution


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"shift": ["length=2"]}, "Did you mean 'lengths'"),
        ({"shift": ["lengths"]}, "NAME=FACTOR"),
        ({"shift": ["lengths=1,2"]}, "write a factor as 1.2"),
        ({"shift": ["lengths=1.3:0.8"]}, "the lower first"),
        ({"shift": {"lengths": 0}}, "from 0.1 to 5"),
        ({"shift": {"arrivals": float("nan")}}, "out of range"),
        ({"shift": ["spread=1", "spread=2"]}, "given twice"),
        ({"actual": "paper"}, r"only 'hospital' has the rooms General 1.*'paper' has the types el"),
    ],
)
def test_a_bad_world_is_named(asked, message):
    with pytest.raises(InputError, match=message):
        evaluate("hospital", "atcs", days=1, **asked)
