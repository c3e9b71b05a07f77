import numpy as np
import pytest
from hypothesis import given, settings

from orrl import InputError, check_schedule, evaluate, load_policy, load_scenario
from orrl.planning import day_source
from orrl.policies import play
from orrl.sim import Simulator
from orrl.sim.futures import FutureSource
from orrl.study.theory import solve_example
from tests.support import TOY, any_sources, fixed, hourly, rows_of
from tests.tables import fitting_tables


@pytest.mark.parametrize(("day", "base"), [("setups", "spt-u"), ("packing", "general")])
def test_it_reaches_the_exact_optimum_of_a_tiny_day(day, base, as_released):
    scenario, optimum, *_ = solve_example(day)
    rewards = evaluate(scenario, f"look:{base}", days=1, futures=2).summary()["reward"]
    assert rewards[f"look:{base}"] == optimum.reward > rewards["as-booked"]


def test_it_keeps_a_room_free_only_if_emergencies_are_likely_enough():
    def electives_done(rate):
        types = {
            "long": fixed("elective", 4, cases_a_day=1),
            "bleed": fixed("emergency", 1, 0, arrivals_per_hour=rate, unserved_cost=100),
        }
        results = evaluate(hourly(types, hours=4), "look:ne-lpt", days=20)
        return (results.cases.query("type == 'long'")["start"] == 0).mean()

    # Starting it at once earns no more than starting it last, and strands 3 x rate emergencies.
    assert (electives_done(1e-9), electives_done(0.2)) == (1, 0)


def test_it_repeats_from_a_seed_whichever_days_are_played_beside():
    source = day_source(load_scenario("paper-guarded"))
    days = source.draw(0, range(2))

    def starts(rows, seed):
        policy = load_policy("look:atcs", source.scenario, futures=8, seed=seed)
        return play(policy, source.suite, days.select(rows)).state.outcomes["start"][-1].tolist()

    assert starts([0, 1], 5) == starts([1], 5) != starts([1], 6)


@settings(max_examples=10)
@given(any_sources())
def test_its_days_obey_every_rule(source):
    played = play(
        load_policy("look:as-booked", source.scenario, futures=4),
        source.suite,
        source.draw(0, range(1)),
    )
    checked = check_schedule(source.scenario, rows_of(source.scenario, played))
    assert checked["reward"] == pytest.approx(played.rewards[0])


@pytest.mark.parametrize("name", ["hospital", "paper-guarded"])
def test_futures_drawn_at_noon_are_on_average_what_the_real_days_go_on_to_be(name):
    source = day_source(load_scenario(name))
    rule, days = load_policy("ne-lpt", name), source.draw(0, range(600))
    real = Simulator(source.suite, days)
    for _ in range(14):
        real.step(rule.choose(real))
    drawn = [
        FutureSource(source.scenario, day).draw(*real.arrays[:3], day, 2).play()
        for day in range(600)
    ]
    for simulator in (real, *drawn):
        rule.finish(simulator)

    def outcomes(played):
        cases, done = played.days.cases, played.state.outcomes["start"] >= 0
        came = (cases["type"] < len(source.suite.types)) & ~cases["cancelled"]
        sums = came, done, cases["duration"] * came, played.state.rooms["free_at"]
        return np.stack([values.sum(axis=1) for values in sums], axis=1)

    errors = np.array([outcomes(played).mean(axis=0) for played in drawn]) - outcomes(real)
    assert (np.abs(errors.mean(axis=0)) < 3.5 * errors.std(axis=0) / np.sqrt(600)).all()


def test_it_looks_over_a_user_s_function_and_yields_to_their_module_called_look(orrl, tmp_path):
    (tmp_path / "look.py").write_text("def first(seen, masks):\n    return masks.argmax(axis=1)\n")
    policies = "--policy", "look:first", "--policy", "look:look:first"
    status, text = orrl(
        "evaluate", "--scenario", TOY, *policies, "--futures", 2, "--days", 2, "--no-report"
    )
    assert status == 0, text
    rewards = dict(line.split()[:2] for line in fitting_tables(text)[0].splitlines()[-2:])
    assert float(rewards["look:first"]) <= 0 < float(rewards["look:look:first"])


@pytest.mark.parametrize(
    ("policy", "futures", "message"),
    [
        ("look:atsc", 8, "Did you mean 'atcs'"),
        ("look:", 8, "as in look:atcs"),
        ("look:look:atcs", 8, "write look: once"),
        ("look:atcs", 0, "futures: 0 is out of range"),
    ],
)
def test_bad_input_is_named(policy, futures, message):
    with pytest.raises(InputError, match=message):
        evaluate(TOY, policy, days=1, futures=futures)
