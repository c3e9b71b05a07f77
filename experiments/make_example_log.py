"""Print examples/theatre-log.csv: twelve made-up weeks of the built-in hospital."""

from orrl import load_scenario
from orrl.calibration.synthetic import simulated_log
from orrl.planning import day_source

if __name__ == "__main__":
    log = simulated_log(day_source(load_scenario("hospital")), days=60)
    print(log.to_csv(index=False, lineterminator="\n"), end="")
