import subprocess
import sys

import pytest
import safetensors.numpy
from safetensors import safe_open

from orrl import InputError, load_policy
from tests.support import FIXTURES, TOY

POLICY = FIXTURES / "v1" / "run" / "policy.safetensors"


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-9], lambda data: b"", lambda data: data[:-1] + bytes([data[-1] ^ 1])],
    ids=["cut short", "empty", "one bit flipped"],
)
def test_a_damaged_file_is_refused(tmp_path, damage):
    path = tmp_path / "policy.safetensors"
    path.write_bytes(damage(POLICY.read_bytes()))
    with pytest.raises(InputError, match=r"policy\.safetensors: damaged"):
        load_policy(path)


def test_a_policy_for_another_shape_is_refused():
    with pytest.raises(InputError, match=r"trained on 'toy'.*another shape"):
        load_policy(POLICY, "paper-tables")


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with safe_open(POLICY, "numpy") as file:
        metadata = file.metadata() | {"format_version": "99"}
    safetensors.numpy.save_file(
        safetensors.numpy.load_file(POLICY), tmp_path / "new.safetensors", metadata
    )
    with pytest.raises(InputError, match="newer orrl"):
        load_policy(tmp_path / "new.safetensors")


def test_evaluating_a_policy_imports_neither_ray_nor_torch():
    program = (
        f"import orrl, sys; orrl.evaluate({str(TOY)!r}, {str(POLICY)!r}, days=2);"
        "print({'ray', 'torch', 'ortools'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
