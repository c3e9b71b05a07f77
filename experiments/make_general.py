"""Make the policy `general`: make up its suites, train on them, and then fine-tune.

python experiments/make_general.py --out runs/general --num-workers 0

The policy is in the folder `second`. Other flags go to both runs of `orrl train`.
"""

import argparse
import subprocess
import sys
from pathlib import Path

SETTINGS = Path(__file__).resolve().parent / "settings"
SUITES = {
    "small": "--count 500 --seed 1 --most-rooms 12",
    "any": "--count 260",
    "alike": "--count 170 --alike",
    "more-alike": "--count 400 --alike",
}
# Most suites are small, since a decision costs least there. They come first, so they get the
# planned lists. The first run is weakest where all rooms are alike, so the second adds more.
RUNS = {
    "first": "--scenario small --scenario any --scenario alike",
    "second": "--scenario small --scenario any --scenario more-alike --from first --seed 1",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="A new or empty folder.")
    asked, others = parser.parse_known_args()
    if asked.out.exists() and any(asked.out.iterdir()):
        parser.error(f"{asked.out} is not empty. Choose another --out.")
    asked.out.mkdir(parents=True, exist_ok=True)

    def orrl(*words: str) -> None:
        if status := subprocess.call([sys.executable, "-m", "orrl", *words], cwd=asked.out):
            sys.exit(status)

    for name, flags in SUITES.items():
        orrl("suites", *flags.split(), "--out", name)
    for name, flags in RUNS.items():
        settings = SETTINGS / f"general-{name}.toml"
        orrl("train", *flags.split(), "--settings", str(settings), "--out", name, *others)


if __name__ == "__main__":
    main()
