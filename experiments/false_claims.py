"""How often a study finds a difference between a variant and itself on other seeds.

python experiments/false_claims.py --out runs/false-claims
"""

import argparse
import subprocess
import sys
from pathlib import Path

import pandas as pd
import tomli_w

# So brief that runs still differ widely.
BRIEF = {
    "iterations": 3,
    "days_per_iteration": 32,
    "minibatch": 64,
    "width": 16,
    "validation_days": 20,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="A new folder, or one to resume.")
    parser.add_argument("--pairs", type=int, default=20)
    flags = parser.parse_args()
    variants = {f"{n // 2}{'ab'[n % 2]}": {"seed": 100 * n} for n in range(2 * flags.pairs)}
    keys = {"format_version": 1, "scenarios": ["paper-tables"], "seeds": 5, "days": 200}
    flags.out.mkdir(parents=True, exist_ok=True)
    file, results = flags.out / "twins.toml", flags.out / "study"
    file.write_text(tomli_w.dumps(keys | {"settings": BRIEF, "variants": variants}))
    command = [sys.executable, "-m", "orrl", "study", str(file), "--out", str(results)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    every = pd.read_csv(results / "differences.csv").set_index(["variant", "other"])
    twins = every.loc[[(f"{n}a", f"{n}b") for n in range(flags.pairs)]]
    print(twins.round(2).to_string())
    print(f"{twins['is_clear'].sum()} of {flags.pairs} comparisons claim a difference.")


if __name__ == "__main__":
    main()
