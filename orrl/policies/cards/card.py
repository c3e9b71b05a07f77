"""A rule card as a policy, and as the file that holds it."""

import hashlib
import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from orrl.errors import InputError, suggestion
from orrl.files import read_bytes
from orrl.policies.base import Policy
from orrl.policies.cards.terms import TERMS, term_values
from orrl.policies.network import Weighed
from orrl.scenario.fields import MAX_TOML_MB, Positive, Section, read_toml, validated
from orrl.sim import Simulator
from orrl.views.cases import CasesView

FORMAT_VERSION = 1
MEASURED_NUMBERS = "test_days", "agreement", "gain_kept"


class Line(Section):
    points: Annotated[float, Field(ge=-1e9, le=1e9, strict=True)]
    up_to: Positive | None = None  # the most of its measure that counts, above or below 0


def _as_a_table(value: object) -> object:
    return value if isinstance(value, dict | Line) else {"points": value}


class CardFile(Section):
    format_version: Literal[1]
    terms: dict[str, Annotated[Line, BeforeValidator(_as_a_table)]]
    measured: dict[str, Any] = Field(default_factory=dict)  # for people; no choice depends on it

    @field_validator("terms", mode="before")
    @classmethod
    def _terms_are_known(cls, terms: object) -> object:
        if not isinstance(terms, dict):
            return terms
        if not terms:
            raise ValueError("a card needs at least one term, such as any_case = 1")
        tidy = {name.strip().lower(): line for name, line in terms.items()}
        for name in sorted(tidy.keys() - TERMS.keys()):
            raise ValueError(f"there is no term '{name}'. {suggestion(name, TERMS, always=True)}")
        if len(tidy) < len(terms):
            raise ValueError("one term is there twice, in different capitals. Keep one")
        return tidy

    @field_validator("measured")
    @classmethod
    def _no_term_is_astray(cls, measured: dict[str, Any]) -> dict[str, Any]:
        """A line added at the end of the file lands here."""
        for name, value in measured.items():
            if name not in MEASURED_NUMBERS and not isinstance(value, str):
                raise ValueError(f"'{name}' would count for nothing here. Put it under [terms]")
        return measured


class Card(Policy):
    """Starts the candidate with the most points, unless they are below 0 and the room may wait.

    It chooses under the view's mask, so guardrails bind it as they do any policy.
    """

    def __init__(self, terms: dict[str, Line], measured: dict[str, Any] | None = None) -> None:
        self.name, self.terms, self.measured = "card", terms, measured or {}

    @property
    def digest(self) -> str:
        """Of its terms, by which an edit shows."""
        terms = sorted((name, line.points, line.up_to) for name, line in self.terms.items())
        return hashlib.sha256(repr(terms).encode()).hexdigest()[:8]

    @property
    def is_edited(self) -> bool:
        has_figures = any(key in self.measured for key in MEASURED_NUMBERS)
        return has_figures and self.measured.get("terms_digest") != self.digest

    def weigh(self, simulator: Simulator) -> Weighed:
        seen, choices = CasesView().packed(simulator)
        lines = self.terms.values()
        most = np.array([line.up_to or math.inf for line in lines])
        values = term_values(self.terms, seen, simulator.suite).clip(-most, most)
        points = np.full(choices.masks.shape, -1e-9)  # so that a case with none goes ahead
        points[:, 1:][seen.offered] = values @ [line.points for line in lines]
        return Weighed(np.where(choices.masks, points, -np.inf), choices, seen._asdict())

    def choose(self, simulator: Simulator) -> np.ndarray:
        points, choices, _ = self.weigh(simulator)
        return choices.for_kernel(simulator, points.argmax(axis=1))


def is_card(path: Path) -> bool:
    """A trained policy's file may have any name. Its ninth byte opens a header, after zeros."""
    if path.suffix.lower() not in (".toml", ".txt") or not path.is_file():
        return False
    return read_bytes(path, MAX_TOML_MB)[4:9] != b"\0\0\0\0{"


def load_card(path: Path) -> Card:
    table = {key.lower(): value for key, value in read_toml(path).items()}
    if "terms" not in table:
        raise InputError(
            f"{path}: not a rule card, since it has no [terms]. orrl distill makes one."
        )
    version = table.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: written by a newer orrl. Upgrade to load it.")
    stored = validated(CardFile, table, path)
    return Card(stored.terms, stored.measured)
