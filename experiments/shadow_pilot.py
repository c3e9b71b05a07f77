"""Feed a public log's later days to a shadow desk, and work its scorecard's errors out again.

The log has no bookings. So each elective is booked the evening before, in its real room and order,
for the time that the earlier days' medians give. A case in the room that runs round the clock is
first heard of when it goes in. The check uses the raw file and the desk's table of forecasts, and
none of orrl's code. Give the folder that holds the logs of `real_logs.py`.
"""

import argparse
import json
import sqlite3
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pandas as pd
from hl7.client import MLLPClient

from experiments.real_logs import LOGS, minutes, orrl, read

LOG, HANDOVER = "french_2014_2016.csv", 6 * 60
LEADS = {"under an hour ahead": (-1, 60), "one to three hours ahead": (60, 180)}
LEADS |= {"further ahead": (180, 10**6)}


def with_bookings(log: pd.DataFrame, earlier: pd.DataFrame, opens: float) -> pd.DataFrame:
    def gaps(cases: pd.DataFrame) -> pd.Series:
        return cases["start"] - cases.groupby(["day", "room"])["end"].shift()

    lengths = (earlier["end"] - earlier["start"]).groupby(earlier["surgeon"]).median()
    log["minutes"] = log["surgeon"].map(lengths).fillna(lengths.median()).round()
    first = earlier.groupby(["day", "room"])["start"].min().median()
    listed = log[log["is_elective"]]
    steps = listed["minutes"] + gaps(earlier).median()
    ahead = steps.groupby([listed["day"], listed["room"]]).cumsum() - steps
    return log.assign(booked=(max(opens, first) + ahead).round())


def messages(log: pd.DataFrame) -> Iterator[str]:
    def stamp(day: pd.Timestamp, minute: float) -> str:
        return f"{day + pd.Timedelta(minutes=minute):%Y%m%d%H%M}"

    timed = []
    for case in log.itertuples():
        start, priority = (stamp(case.day, case.booked), "R") if case.is_elective else ("", "A")
        booking = f"SCH||C{case.Index}|||||||{case.minutes:.0f}|M|^^^{start}^^{priority}"
        names = f"AIS|1||^^^all\rAIL|1||^{case.room}\rAIP|1||{case.surgeon}"
        steps = [(-360, "S12", "")] * case.is_elective
        steps += [(case.start, "S14", "In Room"), (case.end, "S14", "Out of Room")]
        for minute, trigger, milestone in steps:
            sent = stamp(case.day, minute)
            parts = [booking, *[f"OBX|1|DTM|{milestone}||{sent}"] * bool(milestone), names]
            timed.append((sent, milestone == "In Room", trigger, "\r".join(parts)))
    for number, (sent, _, trigger, body) in enumerate(sorted(timed)):
        yield f"MSH|^~\\&|LOG|PUBLIC|ORRL|DESK|{sent}||SIU^{trigger}|{number}|P|2.3\r{body}"


def feed(folder: Path, sent: Iterator[str], policy: list[str]) -> None:
    flags = ["--shadow", "--scenario", "suite.toml", "--timezone", "UTC", *policy]
    command = [sys.executable, "-m", "orrl", "desk", *flags, "--port", "0", "--hl7-port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as desk:
        try:
            assert desk.stdout
            _, feed_line = desk.stdout.readline(), desk.stdout.readline()
            with MLLPClient("127.0.0.1", int(feed_line.rpartition(":")[2])) as sender:
                for message in sent:
                    assert b"MSA|AA" in sender.send_message(message)
        finally:
            desk.send_signal(2)


def errors(db: Path, log: pd.DataFrame, opens: float) -> dict[str, dict[str, float]]:
    """Of the wheels-in, by when each forecast was made."""
    with closing(sqlite3.connect(db)) as database:
        stored = database.execute("SELECT day, minute, foresight FROM foresights").fetchall()
    rows = pd.DataFrame(
        [
            (day, minute, int(visit.rpartition("/C")[2]), *times[:3])
            for day, minute, text in stored
            for visit, times in json.loads(text).get("wheels_in", {}).items()
        ],
        columns=["on", "made", "case", "expected", "low", "high"],
    ).join(log, on="case")
    rows = rows[(pd.to_datetime(rows["on"]) == rows["day"]) & (rows["start"] >= rows["made"])]
    lead = rows["expected"] - rows["made"]
    groups = {name: rows[(lead >= low) & (lead < high)] for name, (low, high) in LEADS.items()}
    return {
        name: {
            "forecasts": len(some),
            "error_minutes": (some["start"] - some["expected"]).abs().mean(),
            "booked_error_minutes": (some["start"] - some["booked"]).abs().mean(),
            "range_held": some["start"].between(some["low"], some["high"]).mean(),
        }
        for name, some in {"when the day began": rows[rows["made"] == opens], **groups}.items()
    }


def pilot(path: Path, folder: Path, days: int, policy: list[str]) -> None:
    _, _, opens, closes = LOGS[path.name]
    orrl("calibrate", path, "--out", folder / "suite.toml", "--opens", opens, "--closes", closes)
    suite = tomllib.loads((folder / "suite.toml").read_text())
    log = read(path).join(pd.read_csv(path)["Surgeon"].fillna("").rename("surgeon"))
    log = log[log["room"].isin(suite["rooms"])].sort_values(["day", "start"])
    log["is_elective"] = ~log["room"].isin(suite["log"]["on_call_rooms"]) & (
        log["start"] >= HANDOVER
    )
    is_later = log["day"] >= pd.Timestamp(suite["log"]["held_out_from"])
    chosen = log[log["day"].isin(log["day"][is_later].unique()[:days])].copy()
    chosen = with_bookings(chosen, log[~is_later & log["is_elective"]], minutes(opens))
    feed(folder, messages(chosen), policy)
    print(f"{len(chosen):,} cases on {days} days\n")
    print(orrl("desk", "scorecard", "--db", folder / "desk.db"))
    card = orrl("desk", "scorecard", "--db", folder / "desk.db", "--json")
    theirs = {one["made"]: one for one in card["forecasts"] if one["of"] == "wheels-in"}
    for made, ours in errors(folder / "desk.db", chosen, minutes(opens)).items():
        pairs = (f"{key} {theirs[made][key]:g} and {value:.6g}" for key, value in ours.items())
        print(f"The scorecard's and this script's, {made}: {'; '.join(pairs)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--policy", help="the default is the desk's own")
    parser.add_argument("--keep", type=Path, help="a new folder for the desk's files")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (place := flags.keep or Path(scratch, "desk")).mkdir()
        named = ["--policy", flags.policy] if flags.policy else []
        pilot(flags.folder.resolve() / LOG, place.resolve(), flags.days, named)
