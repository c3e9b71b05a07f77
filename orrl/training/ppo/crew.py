"""How the cores are shared between playing days and learning from them."""

from typing import NamedTuple

from orrl.training.ppo.threads import MOST_THREADS

# Of an iteration's work, roughly. `benchmark.py serial` measures it.
LEARNING_SHARE = {"types": 0.5, "cases": 0.33}


class Crew(NamedTuple):
    runners: int  # at work at once
    threads: int  # that learn
    own_share: float  # of the days, which the driver plays when it has done learning


def crew_for(view: str, workers: int, cpus: int, own_cores: int) -> Crew:
    """`cpus` are the cluster's, and `own_cores` those that the driver may use."""
    most, learning = min(own_cores, MOST_THREADS), LEARNING_SHARE[view]
    if not workers:
        return Crew(0, most, 0)
    runners = max(1, min(workers, cpus - min(most, max(1, round(cpus * learning)))))
    threads = max(1, min(most, cpus - runners))
    # So that the driver, which learns too, finishes when the runners do.
    own_share = (1 - learning - runners * learning / threads) / (1 - learning) / (runners + 1)
    return Crew(runners, threads, own_share if own_share > 0.1 else 0)


def in_turn(runners: list[int], at_once: int, iteration: int) -> list[int]:
    """The runners to use now. Small batches cost more a day, so surplus runners take turns."""
    if len(runners) <= at_once:
        return runners
    return [runners[(iteration * at_once + n) % len(runners)] for n in range(at_once)]
