"""Speed and memory against their targets. Run it on an idle machine; it exits 1 on a miss."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from orrl import cluster

# Each part's module in experiments/benchmarks.
PARTS = {
    "rules": "simulation",
    "evaluation": "simulation",
    "decision": "simulation",
    "simulation": "release",
    "training": "release",
    "cases": "release",
    "lists": "planning",
    "oracle": "oracle",
    "calibration": "caselog",
    "audit": "caselog",
    "desk": "desk",
    "busy_desk": "busy_desk",
    "samplers": "rivals",
    "views": "policies",
    "look_ahead": "policies",
    "serial": "training",
    "compiled": "training",
    "start": "training",
    "scale": "training",
    "hooks": "studies",
    "study": "studies",
    "bench": "studies",
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    cluster.prepare()
    missed = False
    for part in parts:
        print(f"\n{part}", flush=True)
        for figure in getattr(import_module(f"experiments.benchmarks.{PARTS[part]}"), part)():
            print(f"  {figure}", flush=True)
            missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
