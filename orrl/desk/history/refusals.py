"""Why the desk turns a well-formed event down."""

from orrl.errors import InputError


class Impossible(InputError):
    """It cannot have happened on this day."""


class AgainstTheRules(Impossible):
    """The scenario, or an earlier entry, forbids it. The coordinator may know better."""
