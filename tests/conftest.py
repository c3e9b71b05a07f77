import os
from pathlib import Path

from hypothesis import HealthCheck, settings

from orrl import cluster

# Kept between runs, so that the kernel compiles once, but never in the user's own cache.
os.environ.setdefault("ORRL_CACHE", str(Path(__file__).parent.parent / ".orrl_cache"))
cluster.prepare()

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
