"""What each change would cost and buy, for a manager."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orrl.files import spreadsheet_csv, write_atomically
from orrl.measures import Interval
from orrl.policies.rules import AS_BOOKED
from orrl.report.charts import intervals
from orrl.report.figures import for_json
from orrl.report.money import Money
from orrl.report.page import Block, Chart, Heading, Table, Text, finding, write_page
from orrl.study.what_if.outcomes import WhatIf

SIDE_BY_SIDE = 4  # changes, in a table that fits a page
ROWS = {
    "staffed": ("Staffed minutes", ",.0f"),
    "worked_overtime": ("Minutes of overtime", ",.0f"),
    "electives_served": ("Electives done", ",.1f"),
    "cases_in_new_rooms": ("Cases in new rooms", ",.1f"),
    "electives_put_off": ("Electives put off", ",.2f"),
    "nonelectives": ("Urgent cases that come", ",.1f"),
    "nonelectives_unserved": ("Urgent cases not done", ",.2f"),
    "emergency_wait": ("An emergency's wait (min)", ",.0f"),
    "urgent_wait": ("An urgent case's wait (min)", ",.0f"),
    "elective_wait": ("An elective's wait (min)", ",.0f"),
    "utilisation": ("Utilisation", ".1%"),
}
# What patients gain or lose: how to say it, and the least that is worth saying.
_PATIENTS = {
    "electives_put_off": ("{:,.0f} {} electives are put off a year", 0.02),
    "nonelectives_unserved": (
        "{:,.0f} {} urgent cases a year are not done on their day",
        0.005,
    ),
    "emergency_wait": ("an emergency waits {:,.0f} min {}", 1),
    "urgent_wait": ("an urgent case waits {:,.0f} min {}", 1),
}


def _cost(found: WhatIf, name: str, money: Money | None) -> Interval:
    """Of a year's staffed time and overtime: in money, or else in hours."""
    hour, overtime = (money.hour, money.overtime_hour) if money else (1, 1)
    return found.change(
        name, staffed=hour * found.year / 60, worked_overtime=overtime * found.year / 60
    )


def _for_patients(found: WhatIf, name: str) -> tuple[list[str], list[str]]:
    """What clearly gets better, and what clearly gets worse."""
    better, worse = list[str](), list[str]()
    for key, (form, least) in _PATIENTS.items():
        change, is_wait = found.change(name, **{key: 1}), key.endswith("wait")
        if change.is_clear and abs(change.mean) >= least:
            words = ("less", "longer") if is_wait else ("fewer", "more")
            said = form.format(
                abs(change.mean) * (1 if is_wait else found.year), words[change.mean > 0]
            )
            (worse if change.mean > 0 else better).append(said)
    return better, worse


def verdict(found: WhatIf, name: str, money: Money | None) -> str:
    cost, (better, worse) = _cost(found, name, money), _for_patients(found, name)
    if found.days[name].equals(found.days[found.base.name]):
        return f"{name}: no difference."
    saves = cost.high < 0
    if saves and not worse:
        advice = "worth doing"
    elif saves or better:
        advice = "a trade for you to weigh" if worse or cost.low > 0 else "worth doing"
    else:
        advice = "not worth its cost" if worse or cost.low > 0 else "no clear difference"
    if found.change(name, electives_served=1, electives_put_off=1, nonelectives=1).is_clear:
        done = found.change(name, electives_served=1, nonelectives_served=1).mean * found.year
        advice = (
            f"expect {abs(done):,.0f} {'more' if done > 0 else 'fewer'} cases to be done a year"
        )
    show = money.text if money else lambda hours: f"{hours:z,.0f} hours"
    low, high = sorted(end * (-1 if cost.mean < 0 else 1) for end in cost[1:])
    staffed, overtime = (
        found.change(name, **{key: 1}).mean for key in ("staffed", "worked_overtime")
    )
    return (
        f"{name}: {advice}. A day has {staffed:+z,.0f} staffed minutes and {overtime:+z,.0f} of "
        f"overtime. Over a year of {found.year} working days, that "
        f"{'saves' if cost.mean < 0 else 'costs'} "
        f"{show(abs(cost.mean))}{'' if money else ' of paid room time'} ({show(low)} to "
        f"{show(high)})."
        + "".join(
            f" {lead} {', and '.join(parts)}."
            for lead, parts in (
                ("The gain for patients:", better),
                ("The cost to patients:", worse),
            )
            if parts
        )
    )


def findings(found: WhatIf, money: Money | None) -> list[str]:
    if found.doubt:
        return [found.doubt, *found.cautions]
    return [*(verdict(found, name, money) for name in found.changes), *found.cautions]


def _keys(found: WhatIf) -> list[str]:
    return [key for key in ROWS if any(days[key].any() for days in found.days.values())]


def tables(found: WhatIf) -> Iterator[Table]:
    base = found.days[found.base.name]
    for first in range(0, len(found.changes), SIDE_BY_SIDE):
        names = found.changes[first : first + SIDE_BY_SIDE]
        rows = [
            [
                label,
                "–" if math.isnan(mean := base[key].mean()) else f"{mean:{spec}}",
                *(found.change(n, **{key: 1}).text(f"+z{spec}") for n in names),
            ]
            for key in _keys(found)
            for label, spec in [ROWS[key]]
        ]
        caption = "An average day as it is, and how each change alters it"
        yield Table(caption, ["Measure", "As it is", *names], rows)


def summary(found: WhatIf, money: Money | None) -> dict[str, Any]:
    """Means a day, with times in minutes."""

    def about(name: str) -> dict[str, Any]:
        changes = {key: found.change(name, **{key: 1}) for key in found.days[name]}
        changes["paid"] = found.change(name, staffed=1, worked_overtime=1)
        changes |= {"money_a_year": _cost(found, name, money)} if money else {}
        spans = {key: for_json(one._asdict()) for key, one in changes.items()}
        return {"name": name, "means": for_json(dict(found.days[name].mean())), "changes": spans}

    return {
        "days": len(found.lists),
        "base": {"name": found.base.name, "means": about(found.base.name)["means"]},
        "others": [about(name) for name in found.changes],
        "findings": findings(found, money),
    }


def _blocks(found: WhatIf, money: Money | None) -> Iterator[Block]:
    yield Heading("What to do")
    yield from map(finding, findings(found, money))
    yield Heading("The figures")
    yield from tables(found)
    panels = {
        ROWS[k][0]: {n: found.change(n, **{k: 1}) for n in found.changes} for k in _keys(found)[:-1]
    }
    yield Chart(
        "How each change alters an average day.", intervals(panels, found.changes, mark_zero=True)
    )
    how = (
        "Each room keeps to its list"
        if found.policy == AS_BOOKED
        else f"They are run by {found.policy}"
    )
    yield Text(
        f"Every scenario has the same patients on the same {len(found.lists):,} made-up days, "
        f"with the same luck. {how}. Paid room time is the staffed time and the overtime together. "
        "Overtime leaves out the hours that a room stands empty until a call-out. An urgent wait "
        "runs from the request to wheels-in."
        + " A new room is taken to come with a surgeon of its own."
        * bool(found.base.logged_lists)
        * ("cases_in_new_rooms" in _keys(found)),
        "note",
    )


def write_what_if(folder: Path, found: WhatIf, money: Money | None) -> None:
    rows = (
        [
            name,
            key,
            *for_json(
                {
                    "mean": days[key].mean(),
                    **{
                        f"change {k}": v
                        for k, v in found.change(name, **{key: 1})._asdict().items()
                    },
                }
            ).values(),
        ]
        for name, days in found.days.items()
        for key in days
    )
    header = ["scenario", "measure", "mean", "change", "change_low", "change_high"]
    write_atomically(folder / "summary.csv", spreadsheet_csv([header, *rows]))
    write_page(folder / "report.html", f"{found.base.name}: what if?", _blocks(found, money))
