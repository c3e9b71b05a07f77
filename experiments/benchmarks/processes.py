"""Time and memory of work done in a fresh process."""

import subprocess
import sys

_REPORT = """
import resource, sys, time
{setup}
started = time.perf_counter()
{work}
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
print(time.perf_counter() - started, peak / 1e9)
"""


def seconds_and_gigabytes(setup: str, work: str) -> tuple[float, float]:
    program = _REPORT.format(setup=setup, work=work)
    took, peak = subprocess.check_output([sys.executable, "-c", program], text=True).split()[-2:]
    return float(took), float(peak)
