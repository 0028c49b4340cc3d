"""Timing and memory, shared by the benchmarks."""

import resource
import statistics
import sys
import time


def timed(work, repeats=1):
    """The median seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def peak_mib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(**parts):
    """Run the parts named on the command line. Each needs a process of its own for its peak memory to mean anything."""
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(f"Choose a part: {', '.join(parts)}")
    parts[sys.argv[1]](*sys.argv[2:])
