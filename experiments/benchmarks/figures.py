"""A measured figure and its target."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    label: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def missed(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        return too_low or (self.at_most is not None and not self.value <= self.at_most)

    def __str__(self) -> str:
        number = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        line = f"{self.label:<68}{number:>10}"
        if self.at_least is None and self.at_most is None:
            return line
        target = f">= {self.at_least:g}" if self.at_most is None else f"<= {self.at_most:g}"
        return f"{line}  {target:<9} {'MISSED' if self.missed else 'met'}"


def seconds(action: Callable[[], object], repeats: int = 1) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return min(times)
