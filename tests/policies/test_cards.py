import tomllib

import numpy as np
import pytest
from hypothesis import given, settings

from orrl import InputError, check_schedule, evaluate, load_policy, load_scenario
from orrl.planning import day_source
from orrl.policies import play
from orrl.policies.cards.card import Card, Line
from orrl.policies.cards.fit import agreement, distilled
from orrl.policies.cards.terms import TERMS, term_values
from orrl.sim import Simulator
from orrl.study.distill import distill
from orrl.views.cases import CasesView
from tests.support import FIXTURES, TOY, any_sources, fixed, hourly, rows_of

CARD = FIXTURES / "v1" / "card.toml"


def test_terms_are_in_minutes_and_in_reward():
    types = {
        "long": fixed("elective", 5, 30, cases_a_day=1, unserved_cost=4),
        "short": fixed("elective", 1, 6, cases_a_day=1),
    }
    plan = [
        {"room": 1, "start_minutes": 0, "type": "short"},
        {"room": 1, "start_minutes": 120, "type": "long"},
    ]
    source = day_source(hourly(types, hours=4, plan=plan, costs={"overtime_per_hour": 2}))
    seen, choices = CasesView().packed(Simulator(source.suite, source.draw(0, range(1))))
    row = choices.cases[0, 1:].tolist().index(0)
    values = dict(zip(TERMS, term_values(TERMS, seen, source.suite)[row], strict=True))
    expected = {"length": 300, "wait": -120, "time_to_spare": -60, "utility": 30}
    expected |= {"overtime_cost": 2, "worth": 30 + 4 - 2, "any_case": 1, "is_urgent": 0}
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_distilling_a_card_recovers_it():
    lines = {"any_case": Line(points=-1), "is_next_on_list": Line(points=2)}
    teacher = Card(lines | {"is_urgent": Line(points=3)})
    source = day_source(load_scenario("hospital"))
    card = distilled(teacher, source, 5, 30, 0, lambda done: None)
    same, turns = agreement(card, teacher, source.suite, source.draw(0, range(30)))
    assert {"is_next_on_list", "is_urgent"} < set(card.terms)
    assert same / turns > 0.98


def test_the_command_writes_one_page_whose_figures_are_the_card_s(orrl, tmp_path):
    status, text = orrl("distill", "general", "--terms", 12, "--days", 200, "--out", "c.toml")
    assert status == 0, text
    page = (tmp_path / "c.toml").read_text()
    stored, lines = tomllib.loads(page), page.splitlines()
    assert (len(stored["terms"]), len(lines) <= 50, max(map(len, lines)) <= 100) == (12, True, True)
    results = evaluate("hospital", ["general", "c.toml"], days=200)
    kept = results.gain("card", "atcs").mean / results.gain("general", "atcs").mean
    assert stored["measured"]["gain_kept"] == pytest.approx(kept, abs=1e-3)
    assert min(kept, stored["measured"]["agreement"]) > 0.7
    assert not results.cautions
    assert orrl("distill", "atcs", "--out", "c.toml")[0] == 2
    assert (tmp_path / "c.toml").read_text() == page


@settings(max_examples=10)
@given(any_sources())
def test_guardrails_bind_a_card_that_never_wants_to_start(source):
    played = play(Card({"any_case": Line(points=-1)}), source.suite, source.draw(0, range(1)))
    score = check_schedule(source.scenario, rows_of(source.scenario, played))
    assert score["reward"] == pytest.approx(played.rewards[0])


def test_a_version_1_card_earns_the_same_and_an_edit_is_pointed_out(tmp_path):
    results = evaluate("hospital", CARD, days=3)
    assert results.days["reward"].round(1).tolist() == [290.8, 384.9, 379.8]
    edited = tmp_path / "card.toml"
    edited.write_text(CARD.read_text().replace("{ points = 0.65 }", "9"))
    assert load_policy(edited).terms["is_urgent"].points == 9
    assert not results.cautions
    assert "has been edited" in evaluate(TOY, edited, days=2).cautions[0]
    edited.write_text(edited.read_text().replace("terms_digest", "# "))
    assert load_policy(edited).is_edited


def test_a_card_agrees_in_full_only_if_it_plays_the_test_days_alike():
    source = day_source(load_scenario("hospital"))
    card, results = distill(load_policy("atcs", "hospital"), source, 12, 4, 0, lambda stage: None)
    assert not results.scores["card"]["reward"].equals(results.scores["atcs"]["reward"])
    assert card.measured["agreement"] < 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_card_as_notepad_saves_it_is_the_same_card(encoding, tmp_path):
    saved = tmp_path / "Card.TOML.txt"
    text = CARD.read_text().replace("is_urgent", "Is_Urgent").replace("\n", "\r\n")
    saved.write_bytes(text.encode(encoding))
    assert load_policy(saved).terms == load_policy(CARD).terms


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("is_urgent", "is_urgnt", "no term 'is_urgnt'. Did you mean 'is_urgent'"),
        ("surgeon_overrun", "consultant_overrunning", "Did you mean '.*overrun'"),
        ("points = 2.5", 'points = "a lot"', "is_next_on_list.points: should be a valid number"),
        ("points = 2.5", "points = nan", "is_next_on_list.points"),
        ("up_to = 65", "up_to = -1", "wait.up_to: should be greater than 0"),
        ("up_to = 65", "upto = 65", "Did you mean 'up_to'"),
        ('"df35162a"', '"df35162a"\nis_move = 2', "'is_move' would count for nothing here"),
        ("[terms]", "[terms]\n[measured.old]", "needs at least one term"),
        ("[terms]", "[terms]\nworth = 1", "Each key may appear only once"),
        ("points = 2.5", "points = \N{MINUS SIGN}2.5", "a minus sign is a hyphen"),
        ("[terms]", "[types]", "not a rule card"),
        ("version = 1", "version = 2", "newer orrl"),
    ],
)
def test_a_badly_edited_card_is_refused_with_the_cause(old, new, message, tmp_path):
    (tmp_path / "card.toml").write_text(CARD.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_policy(tmp_path / "card.toml")


def test_a_trained_policy_s_file_may_still_be_called_toml(tmp_path):
    (tmp_path / "p.toml").write_bytes((FIXTURES / "v1" / "run" / "policy.safetensors").read_bytes())
    assert np.isfinite(load_policy(tmp_path / "p.toml").weights["head.bias"]).all()
