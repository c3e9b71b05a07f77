"""Time and memory of work done in a fresh process."""

import subprocess
import sys

_REPORT = """
import resource, sys, time
{setup}
started = time.perf_counter()
{work}
took = time.perf_counter() - started
if sys.platform == "linux":
    # There, ru_maxrss starts at the parent's peak.
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(took, peak / 1e9)
"""


def seconds_and_gigabytes(setup: str, work: str) -> tuple[float, float]:
    program = _REPORT.format(setup=setup, work=work)
    took, peak = subprocess.check_output([sys.executable, "-c", program], text=True).split()[-2:]
    return float(took), float(peak)
