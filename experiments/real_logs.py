"""Check the replay, the made-up days and the audit against three public logs.

It runs orrl's commands, and works out every real figure from the raw file with none of orrl's code.
`docs/results.md` says where the logs come from. Give the folder that holds them.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

# Each file's columns for the date, room, start and end; whether the day comes first; and its hours.
LOGS = {
    "french_2014_2016.csv": (["Date", "Room", "Start", "End"], True, "08:00", "17:30"),
    "tmm_one_month.csv": (
        ["Surgery Start Date", "Theatre", "Anaesthetic Start", "Left Theatre"],
        True,
        "08:00",
        "16:00",
    ),
    "utilization_2022q1.csv": (
        ["Date", "OR Suite", "Wheels In", "Wheels Out"],
        False,
        "07:00",
        "15:00",
    ),
}
HELD_OUT = {"tmm_one_month.csv": 0.25}  # the usual fifth is four days, too few for any claim


def orrl(*arguments: object) -> Any:
    command = [sys.executable, "-m", "orrl", *map(str, arguments)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return json.loads(printed) if "--json" in arguments else printed


def minutes(clock: str) -> float:
    return pd.Timedelta(f"{clock}:00").total_seconds() / 60


def read(path: Path) -> pd.DataFrame:
    columns, day_first, _, _ = LOGS[path.name]
    raw = pd.read_csv(path, dtype=str)
    log = raw[columns].set_axis(["day", "room", "start", "end"], axis=1)
    log = log.assign(is_elective=raw.get("Case Type") != "Unsch").dropna()
    log["day"] = pd.to_datetime(log["day"], dayfirst=day_first, format="mixed")
    for key in ("start", "end"):
        times = pd.to_datetime(log[key], format="mixed")
        log[key] = 60 * times.dt.hour + times.dt.minute
    log["end"] += 1440 * (log["end"] < log["start"])
    return log[log["end"] > log["start"]].drop_duplicates()


def played(folder: Path, policy: str) -> pd.DataFrame:
    """As a log would have it. A case that was not done has no times."""
    table = pq.read_table(folder / "cases.parquet")
    scenario, cases = json.loads(table.schema.metadata[b"orrl"])["scenario"], table.to_pandas()
    cases = cases[cases["policy"] == policy]
    start = minutes(scenario["day"].get("start", "08:00")) + 5 * (cases["start"] + cases["setup"])
    rooms = cases["room"].map(dict(enumerate(scenario["rooms"])))
    return cases.assign(room=rooms, start=start, end=start + 5 * cases["duration"])


def finishes(cases: pd.DataFrame) -> pd.Series:
    return cases.groupby(["day", "room"])["end"].max()


def described(cases: pd.DataFrame, closes: str) -> str:
    ends = finishes(cases)
    days, overtime = ends.groupby("day"), (ends - minutes(closes)).clip(0).groupby("day").sum()
    finish = "{:02}:{:02}".format(*divmod(round(days.median().mean()), 60))
    return f"{days.size().mean():.2f} rooms, median finish {finish}, overtime {overtime.mean():.0f}"


def working(log: pd.DataFrame) -> pd.DataFrame:
    sizes = log.groupby("day")["day"].transform("size")
    return log[sizes >= 0.3 * sizes.median()]


def by_the_minute(log: pd.DataFrame, opens: str, closes: str) -> dict[str, float]:
    """The audit's figures, by marking off each minute of each session."""
    listed = log[log["is_elective"]].groupby("day").size()
    usual = log.groupby("day")["day"].transform("size").median() * log["is_elective"].mean()
    log = working(log)[lambda rows: rows["day"].map(listed) >= 0.15 * usual]
    session, busy, losses = np.arange(minutes(opens), minutes(closes)), [], []
    for _, cases in log.sort_values("start").groupby(["day", "room"]):
        marks = (
            (cases[["start"]].to_numpy() <= session) & (session < cases[["end"]].to_numpy())
        ).any(axis=0)
        busy += [marks.mean()] * int(marks.any())
        if marks.any() and cases["is_elective"].any():
            ends = 0
            for start, end in cases[["start", "end"]].to_numpy():
                if start >= minutes(closes) and start - ends > 120:
                    break
                ends = max(ends, end)
            early, over = max(0, minutes(closes) - ends), max(0, ends - minutes(closes))
            losses.append([marks.argmax(), (~marks).sum() - marks.argmax() - early, early, over])
    names = "before_first", "gaps_minutes", "early_finish_minutes", "overrun_minutes"
    found = dict(zip(names, np.mean(losses, axis=0).tolist(), strict=True))
    return found | {"lists": len(busy), "capped_utilisation": float(np.mean(busy))}


def check(path: Path, out: Path) -> None:
    _, _, opens, closes = LOGS[path.name]
    log, suite, hours = read(path), out / "suite.toml", ["--opens", opens, "--closes", closes]
    orrl("calibrate", path, "--out", suite, *hours, "--hold-out", HELD_OUT.get(path.name, 0.2))
    about = tomllib.loads(suite.read_text())["log"]
    is_later = log["day"] >= pd.Timestamp(about["held_out_from"])
    policies = "--policy", "general", "--policy", "projected"
    found = orrl("backtest", path, "--scenario", suite, *policies, "--out", out / "b", "--json")
    dates = pd.to_datetime(pd.read_csv(out / "b" / "dates.csv")["date"])
    replay = played(out / "b", "as-booked").assign(day=lambda cases: cases["day"].map(dates))
    miss = (finishes(replay) - finishes(log[is_later])).abs().mean(skipna=False)
    left = sum(played(out / "b", name)["start"].isna().sum() for name in ("general", "projected"))
    orrl(
        "evaluate",
        "--scenario",
        suite,
        "--policy",
        "as-booked",
        "--days",
        2000,
        "--out",
        out / "e",
        "--no-report",
    )
    print(
        f"\n{path.name}, closing at {closes}: {is_later.sum():,} cases on {len(dates)} held-out "
        "days"
    )
    print(
        f"  replayed: {replay['start'].count():,} done, finishes off by {miss:.1f}; policies left "
        f"{left}"
    )
    for name, cases in {
        "held-out days, real": log[is_later],
        "held-out days, replayed": replay,
        "calibration's working days": working(log[~is_later]),
        "held-out working days": working(log)[lambda days: is_later[days.index]],
        "made-up days": played(out / "e", "as-booked").dropna(subset="start"),
    }.items():
        print(f"  {name}: {described(cases, closes)}")
    audit = orrl("audit", path, *hours, "--out", out / "a", "--json")
    audit["before_first"] = audit["late_start_minutes"] + audit["empty_morning_minutes"]
    log["is_elective"] &= ~log["room"].isin(about.get("on_call_rooms", []))
    for key, value in by_the_minute(log, opens, closes).items():
        print(f"  audit, {key}: {audit[key]:.3f}, and by the minute {value:.3f}")
    print(f"  trusted: {found['trusted']} {found['doubts']}")
    print("  ", {k: v for k, v in found.items() if k.endswith(("error_minutes", "listed_days"))})
    if not found["trusted"]:
        for name in ("general", "projected"):
            print(f"  {name}, not claimed: {found['policies'][name]['overtime']}")
        print(f"  the plan, not claimed: {found['levers']['the plan']['overtime']}")
    for name, changes in (found["options"] or {}).items():
        spans = {
            k: changes[k] for k in ("worked_overtime", "overtime", "elective_wait", "urgent_wait")
        }
        spans["hopeful"] = changes["hopeful"]["worked_overtime"]
        said = (
            f"{k} {v['mean']:+.1f} ({v['low']:+.1f} to {v['high']:+.1f})"
            for k, v in spans.items()
            if v["low"] is not None
        )
        print(f"  {name}: {', '.join(said)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for name in LOGS:
        with tempfile.TemporaryDirectory() as scratch:
            check(folder / name, Path(scratch))
