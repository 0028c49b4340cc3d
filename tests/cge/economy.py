"""Small studies for the CGE tests."""

import pandas as pd

from tests.support import DATASETS

MIXED_SHOCK = [{"target": "tariff_rate", "scale": 0.5}, {"target": "world_export_price", "scale": 1.05}]


def ifpri_sam():
    return pd.read_csv(DATASETS / "ifpri-test" / "sam.csv", index_col=0).fillna(0.0)


def study(shocks=MIXED_SHOCK, sam=None, scenarios=None, **options):
    return {
        "formulation": "cge",
        "data": {"sam": ifpri_sam() if sam is None else sam},
        "options": options,
        "scenarios": scenarios or {"shock": {"shocks": shocks}},
    }


def circulate(sam, amount, *accounts):
    """Add a payment from each account to the next, and from the last to the first, which keeps the SAM balanced."""
    sam = sam.reindex(labels := list(dict.fromkeys([*sam.index, *accounts])), columns=labels, fill_value=0.0)
    for payer, receiver in zip(accounts, [*accounts[1:], accounts[0]], strict=True):
        sam.loc[receiver, payer] += amount
    return sam
