"""Studies in which a figure rightly does not exist are solved, with a blank in its place."""

import math

import numpy as np
import pandas as pd
import pytest

from solver_service import engine
from tests.support import solved, values


def frame(rows, index, columns):
    return pd.DataFrame(rows, list(index), list(columns), dtype=float)


def blanks(scenario):
    return {
        f"{name}.{title}"
        for name, table in scenario.columns.items()
        for title, cells in table.items()
        if cells.dtype.kind == "f" and np.isnan(cells).any()
    }


def base(formulation, data, **options):
    return solved({"formulation": formulation, "data": data, "options": options})["base"]


@pytest.mark.parametrize("name", engine.formulation_names())
def test_permissions_name_declared_columns(name):
    for table in engine.describe(name).results:
        assert {*table.may_be_blank, *table.may_be_infinite} <= set(table.columns)


def test_an_empty_region_has_no_quotients():
    employment = frame([[3, 1], [2, 7], [0, 0]], "nsw", "ab")
    end = base("regional_structure", {"employment": employment, "later_employment": employment + 1})
    assert blanks(end) == {"quotients.quotient", "shift_share.neighbourhood", "shift_share.local", "regions.value"}


def test_a_lone_person_who_is_not_poor():
    data = {"people": [{"ill": 0}], "indicators": [{"indicator": "ill"}]}
    index = ("intensity", "contribution", "headcount_error", "intensity_error", "mpi_error")
    expected = {"indicators.contribution", "dimensions.contribution", *(f"index.{name}" for name in index)}
    assert blanks(base("poverty", data)) == expected


def test_products_with_no_near_neighbour_have_no_density():
    makes = frame([[1, 1, 1], [1, 1, 0], [1, 0, 0]], "pqr", "abc")
    assert blanks(base("complexity", {"exports": makes}, binary=True, proximity_cutoff=1)) == {"advantage.density"}


def test_a_measure_that_is_zero_has_no_multiplier_and_no_percentage():
    data = {
        "flows": frame([[1, 2], [3, 1]], "ab", "ab"),
        "final_demand": frame([[7], [16]], "ab", ["households"]),
        "satellites": frame([[0, 0]], ["gas"], "ab"),
    }
    end = base("input_output", data, include=["extraction"])
    assert blanks(end) == {"multipliers.value", "totals.change_pct", "extraction.share_pct"}


def test_capital_that_needs_no_capital_sets_no_growth_factor():
    data = {
        "flows": frame([[1, 0], [0, 1]], "ab", "ab"),
        "final_demand": frame([[9], [9]], "ab", ["households"]),
        "capital": frame([[0, 2], [0, 0]], "ab", "ab"),
        "demand_path": frame([[5, 5], [0, 0]], "ab", ["2020", "2021"]),
    }
    assert blanks(base("dynamic_leontief", data)) == {"growth.value", "paths.change_pct"}


def test_a_random_walk_around_zero_has_no_moments():
    study = {
        "formulation": "dsge",
        "data": {"observations": pd.DataFrame({"x": [1.0] * 12})},
        "options": {"variables": ["x"], "innovations": {"e": 1}, "equations": ["x = x(-1) + e"], "guess": {"x": 0}},
        "scenarios": {"push": {"shocks": [{"target": "e", "set": 1, "path": {1: 1, 2: 0}}]}},
    }
    expected = {"moments.mean", "moments.std", "correlations.value", "variance_decomposition.value"}
    expected |= {"responses.percent", "comparison.data", "comparison.model", "path.change_pct", "long_run.change_pct"}
    assert blanks(solved(study)["push"]) >= expected


def test_a_network_without_limits_distances_or_deliveries():
    data = {
        "sites": [{"site": "mill", "fixed_cost": 1}],
        "supply": [{"site": "mill", "product": "flour"}],
        "lanes": [{"origin": "mill", "destination": shop, "unit_cost": 2} for shop in ("north", "south")],
        "demand": [
            {"site": "north", "product": "flour", "quantity": 5},
            {"site": "south", "product": "flour", "quantity": 5, "shortage_cost": 1},
        ],
    }
    end = base("network", data)
    assert end.objective == pytest.approx(1 + 5 * 2 + 5 * 1)
    assert math.isnan(values(end, "service", "unit_cost_to_serve")["south"].item())
    assert blanks(end) >= {"sites.capacity", "open_sites.utilisation", "flows.distance", "supply.utilisation"}
