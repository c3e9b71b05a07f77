"""Released rules and shipped policies still play every day as they did in their release.

The digests in `v1` were recorded with commit 9ee598e, and those in `v3` with acc6aca. Never
regenerate them.
"""

import hashlib
import json

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from orrl import evaluate
from tests.support import FIXTURES

RELEASED = json.loads((FIXTURES / "v1" / "schedule_digests.json").read_text())
SECOND_RELEASE = json.loads((FIXTURES / "v3" / "schedule_digests.json").read_text())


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


def schedules_and_measures(scenario, policies, days, out):
    evaluate(scenario, policies, days=days, out=out, report=False, futures=48)
    cases = pq.read_table(out / "cases.parquet")
    measures = pd.read_parquet(out / "days.parquet").round(7).groupby("policy")
    return {
        name: [
            digest(cases.filter(pc.field("policy") == name)),
            digest(pa.Table.from_pandas(measures.get_group(name), preserve_index=False)),
        ]
        for name in policies
    }


@pytest.mark.parametrize("run", SECOND_RELEASE)
def test_schedules_and_measures_are_what_the_second_release_wrote(run, tmp_path, as_released):
    scenario, days = run.split()
    found = schedules_and_measures(scenario, list(SECOND_RELEASE[run]), int(days), tmp_path)
    assert found == SECOND_RELEASE[run]
