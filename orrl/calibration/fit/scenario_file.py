"""An estimate as a scenario file for a person to read and edit."""

from collections.abc import Sequence

import numpy as np

from orrl.calibration.fit.durations import ASSUMED_SPREAD
from orrl.calibration.fit.estimate import Estimate
from orrl.calibration.fit.layout import SLOT
from orrl.calibration.fit.toml_text import TomlText
from orrl.scenario import URGENCIES
from orrl.scenario.fields import clock_text
from orrl.scenario.model import FORMAT_VERSION
from orrl.scenario.provenance import LogReading
from orrl.scenario.sections import WEEKDAYS
from orrl.sim import ELECTIVE

# No log can tell these. They are those of the built-in hospital.
HOUR_WORTH, OVERTIME_HOUR, MOVED_CASE = 10, 17.5, 0.5
UNSERVED_SHARE, WAIT_COST = (0.5, 2, 10), (0.3, 0.8, 30)  # for each urgency
TARGETS = {"urgent": (240, 180), "emergency": (45, 0)}  # minutes; and when the guardrail acts
WEIGHTS_ASSUMED = (
    f"The reward's weights are not from the log: an hour of surgery earns {HOUR_WORTH}, and one of "
    f"overtime costs {OVERTIME_HOUR}. Waits, moves and cases left over have the costs in the file."
)


def _unseen_urgencies(estimate: Estimate) -> dict[int, str]:
    """Each urgency that the log lacks, with a name for its type."""
    seen, taken = {r.urgency for r in estimate.rules.values()}, {*map(str.casefold, estimate.rules)}
    return {
        level: f"{name} arrival" if name in taken else name
        for level, name in enumerate(URGENCIES)
        if level != ELECTIVE and level not in seen
    }


def _weekdays(text: TomlText, estimate: Estimate) -> None:
    about = "shut names the rooms that are not usually staffed."
    for place, (day, rooms) in enumerate(estimate.shut.items()):
        text.table("weekdays", WEEKDAYS[day], about="" if place else about)
        if rooms:
            text.set("shut", rooms)


def _habits(text: TomlText, estimate: Estimate) -> None:
    about = "Minutes by which a room's first and later cases come in later than usual."
    for place, (room, delays) in enumerate(estimate.delays.items()):
        text.table("delays", room, about="" if place else about)
        for key, minutes in delays.items():
            text.set(key, minutes)
    about = "The log's own lists, without their dates. Each made-up day has one of them."
    for place, day in enumerate(estimate.logged):
        text.table("lists", "logged", about="" if place else about, is_one_of_many=True)
        text.set("weekday", day["weekday"])
        text.set_rows("sessions", day["sessions"])


def _suite(text: TomlText, estimate: Estimate) -> None:
    names, layout = np.array(list(estimate.rules)), estimate.layout
    begins, ends = layout.day
    text.table("day")
    text.set("start", clock_text(begins))
    text.set("length_minutes", ends - begins)
    text.set("slot_minutes", SLOT)
    text.set("ready_minutes_before", estimate.ready_minutes, "how early an elective can start")
    if minutes := estimate.first_case_delay:
        text.set("first_case_delay_minutes", minutes, "until a room's first wheels-in, on average")
    if estimate.logged:
        text.table("lists", about="They are at the end of this file. cases_a_day scales them.")
    else:
        text.table("lists", about="Each day's list is drawn from the types' cases_a_day.")
        text.set("size_sd", round(estimate.list_size_sd, 2), "how much the number of cases varies")
    text.table("costs", about="Assumed. Set them to what your suite would pay.")
    text.set("overtime_per_hour", OVERTIME_HOUR, f"a regular hour earns {HOUR_WORTH}")
    text.set("moved_case", MOVED_CASE, "for a case done in another room than planned")
    text.table(
        "targets", about="Assumed. After force_after_minutes, a free room must take the case."
    )
    for urgency, (minutes, forced) in TARGETS.items():
        text.set(urgency, {"minutes": minutes, "force_after_minutes": forced})
    text.table(
        "rooms",
        about="Overtime counts from when a room closes, and no case starts later unless it has "
        "starts_until. A room without types takes every type.",
    )
    for (room, hours), takes in zip(layout.hours.items(), layout.allowed, strict=True):
        closes = min(hours.closes, ends)
        entry: dict = {"opens": clock_text(hours.opens), "closes": clock_text(closes)}
        if (last := min(layout.last_starts[room], ends)) > hours.closes:
            entry["starts_until"] = clock_text(last)
        if not takes.all():
            entry["types"] = [*names[takes].tolist(), *_unseen_urgencies(estimate).values()]
        text.set(room, entry)
    _weekdays(text, estimate)
    if estimate.surgeons:
        text.table("surgeons", about="Pseudonyms. presence is the share of days with a list.")
    for name, cases in estimate.surgeons.items():
        counts = cases["type"].value_counts().sort_index()
        types = names[counts.index[counts >= min(2, counts.max())]].tolist()
        presence = cases["day"].nunique() / len(estimate.days) if len(estimate.days) else 1.0
        entry = {"types": types, "presence": round(presence, 3)}
        text.set(name, entry, f"{len(cases):,} cases")


def _type(text: TomlText, estimate: Estimate, number: int, name: str) -> None:
    rule, fit = estimate.rules[name], estimate.fits[number]
    text.table(
        "types",
        name,
        about=f"{estimate.counts[number]:,} cases, of {fit.duration.mean:.0f} minutes on average. "
        f"The fitted distribution differs from the log's by at most {fit.distance:.0%}.",
    )
    text.set("urgency", URGENCIES[rule.urgency])
    in_log = rule.in_log.model_dump(exclude_defaults=True)
    if estimate.cases["forecast"].notna().any():
        in_log["mean_minutes"] = round(fit.duration.mean, 2)
    text.set("in_log", in_log)
    text.set("duration", fit.duration.model_dump(exclude_none=True))
    if fit.booked_minutes:
        about = "a case booked for twice this takes twice as long"
        text.set("booked_minutes", fit.booked_minutes, about)
    if fit.booked_spread:
        text.set("booked_spread", fit.booked_spread)
    text.set("turnover_minutes", estimate.turnovers[number])
    if rule.urgency == ELECTIVE:
        text.set("cases_a_day", round(estimate.daily[number], 3))
    else:
        text.set("arrivals_per_hour", estimate.hourly_arrivals(number))
        if estimate.logged and (patience := estimate.patience(number)) is not None:
            text.set("patience_minutes", patience, "its longest wait for its usual room")
    _weights(text, rule.urgency, fit.duration.mean)


def _unseen_type(text: TomlText, estimate: Estimate, urgency: int, name: str) -> None:
    about = (
        "The log has no such cases, so none arrives in a simulation. The type is here so that the "
        "desk can record one. Its length is assumed."
    )
    mean = max(1, round(estimate.cases["duration"].mean()))
    text.table("types", name, about=about)
    text.set("urgency", URGENCIES[urgency])
    text.set("in_log", {})
    text.set("duration", {"mean_minutes": mean, "sd_minutes": round(ASSUMED_SPREAD * mean, 1)})
    text.set("turnover_minutes", int(np.median(estimate.turnovers)))
    text.set("arrivals_per_hour", 0)
    _weights(text, urgency, mean)


def _weights(text: TomlText, urgency: int, minutes: float) -> None:
    utility = HOUR_WORTH * minutes / 60
    text.set("utility", round(utility, 1), "assumed, as are the next two")
    text.set("unserved_cost", round(utility * UNSERVED_SHARE[urgency], 1))
    text.set("wait_cost_per_hour_squared", WAIT_COST[urgency])


def scenario_text(
    estimate: Estimate,
    reading: LogReading,
    basis: str,
    warnings: Sequence[str],
    assumptions: Sequence[str],
) -> str:
    text = TomlText()
    text.comment(f"Made by orrl calibrate. {basis} Edit it freely.")
    for title, lines in (("Warnings:", warnings), ("Assumptions:", assumptions)):
        if lines:
            text.comment("")
            text.comment(title)
        for line in lines:
            text.comment(line, bullet=True)
    text.set("format_version", FORMAT_VERSION)
    text.set("description", f"Calibrated from {len(estimate.cases):,} logged cases.")
    _suite(text, estimate)
    for number, name in enumerate(estimate.rules):
        _type(text, estimate, number, name)
    for urgency, name in _unseen_urgencies(estimate).items():
        _unseen_type(text, estimate, urgency, name)
    text.table(
        "log", about="How to read this hospital's logs and lists, and which days were held out."
    )
    for key, value in reading.model_dump(exclude_defaults=True).items():
        text.set(key, value)
    _habits(text, estimate)
    return str(text)
