"""A room or a service that is called after a surgeon goes by that surgeon's pseudonym."""

import re
from collections.abc import Collection, Mapping

import pandas as pd

from orrl.caselog.stored.lengths import words_of
from orrl.caselog.stored.suite_files import TITLES
from orrl.caselog.stored.type_rules import type_rules
from orrl.caselog.tables.labels import label_key
from orrl.scenario import Scenario

OWN_SHARE = 0.2  # of its cases, for a Day unit to be taken for Dr Day's


def labels_of(scenario: Scenario) -> list[str]:
    groups = (group for rule in type_rules(scenario).values() for group in rule.in_log.groups)
    return [*scenario.room_names, *scenario.types, *groups]


def _words(name: str) -> set[str]:
    """None, if it is a team's, which is called after its service."""
    is_team = re.search(r"(?i)\d|team|surg|unknown", name)
    return set() if is_team else {*words_of(name)} - TITLES


def _replaced(label: str, words: Collection[str], pseudonym: str) -> str:
    label = re.sub(r"[^\W\d_]+", lambda m: "\0" if m[0].casefold() in words else m[0], label)
    return re.sub(r"\0(\W+\0)*", lambda _: pseudonym, label)


def without_names(
    cases: pd.DataFrame, surgeons: pd.Series, called: Mapping[str, str], known: Collection[str] = ()
) -> pd.DataFrame:
    """`surgeons` are the cases' own, by name. A label takes the form that is `known`, if any is."""
    words = {name: _words(name) for name in (*called, *surgeons.unique())}
    keys, roles = {*map(label_key, known)}, ("group", "room", "booked_room")
    renamed: dict[str, str] = {}
    for label in pd.concat([cases[role] for role in roles]).unique():
        own = {*words_of(label)}
        forms = {
            name: _replaced(label, theirs, called.get(name) or "surgeon")
            for name, theirs in words.items()
            if theirs & own and (len(own) > 1 or label.casefold() != name.casefold())
        }
        if not forms or label_key(label) in keys:
            continue
        has_it = (cases[list(roles)] == label).any(axis=1)
        shares = surgeons[has_it].value_counts(normalize=True)
        likely = max(forms, key=lambda n: (label_key(forms[n]) in keys, shares.get(n, 0)))
        is_titled = TITLES.intersection(re.findall(r"\w+", label.casefold()))
        if is_titled or label_key(forms[likely]) in keys or shares.get(likely, 0) >= OWN_SHARE:
            renamed[label] = forms[likely]
    return cases.assign(**{role: cases[role].replace(renamed) for role in roles})
