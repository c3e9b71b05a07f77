"""A forecast of a case's length, from what is known beforehand. It is plain data."""

import re
from collections.abc import Container
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from orrl.caselog.tables.labels import label_key
from orrl.caselog.tables.timing import DAY
from orrl.scenario import URGENCIES
from orrl.scenario.fields import Section

Input = Literal["procedure", "surgeon", "booking"]  # beside the service and the urgency
Effect = Annotated[float, Field(ge=-20, le=20)]  # on the logarithm of the length
Factor = Annotated[float, Field(gt=0, le=1000)]


class Part(Section):
    """A linear model of the log of the length, for the cases whose `inputs` are all known."""

    inputs: tuple[Input, ...]
    intercept: Effect
    booking: Effect = 0  # times the log of the booked minutes
    effects: dict[str, Effect]  # by term. A known procedure's includes that of its words
    # Multiples of what those give. Four cases in five lie between the last two.
    mean: Factor
    median: Factor
    low: Factor
    high: Factor


class LengthModel(Section):
    parts: Annotated[tuple[Part, ...], Field(min_length=1)]  # each case takes the first that fits

    def predict(self, cases: pd.DataFrame) -> pd.DataFrame:
        """Each case's mean, median, low and high, in minutes. `terms_of` names the columns."""
        rows, terms = terms_of(cases)
        vocabulary = {term for part in self.parts for term in part.effects}
        known = inputs_known(cases, rows, terms, vocabulary)
        terms = [
            [t for t in one if not t.startswith("word:")] if procedure_in(one, vocabulary) else one
            for one in terms
        ]
        booking = np.log(cases["booked_minutes"].fillna(1).to_numpy(float))
        minutes = np.full((len(cases), 4), np.nan)
        for part in reversed(self.parts):
            fits = known[list(part.inputs)].all(axis=1).to_numpy()
            sums = np.array([sum(part.effects.get(term, 0) for term in one) for one in terms])
            logs = part.intercept + sums[rows] + part.booking * booking
            factors = part.mean, part.median, part.low, part.high
            minutes[fits] = np.outer(np.exp(logs[fits]), factors)
        return pd.DataFrame(minutes.clip(1, DAY), cases.index, ["mean", "median", "low", "high"])


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]{3,}", text.casefold())


def _terms(group: str, urgency: int, code: str, text: str, surgeon: str) -> list[str]:
    labels = {"service": group, "procedure": code, "surgeon": surgeon}
    named = [f"{kind}:{label_key(label)}" for kind, label in labels.items() if label]
    words = [f"word:{word}" for word in dict.fromkeys(words_of(f"{code} {text}"))]
    return [f"urgency:{URGENCIES[urgency]}", *named, *words]


def terms_of(cases: pd.DataFrame) -> tuple[np.ndarray, list[list[str]]]:
    """Each distinct case's terms, such as `word:hernia`, and which of them each row is."""
    described = ["group", "urgency", "procedure", "procedure_text", "pseudonym"]
    rows, distinct = pd.MultiIndex.from_frame(cases[described]).factorize()
    return rows, [_terms(*case) for case in distinct]


def procedure_in(terms: list[str], vocabulary: Container[str]) -> str | None:
    return next((t for t in terms if t.startswith("procedure:") and t in vocabulary), None)


def input_of(term: str) -> str:
    kind = term.partition(":")[0]
    return "procedure" if kind == "word" else kind


def inputs_known(
    cases: pd.DataFrame, rows: np.ndarray, terms: list[list[str]], vocabulary: set[str]
) -> pd.DataFrame:
    kinds = [{input_of(term) for term in one if term in vocabulary} for one in terms]
    known = {key: np.array([key in one for one in kinds])[rows] for key in ("procedure", "surgeon")}
    return pd.DataFrame(known, cases.index).assign(booking=cases["booked_minutes"].notna())
