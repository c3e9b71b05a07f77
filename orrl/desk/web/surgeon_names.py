"""The desk keeps a calibrated suite's surgeons by pseudonym, and a screen calls them by name."""

import re
from collections.abc import Container, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

_PROSE = {"reason", "text", "effect", "conflict", "value", "takes", "notes"}
Answer = TypeVar("Answer")


class SurgeonNames:
    def __init__(self, key: Mapping[str, str]) -> None:
        self.by_pseudonym = {alias: name for name, alias in reversed(list(key.items()))}

    def in_text(self, text: str, cases: Container[str] = ()) -> str:
        """A word that is also a case's reference is left as it is."""

        def named(word: re.Match[str]) -> str:
            return word[0] if word[0] in cases else self.by_pseudonym.get(word[0], word[0])

        return re.sub(r"[\w-]+", named, text) if self.by_pseudonym else text

    def put_into(self, answer: Answer, cases: Container[str]) -> Answer:
        """A copy, with names in all of its sentences."""

        def changed(part: Any, is_prose: bool) -> Any:
            if isinstance(part, BaseModel):
                return part.model_copy(update={k: changed(v, k in _PROSE) for k, v in part})
            if isinstance(part, list):
                return [changed(one, is_prose) for one in part]
            return self.in_text(part, cases) if is_prose and isinstance(part, str) else part

        return changed(answer, False) if self.by_pseudonym else answer
