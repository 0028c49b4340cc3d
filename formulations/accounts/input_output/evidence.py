"""The arithmetic by which a whole input-output table is known."""

from __future__ import annotations

import numpy as np

from formulations.accounts.input_output.economy import Economy
from formulations.accounts.input_output.options import TableOptions
from formulations.accounts.input_output.reading import read_economy
from formulations.accounts.input_output.roles import LineRole
from formulations.core.faults import InputError
from formulations.core.reading import Evidence
from formulations.core.tables import Mask, Matrix

MOST_GAP = 0.01
"""The share of all output by which an identity may miss in a table that is still taken to satisfy it."""
_ROUNDING = 1e-4


def table_evidence(matrix: Matrix) -> Evidence:
    """Whether a matrix is a symmetric table: it has final demand, and its sales and its costs both equal output."""
    try:
        with np.errstate(all="ignore"):
            economy, _ = read_economy({"table": matrix}, TableOptions())
    except InputError:
        return Evidence(fits=False)
    summary = f"an input-output table of {len(economy.sectors):,} sectors"
    has_all_parts = len(economy.sectors) > 1 and len(economy.final_demand.columns) and economy.counted.any()
    if not (has_all_parts and economy.gaps and max(economy.gaps) <= MOST_GAP):
        return Evidence(fits=False, summary=summary if has_all_parts else "")
    return Evidence(True, max(economy.gaps) <= _ROUNDING, summary, _vouched(matrix, economy))


def _vouched(matrix: Matrix, economy: Economy) -> Mask:
    """All but the sectors' cells in rows that no identity adds up, such as emissions."""
    outside = {*economy.satellites.rows.labels, *economy.primary.rows.take(~economy.counted).labels}
    used = {*economy.primary.columns.labels}
    vouched = ~np.outer([label in outside for label in matrix.rows], [label in used for label in matrix.columns])
    if not any(finding.read_as == LineRole.OUTPUT for finding in economy.reading.findings):
        # A sector's sales to itself are in its row and in its column, so only a stated output checks them.
        rows = [matrix.rows.index(label) for label in economy.sectors.labels]
        vouched[rows, [matrix.columns.index(label) for label in economy.primary.columns.labels]] = False
    return vouched
