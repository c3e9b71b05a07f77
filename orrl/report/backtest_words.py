"""A backtest for a manager: what to do, what it is worth, and what it costs patients."""

import math
from collections.abc import Iterator

from orrl.calibration.backtest import Backtest
from orrl.calibration.replay.savings import SAVED, THE_PLAN, Option
from orrl.measures import MEASURES, Interval
from orrl.policies.rules import PROJECTED
from orrl.report.money import Money
from orrl.report.page import Table

LEAST_SAVING = 5  # minutes of overtime a day; rounding to slots can give less
CAUTIOUS = (
    "Overtime here leaves out the hours that a room stands empty until a call-out. "
    "Every patient has their operation, unless a column says otherwise. A case keeps the delay "
    "that it really had, wherever and whenever it is done. A patient who came after a gap of "
    "over two hours is not there any sooner, and a list's cases never run side by side unless "
    "the log shows that they had different surgeons. The last column takes the hopeful view "
    "instead: a case that is moved or brought forward leaves its delay behind, and finds its "
    "patient and a surgeon ready."
)
_PATIENTS = {
    "emergency_wait": "Emergency wait (min)",
    "urgent_wait": "Urgent wait (min)",
    "elective_wait": "Elective wait (min)",
    "electives_put_off": "Electives put off",
    "nonelectives_unserved": "Urgent cases not done",
    "moved": "Cases moved",
}


def in_minutes(test: Backtest, key: str, gain: Interval) -> Interval:
    scale = MEASURES[key].shown(test.results.scenario.day.slot_minutes)
    return Interval(*(end * scale for end in gain))


def change_text(test: Backtest, key: str, gain: Interval) -> str:
    return in_minutes(test, key, gain).text("+z,.0f" if MEASURES[key].is_time else "+z,.1f")


def actions(test: Backtest) -> dict[str, str]:
    """The options by key, in words. They are named beforehand, so none is picked for its luck."""
    results, words = test.results, {THE_PLAN: "Rearrange the lists the day before"}
    words[f"on the day: {results.coordinator}"] = "Use rules of thumb on the day"
    for name in (name for name in results.rules if name.startswith(PROJECTED)):
        words[f"on the day: {name}"] = "Choose each case by a projected day"
    for name in results.challengers:
        is_alone = len(results.challengers) == 1
        words[f"on the day: {name}"] = f"Follow {'the policy' if is_alone else name} on the day"
    return words


def _saved(test: Backtest, gain: Interval) -> Interval:
    mean, low, high = in_minutes(test, "overtime", gain)
    return Interval(-mean, -high, -low)


def _harms(test: Backtest, option: Option) -> list[str]:
    changes = {key: in_minutes(test, key, option.changes[key]) for key in _PATIENTS}
    waits = {"emergency_wait": "emergencies", "urgent_wait": "urgent cases"}
    left = {
        "electives_put_off": "electives are put off",
        "nonelectives_unserved": "urgent cases are not done",
    }
    return [
        *(
            f"{who} wait {changes[k].mean:.0f} minutes longer"
            for k, who in waits.items()
            if changes[k].mean >= 1
        ),
        *(
            f"{changes[k].mean * len(test.dates):,.0f} {what}"
            for k, what in left.items()
            if changes[k].mean > 0
        ),
    ]


def advised(test: Backtest) -> str | None:
    """The option that clearly saves most, unless it puts a patient off or delays emergencies."""

    def is_fair(option: Option) -> bool:
        left = option.changes["electives_put_off"], option.changes["nonelectives_unserved"]
        return not (any(one.mean > 0 for one in left) or option.changes["emergency_wait"].low > 0)

    options = {key: test.savings.options[key] for key in actions(test) if not test.doubts}
    saved = {k: _saved(test, one.changes[SAVED]) for k, one in options.items() if is_fair(one)}
    clear = [key for key, one in saved.items() if one.low > 0 and one.mean >= LEAST_SAVING]
    return max(clear, key=lambda key: saved[key].mean, default=None)


def worth(test: Backtest, key: str, money: Money | None) -> dict[str, float]:
    """Of that option, over all the replayed days."""
    option, days = test.savings.options[key], len(test.dates)
    minutes = _saved(test, option.changes[SAVED]).mean * days
    found = {"overtime_minutes": minutes, "cases_moved": option.changes["moved"].mean * days}
    return found | ({"money": money.of(overtime_minutes=minutes)} if money else {})


def _overtime_advice(test: Backtest, money: Money | None) -> Iterator[str]:
    if not (key := advised(test)):
        yield (
            "Keep running the lists as you do. No change that was tried would clearly have saved "
            f"{LEAST_SAVING} minutes of overtime a day without a cost to patients."
        )
        return
    option, total = test.savings.options[key], worth(test, key, money)
    saved, harms = _saved(test, option.changes[SAVED]), _harms(test, option)
    in_money = f", or {money.text(total['money'])}," if money else ""
    yield (
        f"{actions(test)[key]}. That would have saved {saved.text(',.0f')} minutes of overtime a "
        f"day: {total['overtime_minutes'] / 60:,.0f} hours"
        f"{in_money} over these {len(test.dates):,} "
        f"days. Every patient still has their operation, and {max(0, total['cases_moved']):,.0f} "
        "more change rooms."
    )
    if harms:
        yield f"Caution: it has a cost. On average, {', and '.join(harms)}."


def _times_advice(test: Backtest) -> Iterator[str]:
    ours, booked, shifted = (
        test.errors.get(f"{whose}start_error_minutes", math.nan)
        for whose in ("", "booked_", "shifted_")
    )
    if ours < 0.8 * booked:
        yield (
            f"Give patients the times that orrl plan forecasts. They missed the real time by "
            f"{ours:.0f} minutes on average, and the booked times by {booked:.0f}."
            + f" Simply adding the usual lateness to each booking missed by {shifted:.0f}."
            * (not math.isnan(shifted))
        )


def advice(test: Backtest, money: Money | None) -> list[str]:
    real, period = real_figures(test), f"{test.dates[0]} to {test.dates[-1]}"
    facts = f"From {period}, the suite did {len(test.real):,} cases on {len(test.dates):,} days"
    if not math.isnan(minutes := real["overtime_minutes"]):
        worked = real["worked_overtime_minutes"]
        facts += f", with {minutes:,.0f} minutes of overtime a day"
        if minutes - worked >= 1:
            facts += f". Without the waits for call-outs, {worked:,.0f} of them were worked"
        if money:
            facts += f", costing {money.text(money.of(overtime_minutes=worked * len(test.dates)))}"
    if test.doubts:
        return [
            "No saving is claimed from these days.",
            *(f"Warning: {d}" for d in test.doubts),
            f"{facts}.",
        ]
    return [*_overtime_advice(test, money), *_times_advice(test), f"{facts}."]


def real_figures(test: Backtest) -> dict[str, float]:
    """What happened, from the log alone. Overtime is a day's, over all rooms."""
    suite = test.match.real_suite if test.match else {}
    names = {"overtime": "overtime_minutes", "utilisation": "utilisation", "rooms": "rooms_in_use"}
    counts = {"days": len(test.dates), "cases": len(test.real)}
    found = {name: suite.get(key, math.nan) for key, name in names.items()}
    worked = found["overtime_minutes"] - suite.get("standby", 0)
    return counts | found | {"worked_overtime_minutes": worked}


def option_table(test: Backtest) -> Table:
    """A measure is left out if no option changes it. So is a wait from times that nobody booked."""
    options = [test.savings.options[key] for key in actions(test)]
    keys = [k for k in _PATIENTS if any(abs(one.changes[k].mean) > 0 for one in options)]
    keys = [k for k in keys if k != "elective_wait" or test.real["booked_start"].notna().any()]
    rows = [
        [
            words,
            change_text(test, "overtime", option.changes[SAVED]),
            *(change_text(test, k, option.changes[k]._replace(low=math.nan)) for k in keys),
            change_text(test, "overtime", option.hopeful_overtime),
        ]
        for key, words in actions(test).items()
        for option in [test.savings.options[key]]
    ]
    headings = [
        "Instead",
        "Overtime (min)",
        *map(_PATIENTS.__getitem__, keys),
        "Overtime, if hopeful",
    ]
    return Table("How an average day would have differed from what happened", headings, rows)
