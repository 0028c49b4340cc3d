"""Textbook models as options of the one model, and SAMs of other shapes."""

import numpy as np
import pandas as pd
import pytest

from tests.cge.economy import MIXED_SHOCK, ifpri_sam, study
from tests.support import DATASETS, refusal, shared, solved, values


def test_stdcge():
    """Hosoe, Gasawa and Hashimoto (2010). Utility is recorded from GAMS; the rest comes from an independent solve."""
    found = solved(DATASETS / "stdcge" / "study.yaml")["free-trade"]
    eaten = values(found, "consumption")["HOH", :, "consumption"]
    assert eaten["BRD"] ** 0.4 * eaten["MLK"] ** 0.6 == pytest.approx(26.092634381288686, rel=1e-9)
    macro, goods = values(found, "macro"), values(found, "commodities")
    assert macro[["equivalent_variation", "exchange_rate", "government_saving"]].tolist() == pytest.approx(
        [1.144999897, 1.062824221, 1.828064464], abs=1e-8
    )
    assert goods[:, "government_demand"].tolist() == pytest.approx([17.698430197, 13.111165521], abs=1e-8)
    assert goods[:, "investment"].tolist() == pytest.approx([16.616222080, 15.661583942], abs=1e-8)
    assert set(found.tables["sam"]["row"]) <= set(pd.read_csv(DATASETS / "stdcge" / "sam.csv", index_col=0))


def test_shoven_and_whalley():
    """Their table has three decimals. Prices here are indexes of those without tax: 1.373, 1.399 and 1.093."""
    found = solved(DATASETS / "shoven-whalley" / "study.yaml")["capital-tax"]
    assert 1.373471147 * values(found, "factors")["capital", "price"] == pytest.approx(1.128, abs=5e-4)
    prices = np.array([1.399110662, 1.093076480])
    assert prices * values(found, "commodities")[:, "price"].to_numpy() == pytest.approx([1.467, 1.006], abs=5e-4)
    assert values(found, "activities")[:, "output"].to_numpy() / prices == pytest.approx([22.387, 57.307], abs=5e-4)
    households = values(found, "households")
    assert households[:, "income"].tolist() == pytest.approx([29.102, 61.367], abs=1e-3)
    assert households[:, "equivalent_variation"].tolist() == pytest.approx([-4.552823413, 3.997597558], abs=1e-8)
    assert households[:, "compensating_variation"].tolist() == pytest.approx([-4.448572525, 3.833233089], abs=1e-8)


def test_dyncge():
    """Felicity in the last period is recorded from GAMS; the rest comes from an independent solve."""
    result = solved(DATASETS / "dyncge" / "study.yaml")
    felicity = values(result["free-trade"], "households")[:, "HOH", "welfare"]
    assert felicity["2035"] == pytest.approx(539570.5027, rel=1e-8)
    assert felicity[["2005", "2006", "2015"]].tolist() == pytest.approx(
        [298088.303433, 304029.209279, 363195.393057], rel=1e-8
    )
    assert result["free-trade"].tables["welfare"]["equivalent_variation"].item() == pytest.approx(5741.293668, abs=1e-3)
    assert values(result["base"], "households")[:, "HOH", "welfare"].to_numpy() == pytest.approx(
        297675.969 * 1.02 ** np.arange(31), rel=1e-9
    )
    late, phased = (
        values(result[name], "macro", "change_pct")[:, "tariff_revenue"] for name in ("from-2015", "phased-in")
    )
    assert late[["2014", "2015"]].tolist() == pytest.approx([0, -100], abs=1e-7)
    assert phased["2005"] == pytest.approx(0, abs=1e-7) and -50 < phased["2010"] < -45


@pytest.mark.parametrize("name", ["SAM.xlsx", "SAM-V2_0.xls"])
def test_published_sams_of_other_shapes(name):
    base, shocked = solved(study([{"target": "world_import_price", "scale": 1.2}], sam=shared(f"sam/{name}")))
    assert base.checks["base_replication"] < 1e-8
    assert values(shocked, "macro", "change_pct")["real_imports"] < -5
    if name == "SAM.xlsx":
        given = pd.read_excel(shared("sam/SAM.xlsx"), index_col=0, engine="calamine").iloc[:15, :15].stack()
        assert values(base, "sam").to_dict() == pytest.approx(given[given != 0].to_dict())
    else:
        # Factor income, taxes on factor use, production, products, imports and exports.
        assert values(base, "macro")["gdp_income"] == pytest.approx(46667 + 2026 - 1986 + 4375 + 2500 + 99)
        assert values(base, "commodities")["I.AGR", "exports"] == pytest.approx(7576)


def test_taxes_on_factor_use_are_calibrated_from_their_accounts():
    taxes = {"AG.USK": "L.USK", "AG.SK": "L.SK", "AG.CAP": "K.CAP"}
    wanted = study(
        [{"target": "factor_use_tax_rate", "where": {"factor": "L.USK"}, "set": 0}], sam=shared("sam/SAM-V2_0.xls")
    )
    wanted["data"]["accounts"] = [
        {"account": tax, "role": "factor_use_tax", "applies_to": on} for tax, on in taxes.items()
    ]
    base, shocked = solved(wanted)
    assert values(base, "macro")["factor_use_tax_revenue"] == pytest.approx(1843 + 137 + 46)
    assert "AG.USK" not in set(shocked.tables["sam"]["row"])
    assert values(shocked, "factors", "change_pct")["L.USK", "price"] > 5


def test_aggregation_equals_a_sam_aggregated_beforehand():
    groups = {"AAGR1": "AAGR", "AAGR2": "AAGR", "CAGR1": "CAGR", "CAGR2": "CAGR", "HURB": "HH", "HRUR": "HH"}
    merged = ifpri_sam().rename(index=groups, columns=groups).groupby(level=0).sum().T.groupby(level=0).sum().T
    wanted = study(MIXED_SHOCK)
    wanted["data"]["aggregation"] = [{"account": account, "group": group} for account, group in groups.items()]
    expected = values(solved(study(MIXED_SHOCK, sam=merged))[1], "activities").to_dict()
    assert values(solved(wanted)[1], "activities").to_dict() == pytest.approx(expected)
    wanted["data"]["aggregation"].append({"account": "LAB", "group": "HH"})
    assert "Keep roles apart" in refusal(wanted)
