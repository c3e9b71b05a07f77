"""The first release's rules and shipped policies still play every day as they did there.

The digests were recorded with commit 9ee598e. Never regenerate them.
"""

import hashlib
import json

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from orrl import evaluate
from tests.support import FIXTURES

RELEASED = json.loads((FIXTURES / "v1" / "schedule_digests.json").read_text())


def digest(table):
    """Of the columns, their types and every value. The file's bytes depend on pyarrow's version."""
    text = json.dumps([[f"{f.name}: {f.type}" for f in table.schema], table.to_pydict()])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@pytest.mark.parametrize("scenario", RELEASED)
def test_cases_parquet_is_what_the_first_release_wrote(scenario, tmp_path):
    # A shipped policy that has since been trained further is kept as a fixture.
    kept = FIXTURES / "v1" / f"{scenario}.safetensors"
    policies = [
        kept if name == "learned" and kept.exists() else name for name in RELEASED[scenario]
    ]
    evaluate(scenario, policies, days=40, out=tmp_path, report=False)
    cases = pq.read_table(tmp_path / "cases.parquet")
    digests = {
        name: digest(cases.filter(pc.field("policy") == name)) for name in RELEASED[scenario]
    }
    assert digests == RELEASED[scenario]
