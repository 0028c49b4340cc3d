"""Input-output analysis beside pymrio: `python -m benchmarks.input_output peer|scenarios|large`."""

import warnings

import numpy as np
import pandas as pd

import solver_service
from benchmarks.measure import main, peak_mib, timed


def world(regions, sectors, accounts=5):
    """A synthetic dense multi-regional table."""
    random, size = np.random.default_rng(0), regions * sectors
    places = [f"r{k}" for k in range(regions)]
    rows = pd.MultiIndex.from_product([places, [f"s{k}" for k in range(sectors)]], names=["region", "sector"])
    uses = pd.MultiIndex.from_product([places, ["households", "other"]], names=["region", "category"])
    return {
        "flows": pd.DataFrame(random.random((size, size)), rows, rows, copy=False),
        "final_demand": pd.DataFrame(random.random((size, len(uses))) * sectors, rows, uses),
        "satellites": pd.DataFrame(random.random((accounts, size)), [f"gas{k}" for k in range(accounts)], rows),
    }


def run(data, **more):
    result = solver_service.run({"formulation": "input_output", "data": data, **more})
    assert result.ok
    return result


def by_pymrio(data):
    import pymrio

    system = pymrio.IOSystem(Z=data["flows"], Y=data["final_demand"], gases={"name": "gases", "F": data["satellites"]})
    with warnings.catch_warnings(action="ignore"):
        return system.calc_all().gases


def peer():
    data = world(20, 100)
    ours, found = timed(lambda: run(data)["base"].tables["footprints"], 5)
    theirs, gases = timed(lambda: by_pymrio(data), 5)
    apart = np.abs(found[found.variable == "gas0"].consumption.to_numpy() / gases.D_cba_reg.loc["gas0"] - 1).max()
    print(f"2000 sectors: ours {ours:.3f} s, pymrio {theirs:.3f} s, footprints apart by {apart:.0e}")


def scenarios():
    data = world(1, 2000, accounts=1)

    def shocks(count):
        return {
            f"n{k}": {"shocks": [{"target": "final_demand", "where": {"sector": f"r0.s{k}"}, "add": 1}]}
            for k in range(count)
        }

    for tables in (None, ["totals"]):
        one, many = (timed(lambda n=n, t=tables: run(data, scenarios=shocks(n), tables=t), 5)[0] for n in (1, 1000))
        print(
            f"tables {tables or 'all'}: one scenario {one:.3f} s, 1000 scenarios {many:.3f} s, ratio {many / one:.1f}"
        )


def large():
    data = world(50, 200)
    print(
        f"10,000 sectors: {timed(lambda: run(data))[0]:.1f} s, peak memory {peak_mib():.0f} MiB with the caller's "
        f"frames"
    )


if __name__ == "__main__":
    main(peer=peer, scenarios=scenarios, large=large)
