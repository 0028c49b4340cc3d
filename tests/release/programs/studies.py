"""Studies on the textbook SAM, in a release's folder of examples."""

from pathlib import Path

import pandas as pd

FREE_TRADE = [{"target": "tariff_rate", "set": 0}]


def plain(examples):
    return Path(examples) / "stdcge" / "study.yaml"


def varied(examples):
    """A sweep and a sensitivity analysis, on a data frame."""
    sam = pd.read_csv(Path(examples) / "stdcge" / "sam.csv", index_col=0).fillna(0)
    uncertain = {"option": "elasticities.armington", "from": 1, "to": 4}
    scenarios = {
        "tariffs": {"sweep": {"target": "tariff_rate", "scale": [0, 0.5, 2]}},
        "how-sure": {"shocks": FREE_TRADE, "sensitivity": {"vary": [uncertain]}},
    }
    return {"formulation": "cge", "data": {"sam": sam}, "scenarios": scenarios}


def held(bar):
    """Its second scenario of three waits while the file `bar` exists."""
    scenarios = {"held": {"options": {"answer": 2, "closed_by": str(bar)}}, "after": {"options": {"answer": 3}}}
    return {"formulation": "gate", "options": {"answer": 1}, "scenarios": scenarios}
