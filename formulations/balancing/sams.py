"""Balancing a SAM for another formulation."""

from __future__ import annotations

import numpy as np

from formulations.balancing.options import BalanceOptions, Method
from formulations.balancing.prepared import PreparedBalance
from formulations.balancing.problem import ImpossibleError, NotConvergedError
from formulations.balancing.reading import read_problem
from formulations.balancing.results import largest_changes
from formulations.core.faults import InputError
from formulations.core.solving import Control, Solvers
from formulations.core.tables import Matrix


def balanced_sam(sam: Matrix, method: Method, solvers: Solvers) -> tuple[Matrix, list[str]]:
    """The balanced SAM, and sentences that say what moved."""
    prior = sam.cell_values
    gaps = np.abs(
        np.bincount(sam.cell_rows, prior, len(sam.rows)) - np.bincount(sam.cell_columns, prior, len(sam.rows))
    )
    off = gaps > 1e-12 * np.bincount(sam.cell_rows, np.abs(prior), len(sam.rows))
    if not off.any():
        return sam, []
    options = BalanceOptions(method=method, sam=True)
    try:
        problem = read_problem({"prior": sam}, options)
        prepared = PreparedBalance(problem, solvers)
        estimate = prepared.estimate(options, Control())
    except InputError as error:
        raise InputError.at("options.balance", error.faults[0].message.replace("method:", "balance:")) from None
    except (ImpossibleError, NotConvergedError) as error:
        raise InputError.at(
            "options.balance", f"{sam.source} could not be balanced by {method}. {error}".strip()
        ) from None
    values, kept = estimate.values, estimate.values != 0
    largest = (
        f"{problem.cells.name(k)} from {prior[k]:.7g} to {values[k]:.7g}"
        for k in largest_changes(prior, values, 3).tolist()
    )
    moved = 100 * np.abs(values - prior).sum() / np.abs(prior).sum()
    summary = (
        f"{sam.source} was balanced by {method}: {off.sum()} accounts were off, by up to {gaps.max():.4g} in "
        f"'{sam.rows[gaps.argmax()]}'. Cells moved by {moved:.3g}% of the "
        f"grand total; most of all {', '.join(largest)}."
    )
    balanced = sam.with_cells(sam.cell_rows[kept], sam.cell_columns[kept], values[kept])
    return balanced, [summary, *prepared.remarks(estimate)]
