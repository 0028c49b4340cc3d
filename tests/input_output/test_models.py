"""Each result against the textbook formula, computed here with explicit inverses, on random economies."""

import numpy as np
import pandas as pd
import pytest

import solver_service
from tests.input_output.tables import TWO, column, frame, last, matrix, random_economy, series, study, two_sectors
from tests.support import DATASETS, refusal, solved, values

HOUSEHOLDS = {"consumption": "households", "income": "wages", "total_income": 700}
pytestmark = pytest.mark.parametrize("seed", range(3))


def inverse(coefficients):
    return np.linalg.inv(np.eye(len(coefficients)) - coefficients)


def parts(seed):
    data = random_economy(seed)
    output = data["output"].to_numpy()
    return data, data["flows"].to_numpy() / output, output, data["final_demand"].to_numpy().sum(axis=1)


@pytest.mark.parametrize("closure", ["open", "semi_endogenous", "endogenous"])
def test_impacts_under_each_closure_and_a_zero_shock(seed, closure):
    data, a, x, f = parts(seed)
    options = {"households": HOUSEHOLDS | {"closure": closure, "endogenous_share": 0.5}}
    zero = last(data, shocks=[{"target": "final_demand", "scale": 1}], **options)
    assert column(zero, "impacts", "output") == pytest.approx(x, rel=1e-13)
    shock = {"target": "final_demand", "where": {"category": "exports", "sector": ["s1", "s2"]}, "scale": 1.5}
    found = last(data, shocks=[shock], **options)
    extra = 0.5 * data["final_demand"]["exports"].to_numpy() * np.isin(range(6), (1, 2))
    share = {"open": 0, "semi_endogenous": 0.5, "endogenous": 1}[closure]
    loop = np.outer(share * data["final_demand"]["households"] / 700, data["value_added"].loc["wages"] / x)
    expected = inverse(a + loop) @ extra
    assert column(found, "impacts", "output", "direct") == pytest.approx(extra)
    assert column(found, "impacts", "output", "induced") == pytest.approx(expected - inverse(a) @ extra, abs=1e-10)
    assert column(found, "impacts", "co2", "total") == pytest.approx(data["satellites"].loc["co2"] / x * expected)
    assert values(found, "closures", "total")["output", closure] == pytest.approx(expected.sum())
    assert values(found, "final_uses")["output"].sum() == pytest.approx((inverse(a) @ (f + extra)).sum())


def test_several_household_groups(seed):
    data, a, x, _ = parts(seed)
    groups = {"consumption": ["households", "investment"], "income": ["wages", "profits"], "total_income": [900, 1200]}
    found = last(
        data, shocks=[{"target": "household_income", "where": {"group": "investment"}, "add": 10}], households=groups
    )
    spend, earn = data["final_demand"].to_numpy()[:, :2] / [900, 1200], data["value_added"].to_numpy() / x
    closed = inverse(np.block([[a, spend], [earn, np.zeros((2, 2))]]))
    assert column(found, "multipliers", "output_type_2") == pytest.approx(closed[:6, :6].sum(axis=0))
    assert found.tables["miyazawa"]["value"].to_numpy() == pytest.approx(closed[6:, 6:].ravel())
    assert column(found, "impacts", "output", "total") == pytest.approx(10 * closed[:6, 7])


@pytest.mark.parametrize("where", [{"supplier": "s0"}, {"buyer": "s3"}, {}])
def test_a_change_of_technology(seed, where):
    data, a, _, f = parts(seed)
    found = last(data, shocks=[{"target": "coefficient", "where": where, "scale": 0.7}])
    new = a * np.where(
        np.outer(
            np.arange(6) == 0 if "supplier" in where else np.ones(6),
            np.arange(6) == 3 if "buyer" in where else np.ones(6),
        ),
        0.7,
        1,
    )
    assert column(found, "impacts", "output") == pytest.approx(inverse(new) @ f)
    assert column(found, "multipliers", "output_type_1") == pytest.approx(inverse(new).sum(axis=0))
    assert values(found, "prices").to_numpy() == pytest.approx((1 - a.sum(axis=0)) @ inverse(new))
    too_much = solver_service.run(study(data, shocks=[{"target": "coefficient", "add": 0.2}]))[1]
    assert too_much.termination == "infeasible" and "spectral radius" in too_much.message


def test_prices_and_the_ghosh_model(seed):
    data, a, x, _ = parts(seed)
    wages, added = data["value_added"].loc["wages"].to_numpy(), data["value_added"].sum().to_numpy()
    found = last(data, shocks=[{"target": "cost", "where": {"input": "wages"}, "scale": 1.1}], include="ghosh_inverse")
    assert values(found, "prices").to_numpy() == pytest.approx((added + 0.1 * wages) / x @ inverse(a))
    ghosh = matrix(found, "ghosh_inverse").to_numpy()
    assert added @ ghosh == pytest.approx(x)
    found = last(data, shocks=[{"target": "primary_supply", "where": {"sector": "s2"}, "add": -5}])
    assert values(found, "supply_impacts", "total").to_numpy() == pytest.approx(-5 * inverse(a * x / x[:, None])[2])


def test_extraction_equals_removing_each_sector(seed):
    data, a, x, f = parts(seed)
    found = last(data, include="extraction")
    for k in range(6):
        kept = np.arange(6) != k
        assert column(found, "extraction", "output")[k] == pytest.approx(
            x.sum() - (inverse(a[kept][:, kept]) @ f[kept]).sum()
        )
        assert column(found, "extraction", "output_backward")[k] == pytest.approx(
            x.sum() - (inverse(a * kept) @ f).sum()
        )
        sold = x * (1 - a.sum(axis=0)) @ inverse(a * x / x[:, None] * kept[:, None])
        assert column(found, "extraction", "output_forward")[k] == pytest.approx(x.sum() - sold.sum())


def test_order_orientation_and_totals_change_nothing(seed):
    data, a, _, _ = parts(seed)
    order = np.random.default_rng(seed).permutation(6)
    mixed = {
        "flows": data["flows"].iloc[:, order],
        "final_demand": data["final_demand"].assign(Total=data["final_demand"].sum(axis=1)).iloc[order].T,
        "value_added": data["value_added"].T.iloc[order[::-1]].rename(index=str.upper),
    }
    whole = pd.concat([pd.concat([data["flows"], data["final_demand"]], axis=1), data["value_added"]]).fillna(0)
    whole["Total"] = whole.sum(axis=1)
    whole.loc["Total"] = whole.sum()
    for given in (mixed, {"table": whole}):
        found = last(given)
        assert column(found, "multipliers", "output_type_1") == pytest.approx(inverse(a).sum(axis=0))
        assert column(found, "multipliers", "value_added_effect_type_1") == pytest.approx(np.ones(6))
        assert found.warnings == []


def test_aggregation(seed):
    data, _, x, _ = parts(seed)
    groups = [{"sector": f"s{k}", "group": "ab"[k % 2]} for k in range(6)]
    merge = np.array([[1, 0] * 3, [0, 1] * 3])
    expected = inverse(merge @ data["flows"].to_numpy() @ merge.T / (merge @ x)).sum(axis=0)
    assert column(last(data | {"concordance": groups}), "multipliers", "output_type_1") == pytest.approx(expected)
    assert "'s5' has 0" in refusal(study(data | {"concordance": groups[:5]}))


def test_footprints_by_region(seed):
    data, a, x, _ = parts(seed)
    sectors = pd.MultiIndex.from_product([["north", "south", "west"], ["food", "steel"]])
    uses = pd.MultiIndex.from_product([["north", "south", "west"], ["all"]])
    found = last(
        {
            "flows": pd.DataFrame(data["flows"].to_numpy(), sectors, sectors),
            "final_demand": pd.DataFrame(data["final_demand"].to_numpy(), sectors, uses),
            "satellites": pd.DataFrame(data["satellites"].to_numpy(), ["co2"], sectors),
        }
    )
    caused = (data["satellites"].loc["co2"].to_numpy() / x)[:, None] * (inverse(a) @ data["final_demand"].to_numpy())
    assert column(found, "footprints", "co2", "consumption") == pytest.approx(caused.sum(axis=0))
    assert column(found, "footprints", "co2", "production") == pytest.approx(caused.reshape(3, -1).sum(axis=1))
    assert column(found, "footprints", "co2", "imported")[0] == pytest.approx(caused[2:, 0].sum())


def test_structural_decomposition(seed):
    (old, a0, _, f0), (new, a1, _, f1) = parts(seed), parts(seed + 10)
    earlier = {f"previous_{name}": table for name, table in old.items()}
    earlier["previous_flows"] = old["flows"].iloc[::-1, ::-1]
    found = last(new | earlier)
    technology = (inverse(a1) - inverse(a0)) @ (f0 + f1) / 2
    assert column(found, "decomposition", "output", "technology") == pytest.approx(technology)
    demand = sum(column(found, "decomposition", "output", name) for name in ("demand_mix", "demand_level"))
    assert demand == pytest.approx((inverse(a1) + inverse(a0)) @ (f1 - f0) / 2)


def test_a_sweep_equals_its_scenarios_solved_alone(seed):
    data, a, x, _ = parts(seed)
    sweep = {"target": "final_demand", "where": {"sector": "s4"}, "add": {"from": 1, "to": 300, "steps": 300}}
    result = solved(study(data) | {"scenarios": {"more": {"sweep": sweep}}})
    for added in (1, 256, 257, 300):
        assert column(result[added], "impacts", "output") == pytest.approx(x + added * inverse(a)[:, 4])


def test_building_the_capital_matrix_and_a_path_with_singular_b(seed):
    data, a, x, f = parts(seed)
    random, labels = np.random.default_rng(seed), list(data["output"].index)
    data["final_demand"].loc[labels[2:], "exports"] += data["final_demand"].loc[labels[2:], "investment"]
    data["final_demand"].loc[labels[2:], "investment"] = 0
    fixed, held = random.random((6, 6)), random.random(6)
    stocks = {"fixed_capital": frame(fixed, labels), "inventories": series(held, labels)}
    found = last(data | stocks, "dynamic_leontief", capital_formation="investment", growth=0.03, terminal="growth")
    capital = fixed + a / a.sum(axis=0) * held
    capital *= (data["final_demand"]["investment"].to_numpy() / capital.sum(axis=1))[:, None]
    assert matrix(found, "capital").to_numpy() == pytest.approx(capital)
    steady = inverse(a + 0.03 * capital / x) @ (f - capital.sum(axis=1))
    assert values(found, "paths").to_numpy() == pytest.approx(np.outer(steady, 1.03 ** np.arange(11)).ravel())
    assert values(found, "growth")["growth_factor"] == pytest.approx(
        1 + 1 / np.abs(np.linalg.eigvals(inverse(a) @ capital / x)).max()
    )
    lacking = study(
        data | {"fixed_capital": frame(fixed[1:], labels[1:], labels)},
        "dynamic_leontief",
        capital_formation="investment",
    )
    assert "capital formation of 's0'" in refusal(lacking)


@pytest.mark.parametrize("method", ["slq", "cilq", "flq"])
def test_quotient_methods_and_their_table_as_an_input(seed, method):
    data, a, x, _ = parts(seed)
    local = x * np.random.default_rng(seed).uniform(0.02, 0.3, 6)
    found = last(
        data | {"regional_output": series(local, data["output"].index)}, "regional_table", method=method, delta=0.3
    )
    slq = local / local.sum() / (x / x.sum())
    cilq = np.where(np.eye(6), slq, slq[:, None] / slq)
    quotient = {"slq": slq[:, None], "cilq": cilq, "flq": cilq * np.log2(1 + local.sum() / x.sum()) ** 0.3}[method]
    assert matrix(found, "flows", "coefficient").to_numpy() == pytest.approx(a * np.minimum(quotient, 1))
    chained = last({"table": found.tables["table"]})
    assert column(chained, "multipliers", "output_type_1") == pytest.approx(
        inverse(a * np.minimum(quotient, 1)).sum(axis=0)
    )
    assert column(chained, "totals", "co2", "base") == pytest.approx(data["satellites"].loc["co2"] / x @ local)
    assert chained.warnings == []


def test_the_technology_adjustment(seed):
    added = series([90, 30 + seed])
    data = two_sectors(regional_output=series([200, 100]), regional_value_added=added)
    found = last(data, "regional_table", technology="value_added")
    assert matrix(found, "total_flows").sum().tolist() == pytest.approx([110, 70 - seed])
    found = last(data, "regional_table", technology="location_quotient")
    assert matrix(found, "total_flows", "coefficient").to_numpy() == pytest.approx(
        np.array([[0.15, 0.25], [0.2, 0.05]]) * [0.8, 0.2]
    )


def test_regional_capital_adds_up_to_the_nation(seed):
    years, random = ["2013", "2014", "2015", "2016"], np.random.default_rng(seed)
    regions = [frame(np.cumsum(random.uniform(1, 9, (2, 4)), axis=1), TWO, years) for _ in range(2)]
    data = {"capital": frame([[5, 10], [20, 30]], TWO), "national_output": sum(regions)}
    found = [last(data | {"regional_output": one}, "regional_capital").tables["capital"] for one in regions]
    assert (found[0]["value"] + found[1]["value"]).tolist() == pytest.approx([5, 10, 20, 30] * 3)
    printed = last(data | {"regional_output": regions[0]}, "regional_capital", scaling="growth_shares", lags=2)
    own, all_ = (table["2016"] - table["2014"] for table in (regions[0], sum(regions)))
    assert column(printed, "sectors", "scale") == pytest.approx(own / own.sum() / (all_ / all_.sum()))


def test_the_kalman_filter_recovers_known_coefficients(seed):
    random, years = np.random.default_rng(seed), [str(year) for year in range(1800, 2000)]
    income, alpha, spending = (
        100 * np.exp(random.normal(0, 0.2, 200)),
        0.4 + np.cumsum(random.normal(0, 0.004, 200)),
        [60],
    )
    for t in range(1, 200):
        spending.append(alpha[t] * income[t] + 0.35 * spending[-1] + random.normal(0, 0.5))
    data = {"spending": frame(np.c_[spending], years, ["food"]), "income": series(income, years)}
    found = last(data | {"bridge": frame([[0.25], [0.75]], TWO, ["food"])}, "consumption", year="1950")
    estimates = values(found, "estimates")["food"]
    assert estimates["theta"] == pytest.approx(0.35, abs=0.02)
    assert np.abs(found.tables["paths"]["alpha"] - alpha[1:]).mean() < 0.01
    assert estimates["spending_noise"] == pytest.approx(0.5, rel=0.35)
    assert values(found, "propensities").tolist() == pytest.approx([0.25 * alpha[150], 0.75 * alpha[150]], rel=0.05)


def test_sam_multipliers(seed):
    sam = pd.read_csv(DATASETS / "fiscal" / "sam.csv", index_col=0).fillna(0)
    found = solved(
        study(
            {"sam": sam}, "sam_multipliers", [{"target": "injection", "where": {"account": sam.index[seed]}, "add": 1}]
        )
    )
    whole = matrix(found[0], "decomposition")
    expected = inverse((sam / sam.sum()).loc[whole.index, whole.index].to_numpy())
    assert whole.to_numpy() == pytest.approx(expected)
    first, second, third = (matrix(found[0], "decomposition", name).to_numpy() for name in ("m1", "m2", "m3"))
    assert third @ second @ first == pytest.approx(expected)
    assert found[1].tables["impacts"]["total"].tolist() == pytest.approx(expected[:, seed])
    assert set(found[1].tables["impacts"]["block"]) == {"production", "factors", "institutions"}


def test_poverty_decomposes_by_group_and_weights_equal_repeats(seed):
    random = np.random.default_rng(seed)
    people = pd.DataFrame(
        {"school": random.integers(0, 12, 60), "water": random.integers(0, 2, 60), "fuel": random.integers(0, 2, 60)}
    )
    people = people.assign(area=random.choice(["town", "country"], 60), n=random.integers(1, 4, 60))
    indicators = [
        {"indicator": "school", "cutoff": 6},
        *({"indicator": one, "dimension": "home"} for one in ("water", "fuel")),
    ]
    found = last({"people": people, "indicators": indicators}, "poverty", weight="n", groups="area", cutoff=0.5)
    repeated = people.loc[people.index.repeat(people["n"])]
    score = (repeated["school"] < 6) / 2 + (repeated["water"] + repeated["fuel"]) / 4
    censored = score * (score >= 0.5)
    assert values(found, "index", "mpi")["area"].to_dict() == pytest.approx(
        censored.groupby(repeated["area"]).mean().to_dict()
    )
    assert values(found, "index", "contribution")["area"].sum() == pytest.approx(1)
