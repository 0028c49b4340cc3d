"""Published optima, the reconstructed aquaculture case, and a published Pareto front."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import instances
from formulations.contract import Control
from formulations.core.solving import LinearProgram
from formulations.multiobjective import Objective, Tradeoff, pareto_front
from formulations.network.solve import search
from solver_service.solvers import OpenSolvers
from tests.support import DATASETS, shared, solved, values

QUICK = [
    *(("orlib/cap41.txt", "cflp"), ("orlib/cap71.txt", "cflp"), ("orlib/cap124.txt", "cflp")),
    *(("holmberg/p1.txt", "sscflp"), ("holmberg/p13.txt", "sscflp"), ("orlib/capb.txt", "uflp")),
    *(("orlib/capa.txt", "cflp_capacity_8000"), ("tscflp/PSC1-C2-50.txt", "tscflp")),
]


def optimum(instance, variant):
    shared("network/optima.csv")
    return next(
        row["optimum"] for row in instances.optima() if (row["instance"], row["variant"]) == (instance, variant)
    )


@pytest.mark.parametrize(("instance", "variant"), QUICK)
def test_a_published_optimum(instance, variant):
    expected, (found,) = optimum(instance, variant), solved(instances.study(instance, variant))
    assert found.objective == pytest.approx(expected, abs=0.02)
    assert found.objective * (1 - 1e-6) <= found.bound <= expected + 0.02


@pytest.mark.parametrize("instance", ["cap44", "cap63", "cap92", "cap113", "cap133"])
def test_the_search_for_large_models_is_exact_on_small_ones(instance, monkeypatch):
    monkeypatch.setattr(search, "LINKS_FOR_HIGHS", 0)
    expected = optimum(f"orlib/{instance}.txt", "cflp")
    assert solved(instances.study(f"orlib/{instance}.txt", "cflp", gap=1e-9))[0].objective == pytest.approx(
        expected, abs=0.02
    )


def test_aquaculture():
    """Against an enumeration of the seven binaries. Cost and transport are in millions."""
    result = solved(DATASETS / "aquaculture" / "study.yaml")
    payoffs = {
        "base": [[70515.62, 124.943, 12.4714], [70955.62, 124.702, 12.3826], [72266.05, 128.614, 13.6333]],
        "B-payoff": [[70430.96, 123.239, 11.9872], [70870.96, 122.998, 11.8983], [72473.25, 132.614, 13.6333]],
    }
    for name, expected in payoffs.items():
        table = result[name].tables["payoff"][["cost", "co2", "utilisation"]].to_numpy() / [1e6, 1e6, 1]
        assert (np.abs(table - expected) <= [5e-3, 5e-4, 5e-5]).all(), table
    for case, distances in (
        ("A", (0.047299, 0.030056, 0.025199, 0.017655)),
        ("B", (0.092589, 0.055333, 0.047156, 0.036422)),
    ):
        assert [result[f"{case}-p{p}"].objective for p in (1, 2, 3, "inf")] == pytest.approx(distances, abs=5e-7)
    assert not values(result["B-p1"], "sites", "open")["m3"].item()
    assert values(result["A-pinf"], "objectives")["co2"] == pytest.approx(126.904e6, abs=500)


def test_the_exact_front_of_a_two_objective_knapsack():
    a, b, c, front = (
        pd.read_csv(shared(f"network/mokp/2kp50/{name}.csv"), index_col=0).to_numpy(float)
        for name in ("a", "b", "c", "pareto_sols")
    )
    program = LinearProgram(
        np.zeros(50), np.zeros(50), np.ones(50), np.ones(50, bool), a, np.full(2, -np.inf), b.ravel()
    )
    goals = [Objective(str(k), row, maximise=True) for k, row in enumerate(c)]
    tradeoff = Tradeoff(
        program, goals, lambda asked, start: OpenSolvers().open_linear(asked).solve(Control(gap=0), start=start)
    )
    found = sorted(tuple(point.levels.round()) for point in pareto_front(tradeoff, step=1))
    assert found == sorted(map(tuple, front))
    assert len(found) == 35
