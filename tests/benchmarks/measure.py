"""Timing, and the rows of the report."""

import time
import tracemalloc
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """`met` is None when the job was skipped."""

    job: str
    measured: str
    goal: str
    met: bool | None

    def __str__(self):
        verdict = {True: "yes", False: "no", None: "skipped"}[self.met] if self.goal else ""
        return f"| {self.job} | {self.measured} | {self.goal} | {verdict} |"


def timed(job, repeats=5):
    """The least wall time of some calls after one to warm up, and the last result."""
    result, times = job(), []
    for _ in range(repeats):
        started = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - started)
    return min(times), result


def peak_bytes(job):
    """Counts the arrays of NumPy and of Numba, which both allocate through Python."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def duration(seconds):
    if seconds < 1:
        return f"{1000 * seconds:.2g} ms" if seconds < 0.0995 else f"{1000 * seconds:.0f} ms"
    return f"{seconds:.1f} s" if seconds < 100 else f"{seconds / 60:.1f} min"


def speed_up(job, ours, theirs, goal):
    ratio = theirs / ours
    measured = f"{duration(ours)} against {duration(theirs)}: {ratio:.{int(ratio < 10)}f}×"
    return Row(job, measured, f"{goal}×", ratio >= goal)
