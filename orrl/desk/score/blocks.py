"""A scorecard in words and tables, for a terminal and for a page."""

from collections.abc import Iterator

from orrl.desk.score.card import Scorecard
from orrl.desk.score.drift import FEWEST_DAYS
from orrl.desk.score.following import Change
from orrl.desk.score.hits import AT_DAWN, WHEELS_IN
from orrl.report.page import Block, Heading, Table, Text

_WARNINGS = {
    "overrun": "A room will run over",
    "put_off": "A case will not be done today",
    "emergency": "An emergency will miss its target",
}
_CHANGES = {
    "overtime_minutes": "Overtime worked, minutes a day",
    "emergency_wait_minutes": "An emergency's wait, minutes",
    "urgent_wait_minutes": "An urgent case's wait, minutes",
    "elective_wait_minutes": "An elective's wait, minutes",
    "electives_put_off": "Electives put off a day",
    "cases_moved": "Cases moved a day",
}


def _forecasts(card: Scorecard) -> Iterator[Block]:
    yield Heading("Forecasts")
    if not card.forecasts:
        yield Text("No forecast was recorded for a case that was then done.")
        return
    for one in (one for one in card.forecasts if (one.of, one.made) == (WHEELS_IN, AT_DAWN)):
        yield Text(
            f"When the day began, the forecast of a wheels-in was out by {one.error_minutes:.0f} "
            f"minutes on average, and the booking by {one.booked_error_minutes:.0f}. Its ranges "
            f"held {one.range_held:.0%} of them, and should hold 80%.",
            "answer",
        )
    rows = [
        {
            "What, and when": f"{one.of.capitalize()}, {one.made}",
            "Forecasts": f"{one.forecasts:,}",
            "The desk": f"{one.error_minutes:.1f}",
            "The booking": f"{one.booked_error_minutes:.1f}",
            "Shifted booking": f"{one.shifted_error_minutes:.1f}",
            "Range held": f"{one.range_held:.0%}",
        }
        for one in card.forecasts
    ]
    yield Table.of("Mean error in minutes", rows, ())
    yield Text("The shifted booking is the booked time plus how late its room was running.", "note")


def _warnings(card: Scorecard) -> Iterator[Block]:
    yield Heading("Warnings")
    rows = [
        {
            "Warning": _WARNINGS[one.kind],
            "Given": f"{one.given:,}",
            "Came true": f"{one.came_true:,}",
            "Minutes early": "–" if (early := one.median_minutes_early) is None else f"{early:.0f}",
            "Not warned of": f"{one.missed:,}",
        }
        for one in card.warnings
    ]
    yield Table.of("Each counts once a day, from when it was first given", rows, ())
    yield Text("A warning that staff saw and acted on may not come true for that reason.", "note")


def _change(change: Change) -> str:
    if change.mean is None or change.low is None:
        return "–"
    return f"{change.mean:+.1f} ({change.low:+.1f} to {change.high:+.1f})"


def _verdict(changes: dict[str, Change]) -> str:
    overtime = changes["overtime_minutes"]
    effect = "would have made no clear difference to overtime"
    if (overtime.low or 0) > 0 or (overtime.high or 0) < 0:
        mean = overtime.mean or 0
        way = "added" if mean > 0 else "saved"
        effect = f"would have {way} {abs(mean):.0f} minutes of overtime a day"
    costs = [
        f"{who} would have waited {changes[key].mean:.0f} minutes longer"
        for key, who in (
            ("emergency_wait_minutes", "an emergency"),
            ("urgent_wait_minutes", "an urgent case"),
        )
        if (changes[key].mean or 0) >= 0.5
    ]
    return f"Following the advice {effect}{''.join(f', and {cost}' for cost in costs)}."


def _advice(card: Scorecard) -> Iterator[Block]:
    yield Heading("Advice")
    for one in card.agreement:
        share = (
            f"{one.as_advised:,} of {one.choices:,} choices ({one.as_advised / one.choices:.0%})"
        )
        if one.was_shown:
            yield Text(f"Staff followed the advice that they were shown in {share}.", "answer")
            continue
        yield Text(
            f"Without seeing it, staff did what the desk would have advised in {share}. It would "
            f"have kept the room waiting in {one.advised_to_wait:,}. They took the next case on "
            f"the room's list in {(one.next_on_list or 0) / one.choices:.0%}.",
            "answer",
        )
    if not card.agreement:
        yield Text("No start was compared with any advice.")
    if card.reasons:
        rows = [[reason, f"{count:,}"] for reason, count in card.reasons.items()]
        yield Table("Why advice was turned down", ["Reason", "Times"], rows)
    replay = card.following
    if replay.doubts:
        yield Text(f"What following it would have changed is not known. {' '.join(replay.doubts)}")
        return
    yield Text(_verdict(replay.advice), "answer")
    yield Table(
        f"The change from what happened, in a replay of {replay.days} days, with its 95% interval",
        ["Measure", "Following the advice", "Each room runs its list"],
        [
            [words, _change(replay.advice[key]), _change(replay.lists_as_they_stand[key])]
            for key, words in _CHANGES.items()
        ],
    )
    yield Text(
        f"The replay is a simulation. It plays the policy {card.policy} without look-ahead, holds "
        "or pins, on the cases that were done. Each keeps its real length and the delay before it.",
        "note",
    )


def _staleness(card: Scorecard) -> Iterator[Block]:
    yield Heading("The model")
    if not card.drift:
        yield Text(f"It takes {FEWEST_DAYS} working days to tell whether the scenario still fits.")
        return
    verdict = "has gone stale" if card.is_stale else "still fits, as far as these days can tell"
    yield Text(f"The scenario {card.scenario} {verdict}.", "warning" if card.is_stale else "answer")
    for one in card.drift:
        yield Text(f"{one.text}{' That is beyond chance.' * one.is_stale}")
    if card.is_stale:
        yield Text(
            "These two commands calibrate it again, on the desk's own cases. Check its rooms and "
            "costs before you use it:"
        )
        yield from (Text(f"  {command}", "command") for command in card.calibrate_again)


def title(card: Scorecard) -> str:
    return f"Scorecard for {card.first} to {card.last}" if card.days else "Scorecard"


def blocks(card: Scorecard) -> Iterator[Block]:
    if not card.days:
        yield Text("The desk has no entry on these days.")
        return
    for part in (_forecasts, _warnings, _advice, _staleness):
        yield from part(card)
