"""An estimate as a scenario file for a person to read and edit."""

from collections.abc import Sequence

import numpy as np

from orrl.calibration.estimate import SLOT, Estimate
from orrl.calibration.toml_text import TomlText
from orrl.scenario import URGENCIES
from orrl.scenario.model import FORMAT_VERSION
from orrl.scenario.provenance import LogReading
from orrl.sim.suite import ELECTIVE

# No log can tell these. They are those of the built-in hospital.
HOUR_WORTH, OVERTIME_HOUR, MOVED_CASE = 10, 17.5, 0.5
UNSERVED_SHARE, WAIT_COST = (0.5, 2, 10), (0.3, 0.8, 30)  # for each urgency
TARGETS = {"urgent": (240, 180), "emergency": (45, 0)}  # minutes; and when the guardrail acts
WEIGHTS_ASSUMED = (
    f"The reward's weights are not from the log: an hour of surgery earns {HOUR_WORTH}, and one of "
    f"overtime costs {OVERTIME_HOUR}. Waits, moves and cases left over have the costs in the file."
)


def _clock(minutes: int) -> str:
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def _suite(text: TomlText, estimate: Estimate) -> None:
    names, (begins, ends) = np.array(list(estimate.rules)), estimate.hours
    text.table("day")
    text.set("start", _clock(begins))
    text.set("length_minutes", ends - begins)
    text.set("slot_minutes", SLOT)
    text.set("ready_minutes_before", estimate.ready_minutes, "how early an elective can start")
    text.table("lists", about="Each day's list is drawn from the types' cases_a_day.")
    text.set("size_sd", round(estimate.list_size_sd, 2), "how much the number of electives varies")
    text.set("mix_variation", round(estimate.mix_variation, 2), "0 keeps to the mix, 1 is random")
    text.table("costs", about="Assumed. Set them to what your suite would pay.")
    text.set("overtime_per_hour", OVERTIME_HOUR, f"a regular hour earns {HOUR_WORTH}")
    text.set("moved_case", MOVED_CASE, "for a case done in another room than planned")
    present = {URGENCIES[rule.urgency] for rule in estimate.rules.values()}
    if present - {"elective"}:
        text.table("targets", about="Assumed. After force_after_minutes, a free room must take it.")
    for urgency, (minutes, forced) in TARGETS.items():
        if urgency in present:
            text.set(urgency, {"minutes": minutes, "force_after_minutes": forced})
    text.table("rooms", about="No case starts after a room closes. Without types, it takes all.")
    for (room, hours), takes in zip(estimate.room_hours.items(), estimate.allowed, strict=True):
        entry: dict = {"opens": _clock(hours.opens), "closes": _clock(min(hours.closes, ends))}
        text.set(room, entry | ({} if takes.all() else {"types": names[takes].tolist()}))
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
        f"The law's distribution is at most {fit.distance:.0%} from the log's.",
    )
    text.set("urgency", URGENCIES[rule.urgency])
    text.set("in_log", rule.in_log.model_dump(exclude_defaults=True))
    text.set("duration", fit.duration.model_dump(exclude_none=True))
    if fit.booked_minutes:
        text.set(
            "booked_minutes", fit.booked_minutes, "a case booked for twice this takes twice as long"
        )
        text.set("booked_spread", fit.booked_spread)
    text.set("turnover_minutes", estimate.turnovers[number])
    if rule.urgency == ELECTIVE:
        text.set("cases_a_day", round(estimate.daily[number], 3))
    else:
        rates = {
            _clock(at): round(rate, 4) for at, rate in estimate.hourly_arrivals(number).items()
        }
        text.set("arrivals_per_hour", rates if len(rates) > 1 else next(iter(rates.values())))
    utility = HOUR_WORTH * fit.duration.mean / 60
    text.set("utility", round(utility, 1), "assumed, as are the next two")
    text.set("unserved_cost", round(utility * UNSERVED_SHARE[rule.urgency], 1))
    text.set("wait_cost_per_hour_squared", WAIT_COST[rule.urgency])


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
    text.table("log", about="For orrl backtest: how the log was read, and the days not used here.")
    for key, value in reading.model_dump(exclude_defaults=True).items():
        text.set(key, value)
    return str(text)
