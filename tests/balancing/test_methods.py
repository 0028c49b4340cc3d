import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import solver_service
from datasets.generators import chained_blocks
from tests.balancing.tables import balanced, grid, study
from tests.support import refusal, solved, values

METHODS = ("gras", "least_squares", "least_absolute", "cross_entropy")


def random_problem(seed, negative=0.15):
    random = np.random.default_rng(seed)
    shape = random.integers(2, 7, 2)
    prior = (
        random.lognormal(0, 1.5, shape)
        * (random.random(shape) < 0.7)
        * np.where(random.random(shape) < negative, -1, 1)
    )
    prior[0, 0] = 1.0
    truth = prior * random.lognormal(0, 1, shape)
    return prior, truth.sum(axis=1), truth.sum(axis=0)


def margins(shape):
    return np.vstack([np.kron(np.eye(shape[0]), np.ones(shape[1])), np.kron(np.ones(shape[0]), np.eye(shape[1]))])


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from(METHODS), st.sampled_from([1e-6, 1, 1e9]))
def test_totals_hold_and_zeros_and_signs_are_kept(seed, method, unit):
    prior, rows, columns = (unit * part for part in random_problem(seed))
    found = balanced(prior, rows, columns, method=method)
    np.testing.assert_allclose(
        margins(prior.shape) @ found.ravel(), np.append(rows, columns), atol=1e-9 * np.abs(found).sum()
    )
    assert (found * prior >= 0).all()
    assert not found[prior == 0].any()


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_gras_is_the_prior_scaled_by_its_multipliers(seed):
    prior, rows, columns = random_problem(seed)
    found = solved(study(prior, rows, columns))["base"]
    factors = np.outer(*(values(found, "multipliers", "multiplier")[kind] for kind in ("row", "column")))
    np.testing.assert_allclose(grid(found), np.where(prior > 0, prior * factors, prior / factors), rtol=1e-8)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from(METHODS[:3]), st.sampled_from([0, 0.2]))
def test_it_is_infeasible_exactly_when_a_linear_program_says_so(seed, method, negative):
    prior, _, _ = random_problem(seed, negative)
    other = np.random.default_rng(seed + 1).integers(0, 3, prior.shape) * np.where(prior < 0, -1, 1)
    totals = other.sum(axis=1), other.sum(axis=0)
    bounds = [(None if cell < 0 else 0, None if cell > 0 else 0) for cell in prior.ravel()]
    possible = optimize.linprog(
        np.zeros(prior.size), A_eq=margins(prior.shape), b_eq=np.concatenate(totals), bounds=bounds
    ).success
    found = solver_service.run(study(prior, *totals, method=method))["base"]
    assert found.termination == ("solved" if possible else "infeasible"), found.message


@pytest.mark.parametrize("method", METHODS[:3])
def test_constraints_bounds_and_fixed_cells_against_a_general_optimiser(method):
    prior = np.array([[4.0, 2, 1], [3, 5, 2], [1, 1, 6]])
    data = {
        "constraints": [
            {"constraint": "block", "row": "r0", "column": "c0", "total": 9, "relation": "<="},
            {"constraint": "block", "row": "r1", "column": "c1"},
            {"constraint": "slack", "row": "r2", "total": 1, "relation": ">="},
            {"constraint": "share", "row": "r2", "column": "c2", "total": 0.6},
            {"constraint": "share", "column": "c2", "denominator": True},
        ],
        "cells": [{"row": "r2", "column": "c0", "fixed": "yes"}, {"row": "r0", "column": "c2", "upper": 1.2}],
    }
    found = balanced(prior, [8, 12, 9], [9, 10, 10], data, method=method).ravel()
    a = prior.ravel()
    distance = {
        "gras": lambda x: (x * np.log(x / a) - x).sum(),
        "least_squares": lambda x: ((x - a) ** 2 / a).sum(),
        "least_absolute": lambda x: np.sqrt((x - a) ** 2 + 1e-16).sum(),
    }[method]
    equations = np.vstack([margins((3, 3))[1:], [0, 0, -0.6, 0, 0, -0.6, 0, 0, 0.4], np.eye(9)[6]])
    targets = [12, 9, 9, 10, 10, 0, 1]
    rules = [
        optimize.LinearConstraint(equations, targets, targets),
        optimize.LinearConstraint(np.eye(9)[[0]] + np.eye(9)[[4]], ub=9),
    ]
    bounds = [(1e-9, 1.2 if k == 2 else None) for k in range(9)]
    best = optimize.minimize(
        distance, a, method="SLSQP", constraints=rules, bounds=bounds, tol=1e-14, options={"maxiter": 999}
    )
    np.testing.assert_allclose(equations @ found, targets, atol=1e-9)
    assert found[0] + found[4] <= 9 + 1e-9
    assert found[2] <= 1.2
    assert distance(found) == pytest.approx(best.fun, abs=1e-6)


def test_conflicting_targets_move_in_proportion_to_their_errors_and_others_stay():
    def claim(name, row, total, error):
        return {"constraint": name, "row": row, "column": "c0", "total": total, "std_error": error}

    claims = [claim("survey", "r0", 4, 0.1), claim("register", "r0", 6, 0.3), claim("alone", "r1", 1, 5)]
    found = solved(study(np.ones((3, 2)), [8, 8, 8], [12, 12], {"constraints": claims}))["base"]
    assert values(found, "residuals", "reconciled")["constraint"].tolist() == pytest.approx([4.5, 4.5, 1], abs=1e-9)
    assert "'survey' from 4 to 4.5" in found.warnings[0]
    exact = [{**one, "std_error": None} for one in claims]
    failed = solver_service.run(study(np.ones((3, 2)), [8, 8, 8], [12, 12], {"constraints": exact}))["base"]
    assert failed.termination == "infeasible"
    assert "constraint 'survey', constraint 'register'." in failed.message


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("prior", "rows", "columns", "cause"),
    [
        (np.eye(2), [1, 2], [2, 1], "'r1'"),
        (np.ones((2, 2)), [50, 50], [50, 51], "add up to 100 and the column totals to 101"),
        ([[1, 1], [0, 0]], [1, 1], [1, 1], "row 'r1' must come to 1, but it is empty"),
        ([[1, 1], [1, 1]], [3, -1], [1, 1], "row 'r1' must come to -1"),
    ],
)
def test_an_impossible_problem_gives_its_cause(method, prior, rows, columns, cause):
    found = solver_service.run(study(prior, rows, columns, method=method))["base"]
    assert (found.termination, found.tables) == ("infeasible", {})
    assert cause in found.message


def test_the_rows_that_exceed_their_columns_are_named():
    prior = np.ones((5, 5))
    prior[[1, 3], 2:] = 0
    message = solver_service.run(study(prior, [1, 3, 1, 3, 2], [2] * 5))["base"].message
    assert (
        "row totals of 'r1', 'r3' add up to 6, but their cells lie only in the columns 'c0', 'c1', which can take 4"
        in message
    )


def test_rescaling_is_on_request_and_reported():
    found = solved(study(np.ones((2, 2)), [50, 50], [100, 100], rescale="column_totals"))["base"]
    np.testing.assert_allclose(grid(found), 25)
    assert "multiplied by 0.5" in found.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_cells_that_must_vanish_are_zero_and_named(method):
    found = solved(study([[1, 1], [0, 1]], [1, 1], [1, 1], method=method))["base"]
    assert grid(found)[0, 1] == 0
    assert "went to zero: (r0, c1)" in found.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_sam_with_a_one_way_link_and_one_known_total(method):
    prior = [[0, 4, 0, 0], [9, 0, 0, 0], [1, 0, 0, 2], [0, 0, 2.2, 0]]
    found = balanced(prior, None, None, {"row_totals": [{"label": "r3", "total": 2.1}]}, method=method)
    np.testing.assert_allclose(found.sum(axis=0), found.sum(axis=1), rtol=1e-10)
    assert (found[2, 0], found[2, 3]) == (0, pytest.approx(2.1))
    if method == "gras":
        assert found[0, 1] == pytest.approx(6)


def test_weakly_linked_blocks_in_long_form():
    cells, rows, columns = chained_blocks(400, 10, 0.2)
    found = solved({"formulation": "balance", "data": {"prior": cells, "row_totals": rows, "column_totals": columns}})[
        "base"
    ]
    assert (found.solver, len(found.tables["balanced"])) == ("newton", len(cells))
    for key, totals in (("row", rows), ("column", columns)):
        np.testing.assert_allclose(
            found.tables["balanced"].groupby(key).value.sum()[totals.index.astype(str)], totals, rtol=1e-10
        )


@pytest.mark.parametrize(
    ("wrong", "expected"),
    [
        (study([[1, -1], [1, 1]], [1, 1], [1, 1], method="ras"), "row 'r0', column 'c1' is negative"),
        (study([[1, np.nan], [1, 1]], [1, 1], [1, 1]), "row 'r0', column 'c1' is unknown"),
        (study(np.ones((2, 3))), "it is not a SAM"),
        (study(np.ones((2, 2)), [1, 1], [1, 1], {"row_totals": [{"label": "r0", "total": 1}]}), "no total for 'r1'"),
        (study(np.ones((2, 2)), [1, 1], [1, 1], {"row_totals": [{"label": "r00", "total": 1}]}), "Did you mean 'r0'?"),
        (study(np.ones((2, 2)), [1, 1], [1, 1], {"row_totals": [{"label": "r0", "total": 1}] * 2}), "already in row 1"),
    ],
)
def test_wrong_input_is_named(wrong, expected):
    assert expected in refusal(wrong)


def test_conflicting_uncertain_totals_may_empty_a_row():
    rows = [
        {"label": f"r{k}", "total": one, "std_error": error}
        for k, (one, error) in enumerate([(27, 1), (20, 5), (48, 6)])
    ]
    prior = [[25, 8], [4, 9], [13, 24]]
    found = grid(solved(study(prior, [0, 0, 0], [7, 2], {"row_totals": rows}, method="least_squares"))[0])
    assert (found.sum(axis=0).tolist(), found[1].sum()) == (pytest.approx([7, 2]), 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_within_the_tolerance_is_accepted(method):
    found = grid(solved(study([[1, 2], [3, 4]], [4, 6], [5, 5.00001], method=method, tolerance=1e-4))[0])
    assert found.sum(axis=1) == pytest.approx([4, 6], rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_impossible_row_is_named_beside_a_huge_one(method):
    (found,) = solver_service.run(study(np.diag([1e9, 1, 1]), [1e9, 1, 1.01], [1e9, 1.01, 1], method=method))
    assert (found.termination, "'r2'" in found.message) == ("infeasible", True)


def test_a_later_row_frees_a_cell():
    cells = [{"row": "r0", "fixed": True}, {"row": "r0", "column": "c1", "fixed": False}]
    found = grid(solved(study([[1, 2], [3, 4]], [4, 6], [5, 5], {"cells": cells}))[0])
    assert found.ravel() == pytest.approx([1, 3, 4, 2])
