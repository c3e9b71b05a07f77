"""Fitting the forecast of a case's length, and judging it on later cases than it has seen."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from orrl.calibration.fit.case_types import FEWEST_CASES
from orrl.caselog.stored.lengths import (
    Input,
    LengthModel,
    Part,
    input_of,
    inputs_known,
    procedure_in,
    terms_of,
    words_of,
)
from orrl.measures.gain import Gain

PENALTIES = (0.3, 3.0, 30.0)  # of the ridge regression
LATER_SHARE = 0.2
FEWEST_TO_FIT, MOST_TO_FIT = 40, 20_000  # the latest cases are used
FOLDS = 5
# A service's effect is hardly shrunk, so that a rare procedure is pulled towards its service.
_SERVICE_WEIGHT = 10.0


class Accuracy(NamedTuple):
    """Mean absolute errors, on cases that played no part in fitting or choosing."""

    error_minutes: float
    baseline_error_minutes: float
    coverage_80: float
    baseline: str  # booking, or group mean
    cases: int
    uses_model: bool

    def warnings(self) -> Iterator[str]:
        if _holds_too_few(self.coverage_80, self.cases):
            yield (
                f"The forecast's 80% range held only {self.coverage_80:.0%} of the cases that it "
                "was tested on, so expect more surprises than plans will show. If the suite has "
                "changed, calibrate on its latest days alone."
            )
        if self.uses_model and self.error_minutes > 1.05 * self.baseline_error_minutes:
            yield (
                f"The model of a case's length did worse than the {self.baseline} on the cases "
                "that it was tested on. To do without it, remove forecast from the scenario's "
                "[log]."
            )


def _earlier_and_later(cases: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split between whole days. Without enough dates, at random: rows may be in any order."""
    cut = int(len(cases) * (1 - LATER_SHARE))
    if cases["day"].nunique() < 5:
        cases = cases.sample(frac=1, random_state=0)
    else:
        cases = cases.sort_values("day", kind="stable")
        cut = int((cases["day"] < cases["day"].iloc[cut]).sum()) or cut
    return cases[:cut], cases[cut:]


def _vocabulary(rows: np.ndarray, terms: list[list[str]], private: set[str]) -> list[str]:
    """No text of fewer than FEWEST_CASES is kept, nor any that holds a surgeon's name."""
    counts: Counter[str] = Counter()
    for one, cases in zip(terms, np.bincount(rows).tolist(), strict=True):
        counts.update(dict.fromkeys(one, cases))
    return sorted(
        term
        for term, cases in counts.items()
        if cases >= FEWEST_CASES
        and not (input_of(term) == "procedure" and private & {*words_of(term.partition(":")[2])})
    )


def _spread(actual: np.ndarray, logs: np.ndarray) -> dict[str, float]:
    ratios = actual / np.exp(logs)
    factors = actual.sum() / np.exp(logs).sum(), *np.quantile(ratios, [0.5, 0.1, 0.9])
    names = ("mean", "median", "low", "high")
    return dict(zip(names, np.clip(factors, 1e-3, 1e3).round(4).tolist(), strict=True))


def _with_words_folded_in(
    effects: dict[str, float], rows: np.ndarray, terms: list[list[str]]
) -> dict[str, float]:
    """So that a known procedure gets the same forecast, however a list describes it."""
    added, cases = defaultdict[str, float](float), Counter[str]()
    for one, count in zip(terms, np.bincount(rows, minlength=len(terms)).tolist(), strict=True):
        if procedure := procedure_in(one, effects):
            added[procedure] += count * sum(effects.get(t, 0) for t in one if t.startswith("word:"))
            cases[procedure] += count
    return {t: round(effect + added[t] / max(1, cases[t]), 4) for t, effect in effects.items()}


def _parts(cases: pd.DataFrame, penalty: float, private: set[str], folds: int) -> Iterator[Part]:
    from scipy import sparse
    from sklearn.linear_model import Ridge
    from sklearn.model_selection import KFold, cross_val_predict
    from sklearn.preprocessing import MultiLabelBinarizer

    rows, terms = terms_of(cases)
    vocabulary = _vocabulary(rows, terms, private)
    kinds, kept = np.array([input_of(term) for term in vocabulary]), set(vocabulary)
    known = inputs_known(cases, rows, terms, kept)
    encoder = MultiLabelBinarizer(classes=vocabulary, sparse_output=True)
    weights = np.where(np.isin(kinds, get_args(Input)), 1, _SERVICE_WEIGHT)
    table = encoder.fit_transform([kept.intersection(one) for one in terms])[rows]
    table = sparse.csr_array(table.multiply(weights[None]))
    actual, booking = cases["duration"].to_numpy(), np.log(cases["booked_minutes"].to_numpy(float))
    for inputs in (some for n in (3, 2, 1, 0) for some in combinations(get_args(Input), n)):
        fits = np.flatnonzero(known[list(inputs)].all(axis=1))
        if inputs and len(fits) < FEWEST_TO_FIT:
            continue
        columns = np.flatnonzero(np.isin(kinds, [*inputs, "service", "urgency"]))
        # The booking is the starting point, and the regression learns how far cases depart from it.
        offset = booking[fits] if "booking" in inputs else np.zeros(len(fits))
        slope = _SERVICE_WEIGHT * (offset - offset.mean())[:, None]
        x, y = sparse.hstack([table[fits][:, columns], slope], "csr"), np.log(actual[fits]) - offset
        ridge = Ridge(penalty, tol=1e-6).fit(x, y)
        shuffled = folds and KFold(folds, shuffle=True, random_state=0)
        unseen = cross_val_predict(ridge, x, y, cv=shuffled) if shuffled else ridge.predict(x)
        tilt = _SERVICE_WEIGHT * ridge.coef_[-1]
        used = np.take(vocabulary, columns).tolist()
        effects = dict(zip(used, ridge.coef_[:-1] * weights[columns], strict=True))
        yield Part(
            inputs=inputs,
            intercept=round(ridge.intercept_ - tilt * offset.mean(), 4),
            booking=round(1 + tilt, 4) if "booking" in inputs else 0,
            effects=_with_words_folded_in(effects, rows[fits], terms),
            **_spread(actual[fits], unseen + offset),
        )


def _fitted(cases: pd.DataFrame, penalty: float, private: set[str], folds: int) -> LengthModel:
    return LengthModel(parts=tuple(_parts(cases, penalty, private, folds)))


def plain_estimate(cases: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """What a scenario expects without a model: the service's mean, scaled by the booking."""

    def means(of: pd.DataFrame, column: str, pool: pd.DataFrame) -> pd.Series:
        by_service = pool.groupby(["group", "urgency"])[column].mean().rename("mean")
        return of.join(by_service, on=["group", "urgency"])["mean"].fillna(pool[column].mean())

    def expected(of: pd.DataFrame) -> pd.Series:
        booked = known.dropna(subset="booked_minutes")
        taken_per_booked = means(of, "duration", booked) / means(of, "booked_minutes", booked)
        return (of["booked_minutes"] * taken_per_booked).fillna(means(of, "duration", known))

    spread = _spread(known["duration"].to_numpy(), np.log(expected(known).to_numpy()))
    return pd.DataFrame({key: expected(cases) * factor for key, factor in spread.items()})


def _errors(cases: pd.DataFrame, forecast: pd.DataFrame) -> pd.Series:
    return (forecast["median"] - cases["duration"]).abs()


def choose_model(cases: pd.DataFrame, surgeons: Iterable[str]) -> LengthModel | None:
    """None unless a model, fitted on the earlier cases, is clearly better on the later ones."""
    if len(cases) < FEWEST_TO_FIT / (1 - LATER_SHARE):
        return None
    private = {word for name in surgeons for word in words_of(name)} - {"team", "surgeon"}
    described = " ".join([*cases["procedure"].unique(), *cases["procedure_text"].unique()])
    private |= set(re.findall(r"\b(?:dr|prof)\b[ .]+(?:\w\b[ .]*)*(\w{3,})", described.casefold()))
    private -= {word for group in cases["group"].unique() for word in words_of(group)}
    earlier, later = _earlier_and_later(pd.concat(_earlier_and_later(cases))[-MOST_TO_FIT:])
    if min(len(earlier), len(later)) < FOLDS:
        return None
    trials = {p: _fitted(earlier, p, private, 0).predict(later) for p in PENALTIES}
    penalty = min(trials, key=lambda penalty: _errors(later, trials[penalty]).mean())
    saved = Gain(_errors(later, plain_estimate(later, earlier)), _errors(later, trials[penalty]))
    if not saved.mean > max(saved.error, 0.1):
        return None
    model = _fitted(pd.concat([earlier, later]), penalty, private, FOLDS)
    if not _holds_too_few(_coverage(later, trials[penalty]), len(later)):
        return model
    # Later cases strayed further than the ones that it was fitted on, and so will the next.
    low, high = np.quantile(later["duration"] / trials[penalty]["median"], [0.1, 0.9]).tolist()
    wider = (
        {
            "low": min(p.low, round(low * p.median, 4)),
            "high": max(p.high, round(high * p.median, 4)),
        }
        for p in model.parts
    )
    return LengthModel(
        parts=tuple(p.model_copy(update=ends) for p, ends in zip(model.parts, wider, strict=True))
    )


def _coverage(cases: pd.DataFrame, forecast: pd.DataFrame) -> float:
    return float(cases["duration"].between(forecast["low"] - 1e-2, forecast["high"] + 1e-2).mean())


def _holds_too_few(coverage: float, cases: int) -> bool:
    """Whether an 80% range falls short by more than chance, and by enough to matter."""
    return coverage < 0.8 - max(0.08, 2 * 0.4 / np.sqrt(cases))


def accuracy(
    known: pd.DataFrame, later: pd.DataFrame, model: LengthModel | None, surgeons: Iterable[str]
) -> Accuracy | None:
    """If `later` is empty, a model is chosen afresh without the last fifth, and judged on that."""
    uses_model = model is not None
    if later.empty:
        if len(known) < 2 * FEWEST_CASES:
            return None
        known, later = _earlier_and_later(known)
        model = choose_model(known, surgeons) if model else None
    forecast = model.predict(later) if model else plain_estimate(later, known)
    usual = later["group"].map(known.groupby("group")["duration"].mean())
    baseline = later["booked_minutes"].fillna(usual).fillna(known["duration"].mean())
    return Accuracy(
        round(_errors(later, forecast).mean(), 2),
        round((baseline - later["duration"]).abs().mean(), 2),
        round(_coverage(later, forecast), 3),
        "booking" if later["booked_minutes"].notna().mean() > 0.5 else "group mean",
        len(later),
        uses_model,
    )
