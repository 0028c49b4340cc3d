"""The multi-sector model: `python -m benchmarks.dsge warm|large`."""

import numpy as np
import pandas as pd
from scipy import linalg

import solver_service
from benchmarks.measure import main, peak_mib, timed
from formulations.dsge.solve import perturbation
from solver_service import engine


def warm():
    """A re-solve, with its steady state and every table, beside QZ on the same model's pencil of twice its size."""
    sweep = {"target": "delta", "scale": {"from": 1.01, "to": 1.3, "steps": 30}}
    run, _ = engine.open_study(
        {"formulation": "dsge", "options": {"model": "multi_sector"}, "scenarios": {"wear": {"sweep": sweep}}}
    )
    seen, first_order = [], perturbation.Linearised.first_order
    perturbation.Linearised.first_order = lambda self: seen.append(self) or first_order(self)
    run.solve(0)
    perturbation.Linearised.first_order = first_order
    linear, identity = seen[0], np.eye(108)
    lag, lead = linear.lag @ identity[linear._model.lagged], linear.lead @ identity[linear._model.leading]
    pencil = np.block([[-linear.now, -lag], [identity, 0 * identity]]), linalg.block_diag(lead, identity)
    pairs = [(timed(lambda k=k: run.solve(k))[0], timed(lambda: linalg.qz(*pencil))[0]) for k in range(1, 31)]
    ours, bare = 1000 * np.median(pairs, axis=0)
    print(f"nine sectors: re-solve {ours:.1f} ms, bare QZ of 216 x 216 {bare:.1f} ms, ratio {ours / bare:.2f}")


def large():
    """On a synthetic table."""
    random, labels = np.random.default_rng(0), [f"s{k}" for k in range(89)]
    inputs, uses = random.dirichlet(np.ones(89), 89).T * random.uniform(0.2, 0.6, 89), random.lognormal(0, 1, (89, 2))
    output = np.linalg.solve(np.eye(89) - inputs, uses.sum(axis=1))
    added, labour = output * (1 - inputs.sum(axis=0)), random.uniform(0.2, 0.8, 89)
    data = {
        "flows": pd.DataFrame(inputs * output, labels, labels),
        "final_demand": pd.DataFrame(uses, labels, ["households", "investment"]),
        "value_added": pd.DataFrame([added * labour, added * (1 - labour)], ["wages", "profits"], labels),
    }
    study = {"formulation": "dsge", "data": data, "options": {"model": "multi_sector", "parameters": {"kappa": 60}}}
    seconds, (found,) = timed(lambda: solver_service.run(study))
    print(f"89 sectors, 908 equations: {found.termination} in {seconds:.1f} s, {peak_mib():.0f} MiB {found.message}")


if __name__ == "__main__":
    main(warm=warm, large=large)
