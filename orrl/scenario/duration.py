"""How long a case takes."""

import math
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from orrl.scenario.fields import Positive, Section

MAX_DURATION_MINUTES = 2880
TICKS_A_SLOT = 8

_FORMS = {
    "gamma": ({"shape", "scale_minutes"}, {"mean_minutes", "sd_minutes"}),
    "lognormal": ({"mean_minutes", "sd_minutes"},),
    "empirical": ({"minutes"},),
    "fixed": ({"mean_minutes"},),
}


class Duration(Section):
    law: Literal["gamma", "lognormal", "empirical", "fixed"] = "gamma"
    mean_minutes: Positive | None = None
    sd_minutes: Positive | None = None
    shape: Positive | None = None
    scale_minutes: Positive | None = None
    minutes: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None  # equally likely

    @model_validator(mode="after")
    def _one_complete_form(self) -> Self:
        given = {key for key, value in self if value is not None} - {"law"}
        if given not in _FORMS[self.law]:
            forms = ", or ".join(" and ".join(sorted(form)) for form in _FORMS[self.law])
            raise ValueError(f"a {self.law} duration takes {forms}")
        if self.mean > MAX_DURATION_MINUTES / 2:
            raise ValueError(f"the mean is over the limit of {MAX_DURATION_MINUTES // 2} minutes")
        return self

    @property
    def mean(self) -> float:
        """In minutes, before rounding up to a slot."""
        if self.minutes:
            return sum(self.minutes) / len(self.minutes)
        return self.mean_minutes or (self.shape or 0) * (self.scale_minutes or 0)

    @lru_cache(256)  # noqa: B019 (every planned case asks for it)
    def tick_cdf(self, slot_minutes: float) -> np.ndarray:
        """The chance of ending within 1, 2, ... ticks. It ends at exactly 1."""
        slots = math.ceil(MAX_DURATION_MINUTES / slot_minutes)
        cdf = self.cdf(np.arange(1, slots * TICKS_A_SLOT + 1) * slot_minutes / TICKS_A_SLOT)
        cdf = cdf[: int(np.searchsorted(cdf, 1 - 1e-9)) + 1]
        cdf[-1] = 1
        return cdf.copy()

    def slot_chances(self, slot_minutes: float) -> np.ndarray:
        """The chance of taking 0, 1, 2, ... slots, once rounded up."""
        cdf = self.tick_cdf(slot_minutes)
        slots = np.arange(len(cdf)) // TICKS_A_SLOT + 1
        return np.bincount(slots, np.diff(cdf, prepend=0))

    def cdf(self, minutes: np.ndarray) -> np.ndarray:
        if self.law in ("fixed", "empirical"):
            values = np.sort(self.minutes or [self.mean])
            return np.searchsorted(values, minutes + 1e-9, side="right") / len(values)
        from scipy.special import gammainc, ndtr

        if self.law == "lognormal":
            variance = math.log1p(((self.sd_minutes or 0) / self.mean) ** 2)
            return ndtr((np.log(minutes / self.mean) + variance / 2) / math.sqrt(variance))

        shape = self.shape or (self.mean / (self.sd_minutes or 1)) ** 2
        return gammainc(shape, minutes * shape / self.mean)
