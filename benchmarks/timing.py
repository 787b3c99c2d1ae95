"""Times rivals in turn, so that a busy moment slows them all alike."""

import os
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


def whole_process(*command, folder=None):
    """The wall time in seconds and the peak memory in GB of a command."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([*map(str, command)], cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{command} ended with {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def ratio(label, measured, target, note=""):
    """Print a result, and say whether it meets its target."""
    met = measured >= target
    shown = f"{measured:,.0f}" if measured > 100 else f"{measured:.2f}"
    print(
        f"{'ok  ' if met else 'MISS'} {label}: {shown} times (target {target:,}). {note}",
        flush=True,
    )
    return met
