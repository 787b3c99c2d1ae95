"""Times rivals in turn, so that a busy moment slows them all alike."""

import subprocess
import sys
import time


def best_times(jobs, rounds=5):
    """Each job's least time in seconds, and its last answer."""
    seconds, answers = [float("inf")] * len(jobs), [None] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            answers[index] = job()
            seconds[index] = min(seconds[index], time.perf_counter() - start)
    return seconds, answers


# A child inherits its parent's peak memory, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def whole_process(*command, folder=None):
    """The wall time in seconds and the peak memory in GB of a command."""
    printed = subprocess.check_output([sys.executable, "-c", _METER, *command], cwd=folder)
    seconds, peak = map(float, printed.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def ratio(label, measured, target, note=""):
    """Print a result, and say whether it meets its target."""
    met = measured >= target
    shown = f"{measured:,.0f}" if measured > 100 else f"{measured:.2f}"
    print(
        f"{'ok  ' if met else 'MISS'} {label}: {shown} times (target {target:,}). {note}",
        flush=True,
    )
    return met
