"""From a policy to a rule card's text, with what the card keeps of it on test days."""

from collections.abc import Callable, Iterator

from orrl.calibration.fit.toml_text import TomlText
from orrl.evaluation.compare import compare
from orrl.evaluation.results import Results, named_rule
from orrl.policies import Policy
from orrl.policies.cards.card import FORMAT_VERSION, Card
from orrl.policies.cards.fit import ROUNDS, agreement, distilled
from orrl.policies.cards.terms import TERMS
from orrl.policies.look_ahead import base_of
from orrl.policies.rules import PROJECTED
from orrl.sim import DaySource

# Gains are counted from the best rule that makes no projection, since a card's terms may.
YARDSTICK = "atcs"
USUAL_CASES, USUAL_CASES_IF_SLOW = 250_000, 2000
MOST_CASES_A_ROUND = 40_000
STAGES = ROUNDS + 1


def usual_days(teacher: Policy, source: DaySource) -> int:
    cases = USUAL_CASES if base_of(teacher) is teacher else USUAL_CASES_IF_SLOW
    return min(4000, max(8, cases // source.scenario.most_cases))


def distill(
    teacher: Policy, source: DaySource, size: int, days: int, seed: int, done: Callable[[int], None]
) -> tuple[Card, Results]:
    """The card, with its measured figures, and both policies' results on `days` test days."""
    most_days = max(1, MOST_CASES_A_ROUND // source.scenario.most_cases)
    card = distilled(teacher, source, size, max(1, min(days // ROUNDS, most_days)), seed, done)
    name = "teacher" if teacher.name == card.name else teacher.name
    results = compare(source, {name: teacher, card.name: card}, days, seed)
    first_days = source.draw(seed, range(min(days, most_days)))
    same, turns = agreement(card, teacher, source.suite, first_days)
    theirs, ours = (results.gain(one, YARDSTICK) for one in (name, card.name))
    card.measured = {
        "teacher": name,
        "scenario": source.scenario.name,
        "test_days": days,
        "agreement": round(same / turns, 3) if turns else 1,
        **({"gain_kept": round(ours.mean / theirs.mean, 3)} if theirs.low > 0 else {}),
        "terms_digest": card.digest,
    }
    done(STAGES)
    return card, results


def findings(card: Card, results: Results) -> Iterator[str]:
    measured, teacher = card.measured, card.measured["teacher"]
    yield f"It agrees with {teacher} in {measured['agreement']:.0%} of the unforced choices."
    if "gain_kept" in measured:
        yield f"It keeps {measured['gain_kept']:.0%} of that policy's gain over {YARDSTICK}:"
    else:
        yield f"That policy has no clear gain over {YARDSTICK} for it to keep:"
    theirs, ours = (results.gain(one, YARDSTICK) for one in (teacher, card.name))
    yield f"the card gains {ours.text()} a day, and its teacher {theirs.text()}."
    over_rule = results.gain(card.name, named_rule(results.rules, PROJECTED))
    yield f"Against the rule {PROJECTED}, it gains {over_rule.text()}."
    means = results.scores[card.name].mean(), results.scores[teacher].mean()
    put_off = (mean["electives_put_off"] for mean in means)
    yield "It puts off {:.2f} electives a day, and its teacher {:.2f}.".format(*put_off)
    waits = [mean["emergency_wait"] * results.scenario.day.slot_minutes for mean in means]
    if waits[0] >= 0:
        yield "An emergency waits {:.1f} minutes, against {:.1f}.".format(*waits)


def card_text(card: Card, results: Results) -> str:
    text = TomlText()
    text.comment(
        "A rule card. When a room is free, add up these points for each case that it could start. "
        "Start the case with the most, or wait if every case is below 0. A guardrail, or a first "
        "case that is due, still comes first. up_to is the most of a measure that counts, above or "
        "below 0. A projection plays the rest of the day with expected times, which needs orrl."
    )
    text.set("format_version", FORMAT_VERSION)
    text.table("terms")
    for name, line in card.terms.items():
        text.comment(f"{TERMS[name].words}:")
        text.set(name, line.model_dump(exclude_none=True))
    about = " ".join(findings(card, results))
    text.table("measured", about=f"In simulation, before any edit. {about}")
    for key, value in card.measured.items():
        text.set(key, value)
    return str(text)
