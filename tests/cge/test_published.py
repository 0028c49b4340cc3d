"""IFPRI's test economy against GAMS runs recorded in miraflor/CGE-core, and real national SAMs as published."""

import numpy as np
import pandas as pd
import pytest

from tests.support import DATASETS, refusal, shared, solved, values

RUNS = ("base", "TARCUT1", "TARCUT2", "FSAVINCR", "PWMINCR", "DEVAL")
RECORDED = {
    ("macro", "exchange_rate"): (1, 1.01767358, 1.01766955, 0.98521958, 0.99426618, 1.1),
    ("factors", ("LAB", "price")): (1, 1.01333692, 1.01325099, 1.00716045, 0.94051813, 0.99605322),
    ("macro", "government_saving"): (-0.65739746, -0.90230470, -0.65739746, -0.67814043, -0.73445589, -0.57751786),
    ("macro", "foreign_saving"): (2.47396433, 2.47396433, 2.47396433, 2.72136076, 2.47396433, 1.30202949),
    ("macro", "saving_rate_shift"): (0, 0.00775976, -0.00281709, -0.00972409, 0.01186136, 0.05324955),
    ("macro", "direct_tax_shift"): (0, 0, 0.01110788, 0, 0, 0),
    ("households", ("HURB", "spending")): (7.36788892, 7.37631252, 7.37844888, 7.53554699, 6.80145746, 6.73237903),
    ("households", ("HRUR", "spending")): (6.55512186, 6.58281200, 6.58010355, 6.67537550, 6.08560899, 6.13385735),
    ("activities", ("AAGR1", "output")): (2.85105617, 2.83964105, 2.83945440, 2.86448388, 2.82409156, 2.77730480),
    ("activities", ("AAGR2", "output")): (2.17200245, 2.16350703, 2.16311712, 2.19604330, 2.10957609, 2.04501546),
    ("activities", ("AAGR3-EX", "output")): (0.55795260, 0.56846667, 0.56855457, 0.52964809, 0.61608952, 0.69605823),
    ("activities", ("AIND", "output")): (7.53748788, 7.50388834, 7.50400586, 7.53712184, 7.58241377, 7.53705179),
    ("activities", ("ATTRA", "output")): (8.52647756, 8.54765016, 8.54805456, 8.54131195, 8.43795102, 8.46175875),
    ("activities", ("AOSER", "output")): (6.05082534, 6.06968741, 6.06999344, 6.01719746, 6.15710966, 6.21865135),
    ("macro", "cpi"): (1, 1, 1, 1, 1, 1.02862843),
}
RECORDED_EV = {"HURB": (0, 0.001, 0.003, 0.166, -0.551, -0.815), "HRUR": (0, 0.005, 0.003, 0.095, -0.325, -0.476)}


def test_the_six_gams_runs_through_a_server(client):
    result = client.run(DATASETS / "ifpri-test" / "study.yaml")
    assert tuple(one.name for one in result) == RUNS
    for (table, key), recorded in RECORDED.items():
        assert [values(one, table)[key] for one in result] == pytest.approx(recorded, abs=5e-8), key
    for household, recorded in RECORDED_EV.items():
        found = [values(one, "households")[household, "equivalent_variation"] for one in result]
        assert found == pytest.approx(recorded, abs=5e-4)


def independently_read(name):
    path = shared(f"sam/{name}")
    if name.endswith("xlsx"):
        return (
            pd.read_excel(path, sheet_name="Micro SAM 2015", header=6, index_col=0, engine="openpyxl")
            .iloc[:195, :195]
            .fillna(0)
        )
    if "ETH" in name:
        return pd.read_csv(path, index_col=1).iloc[:107, 1:108].fillna(0)
    return pd.read_csv(path, index_col=0).fillna(0)


@pytest.mark.parametrize(
    "name", ["IFPRI_SAM_ETH_2022_SAM.csv", "SASAM-2015-Data-Resource.xlsx", "philippines_2023_nine_sectors.csv"]
)
def test_a_national_sam_reproduces_its_base_year_and_solves_shocks(name):
    source = {"file": shared(f"sam/{name}"), **({"sheet": "Micro SAM 2015"} if name.endswith("xlsx") else {})}
    scenarios = {
        "free-trade": {"shocks": [{"target": "tariff_rate", "scale": 0}]},
        "dear-imports": {"shocks": [{"target": "world_import_price", "scale": 1.3}]},
    }
    result = solved({"formulation": "cge", "data": {"sam": source}, "scenarios": scenarios})
    published = independently_read(name)
    sams = {one.name: values(one, "sam").unstack().reindex_like(published).fillna(0) for one in result}
    np.testing.assert_allclose(sams["base"], published, rtol=1e-8, atol=0)
    for sam in sams.values():
        np.testing.assert_allclose(sam.sum(axis=0), sam.sum(axis=1), rtol=1e-9, atol=1e-9)
    assert not sams["free-trade"].loc["mtax"].any()
    assert values(result["free-trade"], "macro", "change_pct")["real_imports"] > 0
    assert values(result["dear-imports"], "macro")["equivalent_variation"] < 0


def test_an_unbalanced_sam_is_refused_with_its_worst_account():
    message = refusal({"formulation": "cge", "data": {"sam": shared("sam/002_IFPRI_SAM_PHL_2018_SAM.csv")}})
    assert "out of balance" in message
    assert "The worst: 'flab-n'" in message
