"""The waiting list's cases that fit a planned day, each with the risk that it adds."""

import math
from collections.abc import Iterator

from orrl.planning.fill import ADDED_RISK, Filled, Offer
from orrl.planning.tomorrow import PlannedDay
from orrl.report.page import Block, Heading, Table, Text
from orrl.report.plan_words import MOST_NAMED

# The columns of the offers' CSV file, with their headings and forms in print.
COLUMNS = {
    "case": ("Case", ""),
    "type": ("Type", ""),
    "surgeon": ("Surgeon", ""),
    "room": ("Room", ""),
    "start": ("Time", ""),
    "chance_put_off": ("Its chance of being put off", ".0%"),
    "added_chance_put_off": ("Added risk to a booked case", "+z.1%"),
    "added_overtime_minutes": ("Added overtime (min)", "+z.0f"),
    "added_emergency_wait_minutes": ("Added emergency wait (min)", "+z.1f"),
}


def _row(day: PlannedDay, offer: Offer) -> list[object]:
    scenario, before, after = day.scenario, offer.without.totals, offer.with_it.totals
    minutes = after.overtime - before.overtime, after.emergency_wait - before.emergency_wait
    return [
        offer.case.label,
        list(scenario.types)[offer.case.type],
        offer.surgeon,
        scenario.room_names[offer.spot.room],
        scenario.clock(offer.spot.start + offer.spot.setup),
        *(round(float(chance), 3) for chance in (offer.with_it.risk[-1], offer.added_risk)),
        *(
            0 if math.isnan(slots) else round(slots * scenario.day.slot_minutes, 1)
            for slots in minutes
        ),
    ]


def offer_rows(day: PlannedDay, filled: Filled) -> list[list[object]]:
    return [list(COLUMNS), *(_row(day, offer) for offer in filled.offers)]


def offer_blocks(day: PlannedDay, filled: Filled) -> Iterator[Block]:
    yield Heading("From the waiting list")
    if filled.offers:
        yield Text(
            f"{len(filled.offers)} of its cases fit, alone or all together. No booked case moves, "
            f"and none has its chance of being put off raised by more than {ADDED_RISK:.0%}. They "
            "are offers, and are not in the plan.",
            "answer",
        )
        headings, forms = zip(*COLUMNS.values(), strict=True)
        rows = [list(map(format, row, forms)) for row in offer_rows(day, filled)[1:]]
        yield Table("Each offer's risk, once those above it are taken", headings, rows)
        present = {case.surgeon for case in day.table.problem.listed} - {-1}
        unsure = [one.case.label for one in filled.offers if one.case.surgeon not in present]
        if unsure and present:
            yield Text(
                f"Check that the surgeon is free for {', '.join(unsure)}. They have no booked case "
                "that day, or the scenario does not follow them."
            )
    elif filled.too_risky or filled.without_a_gap:
        yield Text("None of its cases fits without a risk to those already booked.", "answer")
    else:
        yield Text("Every case on it is booked already.", "answer")
    for lead, cases in (
        ("These have a gap, but at too great a risk", filled.too_risky),
        ("No gap fits these, at a time when their surgeon is free", filled.without_a_gap),
    ):
        if cases:
            more = f" and {len(cases) - MOST_NAMED} more" * (len(cases) > MOST_NAMED)
            yield Text(f"{lead}: {', '.join(cases[:MOST_NAMED])}{more}.")
    if filled.untried:
        yield Text(
            f"The last {filled.untried:,} cases were not tried. Put the most pressing first."
        )
