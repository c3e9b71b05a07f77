"""The files of a results folder. Each Parquet file says in its metadata what made it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from orrl.errors import InputError
from orrl.evaluation.metrics import METRICS
from orrl.evaluation.results import Results
from orrl.files import spreadsheet_csv, write_atomically
from orrl.scenario import Scenario, parse_scenario
from orrl.scenario.world import World
from orrl.sim.source import AS_BELIEVED
from orrl.version import versions

FORMAT_VERSION = 1


def stamp(table: pa.Table, scenario: Scenario, seed: int, world: World) -> pa.Table:
    about: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "seed": seed,
        "scenario": scenario.model_dump(mode="json", exclude_defaults=True),
        "versions": versions(),
    }
    if world:
        actual = world.actual and world.actual.model_dump(mode="json", exclude_defaults=True)
        about |= {"shift": world.shift.changes, "actual": actual}
    return table.replace_schema_metadata({"orrl": json.dumps(about)})


def write_table(
    path: Path, table: pa.Table, scenario: Scenario, seed: int, world: World = AS_BELIEVED
) -> None:
    buffer = pa.BufferOutputStream()
    pq.write_table(stamp(table, scenario, seed, world), buffer, compression="zstd")
    write_atomically(path, buffer.getvalue().to_pybytes())


def read_table(path: Path) -> tuple[pd.DataFrame, Scenario, int]:
    """A stored table, with the scenario and seed that it came from."""
    try:
        table = pq.read_table(path)
        about: dict[str, Any] = json.loads((table.schema.metadata or {})[b"orrl"])
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path}: missing, damaged, or not written by orrl.") from None
    if about["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path}: written by a newer orrl. Upgrade to read it.")
    return table.to_pandas(), parse_scenario(about["scenario"], path), about["seed"]


def write_days_and_summary(results: Results, folder: Path) -> None:
    days = pa.Table.from_pandas(results.days, preserve_index=False)
    write_table(folder / "days.parquet", days, results.scenario, results.seed, results.world)
    summary = results.summary()
    for key, metric in METRICS.items():
        if metric.is_time:
            summary[f"{key}_minutes"] = summary[key] * results.scenario.day.slot_minutes
    rows = [[name, *_cells(values), results.best_rule] for name, values in summary.iterrows()]
    header = ["policy", *summary.columns, "gain_over"]
    write_atomically(folder / "summary.csv", spreadsheet_csv([header, *rows]))
    types = results.types.loc[results.shown]
    rows = [[*names, *_cells(values)] for names, values in types.iterrows()]
    write_atomically(folder / "types.csv", spreadsheet_csv([["policy", "type", *types], *rows]))


def _cells(values: pd.Series) -> list[object]:
    return ["" if np.isnan(value) else round(value, 4) for value in values]
