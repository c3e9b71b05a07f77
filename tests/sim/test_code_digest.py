"""An edit recompiles the code that it touches, in any folder, and no other."""

import sys
from importlib import import_module

import pytest

from orrl.sim.code_digest import code_digest

FILES = {
    "constants.py": "from typing import NamedTuple\nSTEP = 1\nclass Pair(NamedTuple):\n"
    "    low: int\n    high: int\n",
    "deep/helper.py": "from orrl.sim.jit import inlined\nfrom edited.constants import STEP, Pair\n"
    "@inlined\ndef up(n):\n    return n + STEP\n",
    "plain.py": "def describe():\n    return 'words'\n",
    "entry.py": "from orrl.sim.jit import compiled\nfrom edited.deep.helper import up\n"
    "from edited.plain import describe\n@compiled\ndef twice(n):\n    return up(up(n))\n",
}


@pytest.fixture
def twice_after(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "edited" / "deep").mkdir(parents=True)

    def load(file=None, old="", new=""):
        for name, text in FILES.items():
            (tmp_path / "edited" / name).write_text(
                text.replace(old, new) if name == file else text
            )
        for name in [name for name in sys.modules if name.split(".")[0] == "edited"]:
            del sys.modules[name]
        return import_module("edited.entry").twice

    return load


def test_an_edit_to_a_helper_or_a_constant_is_never_run_stale(twice_after):
    assert twice_after()(0) == 2
    assert twice_after("deep/helper.py", "n + STEP", "n - STEP")(0) == -2
    assert twice_after("constants.py", "STEP = 1", "STEP = 5")(0) == 10
    reordered = twice_after("constants.py", "low: int\n    high", "high: int\n    low")
    assert code_digest(reordered.py_func) != code_digest(twice_after().py_func)


def test_an_edit_that_compiled_code_cannot_reach_recompiles_nothing(twice_after):
    twice_after()(0)
    again = twice_after("plain.py", "words", "other words")
    assert again(0) == 2
    assert (sum(again.stats.cache_hits.values()), len(again.stats.cache_misses)) == (1, 0)
