"""Network design on published instances: `python -m benchmarks.network proved|large|echelons|plain|build [FILTER]`."""

import time

import numpy as np

from benchmarks import instances
from benchmarks.measure import main, peak_mib, timed
from solver_service import Study, engine
from solver_service.solvers.highs import HighsSession


def _run(rows, wanted, **solver):
    for row in (row for row in rows if wanted in f"{row['instance']} {row['variant']}"):
        study, start, near = instances.study(row["instance"], row["variant"], **solver), time.perf_counter(), []

        def report(progress, _, row=row, start=start, near=near):
            if progress.objective <= 1.01 * row["optimum"]:
                near.append(time.perf_counter() - start)

        found = engine.open_study(study)[0].solve(0, report=report)
        seconds, error = time.perf_counter() - start, (found.objective or np.inf) - row["optimum"]
        print(
            f"{row['instance']:24}{row['variant']:22}{found.termination:9}{seconds:7.1f} s  within 1% after "
            f"{min(near, default=np.nan):5.1f} s  above the optimum by {error:9.3f}  "
            f"gap {found.checks.get('gap', np.nan):.0e}",
            flush=True,
        )


def proved(wanted=""):
    errors, seconds = [], []
    for row in instances.optima():
        if row["check"] == "proved" and "flp" in row["variant"] and wanted in f"{row['instance']} {row['variant']}":
            study = instances.study(row["instance"], row["variant"], gap=1e-9)
            taken, (found,) = timed(lambda study=study: engine.run(study))
            errors.append(abs(found.objective - row["optimum"]) if found.termination == "solved" else np.inf)
            seconds.append(taken)
    print(
        f"{len(errors)} instances, largest deviation {max(errors):.3f}; median {np.median(seconds):.1f} s, longest "
        f"{max(seconds):.1f} s"
    )


def large(wanted=""):
    _run([row for row in instances.optima() if "capacity" in row["variant"]], wanted, time_limit=120)


def echelons(wanted=""):
    _run([row for row in instances.optima() if row["variant"] == "tscflp"], wanted, time_limit=120)


def plain(wanted="capa.txt cflp_capacity_8000"):
    """The textbook model in Pyomo on HiGHS, for a minute, with weak and with strong links."""
    import pyomo.environ as pyo

    for row in (
        row
        for row in instances.optima()
        if "capacity" in row["variant"] and wanted in f"{row['instance']} {row['variant']}"
    ):
        ((sites,), (costs,), demand) = instances.read(row["instance"], row["variant"])
        plants, customers = map(range, costs.shape)
        for strong in (False, True):
            m = pyo.ConcreteModel()
            m.y, m.x = pyo.Var(plants, within=pyo.Binary), pyo.Var(plants, customers, bounds=(0, 1))
            m.cost = pyo.Objective(
                expr=sum(sites[i, 1] * m.y[i] for i in plants) + sum(costs[k] * demand[k[1]] * m.x[k] for k in m.x)
            )
            m.rows = pyo.ConstraintList()
            for j in customers:
                m.rows.add(sum(m.x[i, j] for i in plants) == 1)
            for i in plants:
                m.rows.add(sum(demand[j] * m.x[i, j] for j in customers) <= sites[i, 0] * m.y[i])
                for j in customers if strong else ():
                    m.rows.add(m.x[i, j] <= m.y[i])
            found = (
                pyo.SolverFactory("highs")
                .solve(m, load_solutions=False, options={"time_limit": 60, "threads": 1})
                .problem
            )
            off = 100 * (found.upper_bound / row["optimum"] - 1)
            print(
                row["instance"],
                row["variant"],
                "strong" if strong else "weak",
                f"links: {off:.1f}% above the optimum",
                flush=True,
            )


def build():
    """From tables already read to a model loaded in HiGHS, for 100,000 lanes."""
    study = Study.load(instances.study("orlib/capa.txt", "cflp_capacity_8000"))
    seconds, data = timed(lambda: engine.DataSet(study, study.contents()))
    print(f"reading the frames {seconds:.2f} s")
    seconds, _ = timed(lambda: HighsSession(data.prepared(data.formulation.options(), []).model.program))
    print(f"tables to solver {seconds:.2f} s, peak memory {peak_mib():.0f} MiB")


if __name__ == "__main__":
    main(proved=proved, large=large, echelons=echelons, plain=plain, build=build)
