import numpy as np
import pytest

from orrl import evaluate, load_policy
from orrl.evaluation.behaviour import Behaviour, daily_behaviour, wait_percentile
from orrl.evaluation.published import published_means
from orrl.evaluation.scores import score_table
from orrl.planning import day_source
from orrl.sim import Simulator
from tests.support import fixed, hourly

POLICIES = ["spt-u", "lpt-u", "ne-lpt", "e-lpt", "ne-spt", "pre-s", "marl"]


@pytest.mark.parametrize(
    ("subset", "averages", "marl"),
    [
        (
            "all",
            [0.52, 0.64, 0.70, 0.54, 0.60, 0.59, 0.81],
            [0.46, 0.93, 0.93, 0.77, 0.83, 0.75, 1],
        ),
        (
            "emergency",
            [0.49, 0.54, 0.62, 0.51, 0.61, 0.69, 0.73],
            [0.32, 0.92, 0.92, 0.88, 0.82, 0.40, 0.84],
        ),
        (
            "no_emergency",
            [0.58, 0.75, 0.77, 0.54, 0.61, 0.57, 0.87],
            [0.75, 0.97, 0.97, 0.72, 0.84, 0.84, 1],
        ),
    ],
)
def test_the_published_means_give_the_published_scores(subset, averages, marl):
    scores = score_table(published_means(subset))
    assert scores.loc[POLICIES, "average"].tolist() == pytest.approx(averages, abs=0.02)
    assert scores.loc["marl"].tolist()[:7] == pytest.approx(marl, abs=0.02)


def test_behaviour_on_a_day_worked_by_hand():
    types = {
        "long": fixed("elective", 3, cases_a_day=3),
        "short": fixed("elective", 1, cases_a_day=2),
    }
    source = day_source(hourly(types, rooms=2))
    day = Simulator(source.suite, source.draw(0, range(1)))
    for action in (
        1,
        2,
        1,
        1,
        2,
    ):  # room 1: long at 0 and 3; room 2: short at 0, long at 1, short at 4
        day.step([action])
    measured = daily_behaviour(day).iloc[0]
    assert measured["changeovers"] == 2
    assert measured["long_lead"] == pytest.approx(60 * (2 - 4 / 3))
    assert measured["long_together"] == pytest.approx(100 / 3)


def test_claims_are_judged_from_what_a_policy_does():
    shortest_first = load_policy("spt-u", "paper-tables")
    shortest_first.name = "mine"
    results = evaluate("paper-tables", shortest_first, days=300)
    measured = Behaviour(results)
    assert [claim.holds for claim in measured.claims("mine")][1:3] == [False, False]
    assert [claim.holds for claim in measured.claims("lpt-u")][1]

    played = results.sample["mine"]
    started = (played.days.cases["type"] == 7) & (played.state.outcomes["start"] >= 0)
    waits = 6 * (played.state.outcomes["start"] - played.days.cases["arrival"])[started]
    p90 = wait_percentile(played, 2)
    assert p90.low < p90.mean == np.percentile(waits, 90, method="inverted_cdf") < p90.high
