"""Reading time and memory against size: `python -m benchmarks.tables csv|xlsx`."""

import multiprocessing
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import main, peak_mib, timed
from formulations.contract import MatrixInput
from solver_service.study import TableSource
from solver_service.tables import Reader

BYTES_PER_CELL = {"csv": 8.5, "xlsx": 8.4}


def _write(path, size):
    labels = [f"account {k}" for k in range(size)]
    table = pd.DataFrame(np.random.default_rng(0).lognormal(5, 2, (size, size)).round(4), labels, labels)
    table["Total"] = table.sum(axis=1)
    (table.to_csv if path.suffix == ".csv" else table.to_excel)(path)


def _read(kind, megabytes):
    size = int((float(megabytes) * 1e6 / BYTES_PER_CELL[kind]) ** 0.5)
    with tempfile.TemporaryDirectory() as folder:
        # Written by another process, whose memory does not count here.
        writer = multiprocessing.get_context("spawn").Process(
            target=_write, args=(path := Path(folder) / f"sam.{kind}", size)
        )
        writer.start()
        writer.join()
        content = path.read_bytes()
    seconds, _ = timed(lambda: Reader().read(content, TableSource(file=path.name), MatrixInput("sam", "", square=True)))
    print(
        f"{kind} of {len(content) / 1e6:.1f} MB, {size**2:,} cells: {seconds:.2f} s, peak memory {peak_mib():.0f} MiB"
    )


def _both_sizes(kind):
    for megabytes in (1.5, 15):
        _read(kind, megabytes)


if __name__ == "__main__":
    main(csv=lambda: _both_sizes("csv"), xlsx=lambda: _both_sizes("xlsx"))
