"""The audit's report: the largest losses first, then each table, which is also a CSV file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from orrl.calibration.audit import LOSSES, NOTABLE_LOSS, NOTABLE_MINUTES, Audit
from orrl.calibration.fit.periods import FEWEST_DAYS
from orrl.caselog.tables.times import to_date
from orrl.drawing.style import BLUE, GREY, INK, ORANGE, WIDTH, short, svg
from orrl.files import spreadsheet_csv, write_atomically
from orrl.measures.tally import ON_TIME_MINUTES
from orrl.report.figures import for_json, number
from orrl.report.money import Money
from orrl.report.page import Block, Chart, Heading, Table, Text, finding, write_page
from orrl.scenario.fields import clock_text, room_title
from orrl.scenario.provenance import LogReading

TARGET = 0.85  # NHS England's, for capped utilisation
# Each loss's name, its colour and hatching, and where to begin.
_LOSSES = {
    "empty_morning": ("Empty mornings", "#e4e6e9", "", "Check whether they were staffed"),
    "late_start": ("Late starts", ORANGE, "", "Look at what first cases wait for"),
    "gaps": (
        "Gaps between cases",
        "#dce9f5",
        "////",
        "Some turnover is needed, so look at the longest",
    ),
    "early_finish": (
        "Early finishes",
        GREY,
        "",
        "Book those lists fuller, or staff them for less long",
    ),
    "overrun": ("Overruns", "#7a1f3d", "", "Book those lists by forecast lengths, with orrl plan"),
}
_OF_CASES = {
    "cases": "Cases",
    "urgent_cases": "Urgent cases",
    "mean_length_minutes": "Mean length (min)",
    "over_booking_minutes": "Longer than booked (min)",
    "booking_miss_minutes": "Booking's miss (min)",
    "close_to_booking_share": f"Within {NOTABLE_MINUTES} min of booking",
    "after_booked_time_minutes": "Start after booked time (min)",
    "urgent_wait_minutes": "Median urgent wait (min)",
    "long_urgent_wait_minutes": "Nine in ten within (min)",
}
METHOD = (
    "A list is a room on a working day with a case in its hours. Capped utilisation is the time "
    "with a patient, within those hours, over those hours. Losses count only on lists that had "
    "an elective. Each is a mean over all those lists, and beside it is the share of them that "
    f"lost over {NOTABLE_MINUTES} minutes, or {ON_TIME_MINUTES} for a late start. A first case "
    "that is over two hours late, or is booked for later, leaves an empty morning. A call-out "
    "hours after the list has ended is no overrun."
)


def largest_losses(found: Audit) -> list[str]:
    hours = {key: found.whole.get(f"{key}_hours_a_week", math.nan) for key in LOSSES}
    keys = [key for key in LOSSES if hours[key] >= 0.05 and len(found.days) >= FEWEST_DAYS]
    return sorted(keys, key=lambda key: -hours[key])[:3]


def _loss_line(found: Audit, key: str, money: Money | None) -> str:
    name, _, _, advice = _LOSSES[key]
    hours, minutes, share = (
        found.whole[f"{key}_{part}"] for part in ("hours_a_week", "minutes", "share")
    )
    line = (
        f"{name} take {hours:,.1f} hours a week: {minutes:.0f} minutes on an average list, and "
        f"over {NOTABLE_LOSS[key]} on {share:.0%} of lists."
    )
    if money:
        total = 60 * hours * found.weeks
        cost = money.of(overtime_minutes=total) if key == "overrun" else money.of(total)
        line += f" Over the {found.weeks:,} weeks, that time cost {money.text(cost)}."
    if (rooms := found.tables.get("room")) is not None:
        worst = rooms[f"{key}_hours_a_week"]
        line += f" {room_title(worst.idxmax())} loses most, {worst.max():,.1f} hours."
    return f"{line} {advice}."


def findings(found: Audit, reading: LogReading, money: Money | None) -> Iterator[str]:
    whole = found.whole
    for place, key in enumerate(largest_losses(found), 1):
        yield f"{place}. {_loss_line(found, key, money)}"
    if names := found.half_used:
        yield (
            f"Caution: work in {', '.join(map(room_title, names))} nearly always begins or ends "
            "hours from the times given. If that time is not staffed, it is no loss. Give a room "
            f"its own hours, as in --hours '{names[0]}=08:00-12:30'."
        )
    if not found.hours:
        yield (
            "Caution: lost time cannot be told without dates, rooms and clock times, and this log "
            "lacks at least one of them. Here is what it does show."
        )
    elif len(found.days) < FEWEST_DAYS:
        yield (
            f"Caution: the log is too short to judge. It takes {FEWEST_DAYS} working days, and it "
            f"has {len(found.days)}."
        )
    dates = (
        f" and {len(found.days):,} working days, from {to_date(found.days[0])} to "
        f"{to_date(found.days[-1])}"
        if len(found.days)
        else ""
    )
    yield (
        f"The log has {whole['cases']:,.0f} cases{dates}. A case takes "
        f"{whole['mean_length_minutes']:.0f} minutes on average."
    )
    if found.hours:
        yield (
            f"Capped utilisation is {whole['capped_utilisation']:.1%}. NHS England's target is "
            f"{TARGET:.0%}."
        )
    if largest_losses(found):
        yield (
            "Not all lost time can be used. Counting only the gaps and early finishes that would "
            f"hold a usual case with its turnover ({found.a_case:.0f} minutes), there was room for "
            f"{whole['cases_that_would_fit'] / found.weeks:,.1f} more cases a week."
        )
    if not math.isnan(miss := whole["booking_miss_minutes"]):
        over = whole["over_booking_minutes"]
        yield (
            f"A booked length misses by {miss:.0f} minutes. Cases take {abs(over):.0f} minutes "
            f"{'longer' if over > 0 else 'less'} than booked, on average."
        )
    if not math.isnan(wait := whole["urgent_wait_minutes"]):
        yield (
            f"Half of the urgent cases were in the room within {wait:.0f} minutes of the request, "
            f"and nine in ten within {whole['long_urgent_wait_minutes']:.0f}."
        )
    elif whole["urgent_cases"]:
        yield "The log has no request times, so urgent cases' waits are unknown."
    if found.on_call:
        yield f"Cases often start at night in {', '.join(found.on_call)}, so those count as urgent."
    if found.hours and not (reading.opens and reading.closes):
        yield (
            "Caution: sessions' hours are inferred from when the rooms started and finished, which "
            "hides late starts and overruns. Give the real ones, as in --opens 08:00 --closes "
            "16:00."
        )


def _cell(key: str, value: float) -> str:
    is_share = key.endswith(("share", "utilisation")) and not math.isnan(value)
    return f"{value:.0%}" if is_share else number(value, 0)


def _label(by: str, name: str) -> str:
    return room_title(name) if by == "room" else name


def tables(found: Audit, by: str) -> Iterator[Table]:
    table, title = found.tables[by], "In all" if by == "suite" else f"By {by}"
    if found.hours:
        rows = [
            [
                _label(by, name),
                *(
                    _cell(key, row[key])
                    for key in ("lists", "capped_utilisation", "lists_with_electives")
                ),
                *(
                    "–"
                    if math.isnan(row[f"{k}_minutes"])
                    else f"{row[f'{k}_minutes']:,.0f} ({row[f'{k}_share']:.0%})"
                    for k in LOSSES
                ),
            ]
            for name, row in table.dropna(subset="lists").iterrows()
        ]
        headings = [
            by.capitalize(),
            "Lists",
            "Capped utilisation",
            "Lists with electives",
            *(_LOSSES[k][0] for k in LOSSES),
        ]
        yield Table(
            f"{title}: minutes lost on an average list, and the share of lists", headings, rows
        )
    keys = [key for key in _OF_CASES if table[key].any()]
    rows = [[_label(by, name), *(_cell(k, row[k]) for k in keys)] for name, row in table.iterrows()]
    yield Table(f"{title}: the cases", [by.capitalize(), *map(_OF_CASES.__getitem__, keys)], rows)


@svg
def _loss_bars(table: pd.DataFrame) -> Figure:
    table = table[
        table["lists_with_electives"] >= min(FEWEST_DAYS, table["lists_with_electives"].max())
    ]
    figure, left = Figure((WIDTH, 1.1 + 0.24 * len(table))), 0
    axes, names = figure.subplots(), [short(_label(table.index.name, name)) for name in table.index]
    for key, (label, colour, hatch, _) in _LOSSES.items():
        minutes = table[f"{key}_minutes"].to_numpy()
        axes.barh(
            range(len(table)),
            minutes,
            0.7,
            left,
            color=colour,
            hatch=hatch,
            ec=INK,
            lw=0.4,
            label=label,
        )
        left += minutes
    axes.set_yticks(range(len(table)), names)
    axes.set(ylim=(len(table) - 0.4, -0.6), xlabel="Minutes lost on an average list")
    figure.legend(loc="outside lower center", ncols=len(_LOSSES))
    return figure


@svg
def _by_month(table: pd.DataFrame) -> Figure:
    figure = Figure((WIDTH, 2.4))
    axes, is_timed = figure.subplots(), "capped_utilisation" in table
    axes.plot(
        list(table.index),
        table["capped_utilisation" if is_timed else "cases"],
        "o-",
        color=BLUE,
        ms=3,
    )
    axes.set(
        ylabel="Capped utilisation" if is_timed else "Cases", ylim=(0, 1 if is_timed else None)
    )
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    if is_timed:
        axes.axhline(TARGET, color=INK, ls="--", lw=0.8)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _blocks(found: Audit, reading: LogReading, money: Money | None) -> Iterator[Block]:
    yield Heading("The largest losses")
    yield from map(finding, findings(found, reading, money))
    for by, table in found.tables.items():
        yield Heading("The whole suite" if by == "suite" else f"By {by}")
        if by == "month":
            yield Chart(
                "Each month." + " The dashed line is the target." * bool(found.hours),
                _by_month(table),
            )
        elif by != "suite" and found.hours and table["gaps_minutes"].notna().any():
            yield Chart(
                f"Where each {by}'s time goes. One with hardly any lists is left out.",
                _loss_bars(table),
            )
        yield from tables(found, by)
    if found.hours:
        hours = "; ".join(
            f"{room_title(n)} {'–'.join(map(clock_text, h))}" for n, h in found.hours.items()
        )
        yield Heading("How it is measured")
        yield from (Text(METHOD, "note"), Text(f"The sessions' hours: {hours}.", "note"))


def summary(found: Audit, reading: LogReading, money: Money | None) -> dict[str, Any]:
    return {
        "capped_utilisation": None,
        **for_json(dict(found.whole)),
        "working_days": len(found.days),
        "weeks": found.weeks,
        "largest_losses": largest_losses(found),
        "findings": list(findings(found, reading, money)),
        **{
            f"by_{by}": {name: for_json(dict(row)) for name, row in table.iterrows()}
            for by, table in found.tables.items()
            if by != "suite"
        },
    }


def write_audit(folder: Path, found: Audit, reading: LogReading, money: Money | None) -> None:
    for by, table in found.tables.items():
        rows = ([name, *for_json(dict(row)).values()] for name, row in table.iterrows())
        write_atomically(folder / f"{by}.csv", spreadsheet_csv([[by, *table.columns], *rows]))
    footnote = "Every figure is from the log, and none is simulated."
    write_page(
        folder / "report.html",
        "Where the time goes",
        _blocks(found, reading, money),
        footnote,
        False,
    )
