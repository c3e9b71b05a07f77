"""How many cores this process may use, and using them."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

Result = TypeVar("Result")


def usable_cores() -> int:
    """Those that it may run on, or fewer if a container's CPU quota says so."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min(allowed or 1, cpu_quota())))


def side_by_side(work: Callable[..., Result], *arguments: Iterable[Any]) -> list[Result]:
    """As `map`, with a thread for each core. An error or Ctrl-C drops what has not begun."""
    threads = ThreadPoolExecutor(usable_cores())
    try:
        return list(threads.map(work, *arguments))
    finally:
        threads.shutdown(cancel_futures=True)


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """In cores: the tightest of Linux's control groups, of either version. Infinite if none."""
    quotas = [math.inf]
    for group in _control_groups(root):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no such file, or the word "max"
                text = " ".join((group / name).read_text() for name in files)
                quota, period = map(int, text.split())
                if quota > 0 and period > 0:
                    quotas.append(quota / period)
    return min(quotas)


def _control_groups(root: Path) -> Iterator[Path]:
    """This process's groups and their ancestors. In a container, only the topmost may exist."""
    paths = {PurePosixPath(".")}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                paths |= {own, *own.parents}
    for mount in ("sys/fs/cgroup", "sys/fs/cgroup/cpu"):
        yield from (root / mount / path for path in paths)
