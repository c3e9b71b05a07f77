"""What room time is worth. Money is shown only from costs that the user gives."""

import math
from typing import NamedTuple

from orrl.errors import InputError


class Money(NamedTuple):
    hour: float  # of one staffed room
    overtime_hour: float
    currency: str

    def of(self, staffed_minutes: float = 0, overtime_minutes: float = 0) -> float:
        return (self.hour * staffed_minutes + self.overtime_hour * overtime_minutes) / 60

    def text(self, amount: float) -> str:
        """To three figures, which is more than any of these estimates can bear."""
        return f"{float(f'{amount:.3g}'):z,.0f} {self.currency}"


def money_from(hour: float | None, overtime: float | None, currency: str | None) -> Money | None:
    if hour is None and overtime is None and currency is None:
        return None
    if hour is None or not (currency or "").strip():
        raise InputError(
            "To show money, give both an hour's cost and a currency, as in --hour-cost 900 "
            "--currency EUR."
        )
    for flag, cost in (("--hour-cost", hour), ("--overtime-cost", overtime)):
        if cost is not None and not (math.isfinite(cost) and 0 < cost < 1e12):
            raise InputError(f"{flag} {cost:g}: give a cost above 0.")
    return Money(
        hour, overtime or hour, "".join(filter(str.isprintable, currency or ""))[:12].strip()
    )
