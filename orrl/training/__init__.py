"""Training one shared policy with RLlib's PPO."""

from orrl import cluster

cluster.prepare()
