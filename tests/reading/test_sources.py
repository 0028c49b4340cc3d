"""The settings of a table's source, on synthetic tables, with pandas as the independent calculation."""

import asyncio
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solver_service
from formulations.contract import InputError, MatrixInput
from solver_service import Study, engine
from solver_service.tables import limits, read_tables
from solver_service.v1.studies import study_from, study_message
from tests.reading.helpers import written
from tests.support import refusal, solved
from tests.tables.files import as_workbook

NETWORK = {declared.name: declared for declared in engine.load_formulation("network").inputs}
DECLARED = NETWORK | {"prior": MatrixInput("prior", ""), "square": MatrixInput("square", "", square=True)}
LANES = {"rows": "origin", "columns": "destination", "value": "unit_cost"}


def found(name, source):
    study = Study(formulation="", data={name: source})
    return read_tables([DECLARED[name]], study.data, study.contents())[name]


def rows(name, source, *columns):
    table = found(name, source).table
    return [
        tuple(None if cell != cell else cell for cell in row) for row in zip(*(table[c] for c in columns), strict=True)
    ]


def refused(name, source):
    with pytest.raises(InputError) as caught:
        found(name, source)
    return str(caught.value)


@pytest.fixture
def files(tmp_path):
    return lambda **texts: list(written(tmp_path, **texts).values())


ORDERS = "Order book; Status,Customer,Tonnes,Year; "
ORDERS += "shipped,Shop,10,2024; Shipped ,Shop,5,2024.0; open,Shop,n/a,2024; shipped,Kiosk,2,2023"
MAPPED = {"columns": {"site": "Customer", "quantity": "Tonnes"}, "where": {"Status": "shipped"}}


def test_columns_where_fill_scale_and_sum_together(files):
    (orders,) = files(orders=ORDERS)
    source = {"file": orders, **MAPPED, "fill": {"product": "tea"}, "scale": {"quantity": 1000}, "sum": True}
    assert rows("demand", source, "site", "product", "quantity") == [("Shop", "tea", 15000), ("Kiosk", "tea", 2000)]
    source["where"] = {"Status": "shipped", "Year": 2024}
    assert rows("demand", source, "site", "quantity") == [("Shop", 15000)]
    assert found("demand", source).notes == []


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"where": {"Status": "shiped"}}, "no row has 'shiped' under 'Status'. Did you mean"),
        ({"where": {"State": "open"}}, "no column is headed 'State'. Did you mean 'Status'?"),
        ({"where": {"Status": "open"}}, "orders.csv, cell C5 (column 'quantity'): 'n/a' is not a number"),
        ({"where": {"Status": "open", "Year": 2023}}, "in no row Status is open, Year is 2023"),
        ({"columns": {"Customer": "site"}}, "Our name comes first, and the file's header second: `site: Customer`"),
        ({"columns": {"site": "Client", "quantity": "Tonnes"}}, "no column is headed 'Client'"),
        ({"fill": {"shortage_cost": "dear"}}, "This should be a number"),
        ({"scale": {"site": 2}}, "'site' is not a column of numbers"),
        ({"scale": {"shortage_cost": 2}}, "has no column of numbers 'shortage_cost'"),
        ({"scale": {"quantity": 1e308}}, "cell C3 (column 'quantity'): this takes it past the largest number"),
        ({"pair": "position"}, "do not pair with its columns"),
        ({"stack": ["other.csv"]}, "Give exactly one of `file`, `stack` and `join`"),
        ({"sum": False}, "cell B4 (column 'site'): 'Shop' is already in row 3"),
    ],
)
def test_a_wrong_setting_is_named(files, change, expected):
    (orders,) = files(orders=ORDERS)
    assert expected in refused("demand", {"file": orders, **MAPPED, "sum": True, **change})


def test_a_column_by_its_letter_by_a_year_or_not_at_all(files):
    (path,) = files(plan=",2023,2024,products; Shop,1,2,many; Kiosk,3,4,few")
    source = {"file": path, "columns": {"site": "$A", "quantity": 2024}}
    assert "Did you mean 'product'?" in refused("demand", source)
    source["columns"]["product"] = None
    assert rows("demand", source, "site", "product", "quantity") == [("Shop", "", 2), ("Kiosk", "", 4)]


def test_labels_in_settings_stay_text(tmp_path):
    written(tmp_path, orders="code,01,flag; 007,4,no; 7,5,no")
    (tmp_path / "study.yaml").write_text(
        "formulation: network\ndata:\n  demand: {file: orders.csv, columns: {site: code, quantity: 01},"
        " where: {code: 007, flag: no}, fill: {product: 1.10}}"
    )
    study = Study.load(tmp_path / "study.yaml")
    table = read_tables([NETWORK["demand"]], study.data, study.contents())["demand"].table
    assert (table["site"].tolist(), table["product"].tolist(), table["quantity"].tolist()) == (["007"], ["1.10"], [4])


def test_rows_that_where_cannot_judge_are_named(files):
    (path,) = files(orders="Region,site,quantity; North,Shop,1; ,Kiosk,2; South,Stall,4")
    assert (
        "1 rows that are empty under 'Region', from cell A3"
        in found("demand", {"file": path, "where": {"Region": "North"}}).notes[0]
    )


def test_sum_adds_amounts_and_never_rates(files):
    same, differing = files(
        same="site,quantity,shortage_cost; Shop,10,7; Shop,5,7",
        differing="site,quantity,shortage_cost; Shop,10,7; Shop,5,8",
    )
    assert rows("demand", {"file": same, "sum": True}, "quantity", "shortage_cost") == [(15, 7)]
    message = refused("demand", {"file": differing, "sum": True})
    assert "cell C3 (column 'shortage_cost'): this differs from differing.csv, cell C2" in message
    listed = {"file": differing, "sum": ["quantity", "shortage_cost"]}
    assert rows("demand", listed, "quantity", "shortage_cost") == [(15, 15)]


def test_no_limit_is_not_added_as_zero(files):
    (path,) = files(supply="site,capacity; Works,10; Works,")
    assert "cell B3 (column 'capacity'): a blank does not mean zero" in refused("supply", {"file": path, "sum": True})


def test_a_grid_skips_blanks_keeps_zeros_and_asks_about_dashes(files):
    (path,) = files(freight="Freight; from,Shop,Kiosk,Stall,Total; East,3,,0,3; West,5,2,-,7")
    source = {"file": path, "grid": LANES}
    assert "cell D4 (column 'unit_cost'): a dash could mean" in refused("lanes", source)
    listed = [("East", "Shop", 3), ("West", "Shop", 5), ("West", "Kiosk", 2), ("East", "Stall", 0)]
    assert rows("lanes", source | {"blank": "-"}, "origin", "destination", "unit_cost") == listed
    assert rows("lanes", source | {"zero": "-"}, "origin", "destination", "unit_cost") == [
        *listed,
        ("West", "Stall", 0),
    ]


def test_a_rate_that_is_the_sum_of_two_others_stays(files):
    (path,) = files(freight=",a,b,c,d; x,1,2,3,4; y,5,7,9,11; z,6,9,12,15")
    assert len(found("lanes", {"file": path, "grid": LANES}).table) == 12


@pytest.mark.parametrize("names", [("site", "product"), ("Customer", "SKU")])
def test_a_grid_with_two_columns_of_labels(files, names):
    (path,) = files(plan=f"{','.join(names)},Jan,Feb; Shop,1,10,20; ,2,30,; Kiosk,1,50,60")
    source = {"file": path, "grid": {"rows": ["site", "product"], "columns": "period", "value": "quantity"}}
    assert rows("demand", source, "site", "product", "period", "quantity") == [
        *(("Shop", "1", "Jan", 10), ("Shop", "2", "Jan", 30), ("Kiosk", "1", "Jan", 50)),
        *(("Shop", "1", "Feb", 20), ("Shop", "2", "Feb", 0), ("Kiosk", "1", "Feb", 60)),
    ]


def test_one_name_does_not_swallow_two_kinds_of_label(files):
    (path,) = files(plan="Customer,Item,Jan,Feb; Shop,tea,1,2; Shop,jam,3,5; Kiosk,tea,7,4; Kiosk,jam,9,1")
    source = {"file": path, "grid": {"rows": "site", "columns": "period", "value": "quantity"}}
    assert "List a name for each under `rows`" in refused("demand", source)


MONTHS = {"rows": "site", "columns": "period", "value": "quantity"}


def test_blank_quantities_keep_their_periods_in_order(files):
    (path,) = files(plan="Month,Shop,Kiosk; Jan,,50; Feb,,; Mar,10,5")
    assert rows("demand", path, "period", "quantity")[:3] == [("Jan", 0), ("Feb", 0), ("Mar", 10)]


def test_where_may_choose_by_a_grids_own_labels(files):
    plan, table = files(plan="Customer,Jan,Feb; Shop,10,20; Kiosk,30,45", table="sector,x,y; a,1,2; b,3,5")
    source = {"file": plan, "grid": MONTHS, "where": {"Customer": "Kiosk"}}
    assert rows("demand", source, "site", "period", "quantity") == [("Kiosk", "Jan", 30), ("Kiosk", "Feb", 45)]
    matrix = found("prior", {"file": table, "where": {"sector": "b"}}).table
    assert (matrix.rows, matrix.dense().tolist()) == (("b",), [[3, 5]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("site,Q1,Q2,2024; Shop,11,13,24; Kiosk,24,28,52", "column D ('2024') is the sum of those beside it"),
        ("site,Jan,Feb,Year; Shop,11,13,24; Kiosk,24,28,52", "column D ('Year') is the sum"),
        ("site,Jan,Feb,Mar; a,1,2,3; b,4,7,11; c,9,5,14; d,8,8,16", "if it is data, set `range: B2:D5`"),
        ("Feb,Jan,site; 30,12,Shop; 5,45,Kiosk", "column A ('Feb') holds numbers, but stands among the labels"),
        ("site,Jan,Feb,; Shop,1,2,7; Kiosk,3,5,4", "column D has numbers but no label"),
        ("site,Jan,Feb,Jan; Shop,1,2,7; Kiosk,3,5,4", "column D repeats the label of column B"),
    ],
)
def test_no_column_of_a_grid_is_lost_or_counted_twice(files, text, expected):
    assert expected in refused("demand", {"file": files(plan=text)[0], "grid": MONTHS})


@pytest.mark.parametrize(
    ("text", "settings", "total"),
    [
        ("site,Jan,Feb,Mar; Shop,10,20,30; Kiosk,5,10,15", {}, 90),
        ("site,Jan,Feb,Total 2024; Shop,11,13,24; Kiosk,24,28,52", {}, 76),
        ("site,Jan,Feb,Mar; a,1,2,3; b,4,7,11; c,9,5,14; d,8,8,16", {"range": "B2:D5"}, 88),
        ("site,Jan,Feb; Shop,1,; Kiosk,3,7", {"fill": {"quantity": 100}}, 111),
    ],
)
def test_a_grids_total(files, text, settings, total):
    assert found("demand", {"file": files(plan=text)[0], "grid": MONTHS, **settings}).table["quantity"].sum() == total


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("site,Tonnes; Shop,4", {"fill": {"quantity": 1}}, "`fill` would give every row the same 'quantity'"),
        (
            "Shop,10; Kiosk,20",
            {"columns": {"site": "$A", "quantity": "$B"}},
            "cell B1: this number stands where a header",
        ),
    ],
)
def test_a_setting_never_hides_the_files_numbers(files, text, settings, expected):
    assert expected in refused("demand", {"file": files(orders=text)[0], **settings})


def test_putting_tables_together_makes_no_free_lane_quietly(files):
    costs, limited, bare = files(costs=",a,b; P,1,", limited=",a,b; P,9,9", bare="origin,destination; Q,a")
    parts = [{"file": costs, "grid": LANES}, {"file": limited, "grid": LANES | {"value": "max_flow"}}]
    assert "costs.csv has no match for ('P', 'b')" in refused("lanes", {"join": parts})
    assert "bare.csv: there is no column 'unit_cost'" in found("lanes", {"stack": [parts[0], bare]}).notes[0]


def test_a_join_never_counts_an_amount_twice(files):
    paths = files(demand="site,quantity; Shop,10", fines="site,shortage_cost; Shop,9; Shop,9")
    assert "a row of demand.csv would be counted twice" in refused("demand", {"join": paths, "sum": True})


def network(tmp_path, lanes, **more):
    tables = {"supply": "site; East; West", "demand": "site,quantity; Shop,10; Kiosk,20", "lanes": lanes}
    return {"formulation": "network", "data": written(tmp_path, **tables | more)}


def test_the_direction_of_an_unstated_grid_follows_supply_and_demand(tmp_path):
    assert solved(network(tmp_path, ",East,West; Shop,3,5; Kiosk,6,2"))["base"].objective == pytest.approx(70)


@pytest.mark.parametrize(
    ("lanes", "more", "rival"),
    [
        ("Distance (km),Shop,Kiosk; East,3,6; West,5,2", {}, "value: distance"),
        (",Shop,Kiosk; East,3,6; West,5,2", {"modes": "mode,cost_per_unit_km; road,2"}, "value: distance"),
        (",A,B; A,0,3; B,5,0", {"supply": "site; A; B", "demand": "site,quantity; A,1; B,2"}, "rows: destination"),
    ],
)
def test_an_unstated_grid_with_a_rival_is_a_question(tmp_path, lanes, more, rival):
    message = refusal(network(tmp_path, lanes, **more))
    assert "grid: {rows: origin, columns: destination, value: unit_cost}" in message
    assert rival in message


def test_columns_that_may_be_products_are_not_taken_for_periods(tmp_path):
    study = network(tmp_path, "origin,destination; East,Shop", demand="site,tea,jam; Shop,1,2; Kiosk,4,3")
    assert "If the table is a grid, give `grid`" in refusal(study)


def test_stack_names_each_parts_own_cell(files):
    inbound, freight = files(
        inbound="origin,destination,unit_cost; Mine,East,1", freight=",Shop,Kiosk; East,3,6; West,5,2"
    )
    source = {"stack": [inbound, {"file": freight, "grid": LANES, "fill": {"mode": "road"}}], "scale": {"unit_cost": 2}}
    assert rows("lanes", source, "origin", "mode", "unit_cost")[:3] == [
        ("Mine", "", 2),
        ("East", "road", 6),
        ("West", "road", 10),
    ]
    table = found("lanes", source).table
    assert table.place(0, "unit_cost") == "inbound.csv, cell C2 (column 'unit_cost')"
    assert table.place(4, "unit_cost") == "freight.csv, cell C3 (column 'unit_cost')"
    assert table.place(4, "destination") == "freight.csv, cell C1 (column 'destination')"
    assert "is already in inbound.csv, cell A2" in refused("lanes", {"stack": [inbound, inbound]})


def test_parts_inherit_settings_and_are_summed_together(files):
    paths = files(a="Customer,Tonnes; Shop,1; Kiosk,2", b="Tonnes,Customer; 4,Shop")
    source = {"stack": paths, "columns": MAPPED["columns"], "sum": True}
    assert rows("demand", source, "site", "quantity") == [("Shop", 5), ("Kiosk", 2)]


def sizes(rent, room):
    grid = {"rows": "site", "columns": "size"}
    return {
        "join": [
            {"file": rent, "grid": grid | {"value": "fixed_cost"}, "scale": {"fixed_cost": 1000}},
            {"file": room, "grid": grid | {"value": "capacity"}},
        ]
    }


def test_join_matches_on_keys_and_not_on_order(files):
    source = sizes(*files(rent=",small,large; East,6,9; West,4,7", room=",Large,Small; West,40,20; East,30,10"))
    assert sorted(rows("sizes", source, "site", "size", "fixed_cost", "capacity")) == [
        *(("East", "large", 9000, 30), ("East", "small", 6000, 10)),
        *(("West", "large", 7000, 40), ("West", "small", 4000, 20)),
    ]
    assert found("sizes", source).table.place(0, "capacity") == "room.csv, cell C3 (column 'capacity')"


def test_a_misspelt_key_in_a_join_is_a_question(files):
    source = sizes(*files(rent=",small,large; Leeds,6,9; York,4,7", room=",small,large; Leds,1,3; York,2,4"))
    assert "Correct any misspelt label, or set `unmatched`" in refused("sizes", source)
    assert {site for (site,) in rows("sizes", source | {"unmatched": "drop"}, "site")} == {"York"}
    assert {site for (site,) in rows("sizes", source | {"unmatched": "keep"}, "site")} == {"Leeds", "Leds", "York"}


def test_a_table_with_fewer_keys_is_looked_up(files):
    paths = files(
        demand="site,product,quantity; Shop,tea,1; Kiosk,tea,2; Shop,jam,3", fines="product,shortage_cost; tea,9"
    )
    assert rows("demand", {"join": paths}, "quantity", "shortage_cost") == [(1, 9), (2, 9), (3, None)]
    assert "fines.csv has no match for ('jam')" in found("demand", {"join": paths}).notes[0]


def test_a_table_that_is_looked_up_adds_no_rows(files):
    paths = files(demand="site,product,quantity; Shop,tea,1", fines="product,shortage_cost; tea,9; jam,4")
    assert rows("demand", {"join": paths}, "site", "product", "shortage_cost") == [("Shop", "tea", 9)]
    assert "They were left out" in found("demand", {"join": paths}).notes[0]


def test_a_misspelt_row_in_joined_matrices_is_a_question(files):
    paths = files(home=",x,y; farms,1,2; mills,3,5", abroad=",z,w; farms,10,20; mils,30,70")
    assert "has the rows 'mills', and abroad.csv has 'mils' instead" in refused("prior", {"join": paths})
    kept = found("prior", {"join": paths, "unmatched": "keep"}).table
    assert kept.dense().tolist() == [[1, 2, 10, 20], [3, 5, 0, 0], [0, 0, 30, 70]]


def test_a_join_refuses_a_clash_and_a_gap(files):
    ours, theirs, more = files(
        ours="site,quantity; Shop,1", theirs="site,quantity; Shop,2", more="site,max_distance; Shop,5; Inn,9"
    )
    assert "ours.csv, cell B2 (column 'quantity') differs from theirs.csv, cell B2" in refused(
        "demand", {"join": [ours, theirs]}
    )
    assert "more.csv, row 3 (column 'quantity'): this is empty" in refused("demand", {"join": [ours, more]})


def test_matrices_are_stacked_summed_scaled_and_filtered(files):
    home, abroad, years = files(
        home=",x,y; a,1,2; b,3,5",
        abroad=",y,x; b,10,20; a,30,70",
        years="Year,,x,y; 2020,a,1,2; 2020,b,3,5; 2021,a,7,9; 2021,b,4,8",
    )
    total = found("prior", {"stack": [home, abroad], "sum": True, "scale": 2}).table
    assert total.dense().tolist() == [[142, 64], [46, 30]]
    assert total.place(0, 1).startswith("home.csv, cell C2 and 1 more added to it")
    chosen = found("prior", {"file": years, "where": {"Year": 2021}, "scale": 10}).table
    assert (chosen.rows, chosen.dense().tolist()) == (("a", "b"), [[70, 90], [40, 80]])
    assert "cell C4" in chosen.place(0, 0)


def test_a_matrix_is_transposed_by_naming_its_sides(files):
    (path,) = files(table=",x,y; a,1,2; b,3,5")
    table = found("prior", {"file": path, "grid": {"rows": "column", "columns": "row", "value": "value"}}).table
    assert (table.rows, table.dense().tolist()) == (("x", "y"), [[1, 3], [2, 5]])


def test_pairing_by_position_is_never_guessed_without_arithmetic(files):
    (path,) = files(table=",x,y; a,1,2; b,3,5")
    assert "set `pair: position`" in refused("square", path)
    frame = pd.DataFrame([[1, 2], [3, 5]], ["a", "b"], ["x", "y"])
    for file in (path, frame):
        table = found("square", {"file": file, "pair": "position"}).table
        assert (table.columns, table.dense().tolist()) == (("a", "b"), [[1, 2], [3, 5]])


def test_an_open_table_takes_settings_too(tmp_path):
    people = engine.load_formulation("poverty").inputs[0]
    paths = written(tmp_path, a="id,wage,wave; p,1,1; q,2,2", b="id,wage,wave; r,4,2")
    source = {
        "stack": list(paths.values()),
        "columns": {"income": "wage"},
        "where": {"wave": 2},
        "scale": {"income": 10},
    }
    study = Study(formulation="", data={"people": source})
    table = read_tables([people], study.data, study.contents())["people"].table
    assert (table["id"].tolist(), table["income"].tolist()) == (["q", "r"], [20, 40])


def planned(tmp_path, rate=2):
    (tmp_path / "freight.xlsx").write_bytes(
        as_workbook("xlsx", Rates=[["", "Shop", "Kiosk"], ["East", 3, 6], ["West", 5, rate]])
    )
    paths = written(
        tmp_path,
        orders=ORDERS,
        rent=",small,large; East,0.01,0.02; West,0.1,0.2",
        room=",small,large; East,10,30; West,10,30",
    )
    inbound = pd.DataFrame({"origin": "Mine", "destination": ["East", "West"], "unit_cost": 1})
    data = {
        "supply": [{"site": "Mine"}],
        "demand": {"file": paths["orders"], **MAPPED, "fill": {"product": "tea"}, "sum": True},
        "lanes": {"stack": [inbound, {"file": tmp_path / "freight.xlsx", "grid": LANES}]},
        "sizes": sizes(paths["rent"], paths["room"]),
    }
    return {"formulation": "network", "data": data}


def test_every_door_gives_the_same_plan_and_reading(tmp_path, server, client):
    async def asynchronously(study):
        async with solver_service.AsyncClient(server.address) as connected:
            return [await connected.run(study), await connected.solve(study)]

    study = planned(tmp_path)
    here = solved(study)
    # East alone, at its large size, is cheapest: rent, then the mine's lane and the last one for each customer.
    assert here["base"].objective == pytest.approx(20 + 15 * (1 + 3) + 2 * (1 + 6))
    for there in (client.run(study), client.solve(study), *asyncio.run(asynchronously(study))):
        assert there.to_dict() == here.to_dict()
        assert there.provenance["inputs"] == here.provenance["inputs"]
    assert str(tmp_path) not in json.dumps(here.provenance)


def test_a_formulations_own_error_names_the_original_cell(tmp_path, client):
    expected = "freight.xlsx, sheet 'Rates', cell C3 (column 'unit_cost'): this cannot be negative"
    assert expected in refusal(planned(tmp_path, rate=-2))
    with pytest.raises(InputError) as caught:
        client.run(planned(tmp_path, rate=-2))
    assert expected in str(caught.value)


def test_every_setting_survives_the_wire():
    part = {
        "file": "a.csv",
        "columns": {"site": "A", "product": None},
        "where": {"Y": ["1", "2"]},
        "fill": {"period": "1"},
    }
    part |= {
        "sum": ["quantity"],
        "scale": {"quantity": 2},
        "grid": LANES,
        "zero": ["."],
        "blank": ["-"],
        "pair": "label",
    }
    study = Study(formulation="x", data={"t": {"join": [part, {"stack": [part]}], "unmatched": "drop", "sum": True}})
    assert study_from(study_message(study, dict.fromkeys(study.files(), "id"))).data == study.data


@pytest.mark.parametrize("setting", ["grid", "stack", "join"])
def test_a_table_past_the_limit_is_refused_before_it_is_built(files, monkeypatch, setting):
    """The last cell is bad, and only building the table would find it."""
    labels = [f"s{k}" for k in range(30)]
    freight, demand, periods = files(
        freight="; ".join([",".join(["", *labels]), *(",".join([label, *["7"] * 30]) for label in labels)]) + "x",
        demand="; ".join(["site,product,quantity", *(f"Shop,{label},1" for label in labels)]),
        periods="; ".join(["site,period", *(f"Shop,{label}" for label in labels)]),
    )
    monkeypatch.setattr(limits, "MOST_CELLS", 2000 if setting != "stack" else 5000)
    grid = {"file": freight, "grid": LANES}
    name, source = {
        "grid": ("lanes", grid),
        "stack": ("lanes", {"stack": [grid] * 2}),
        "join": ("demand", {"join": [demand, periods]}),
    }[setting]
    assert f"`{setting}` would give at least" in refused(name, source)


SITES = st.sampled_from(["Shop", "Kiosk", "01", "1", "Café, Nord", "北京"])
ORDER_LINES = st.lists(st.tuples(SITES, st.sampled_from(["tea", "jam"]), st.integers(0, 999)), min_size=2, max_size=12)


@settings(max_examples=60)
@given(ORDER_LINES, st.integers(1, 11))
def test_stack_and_sum_agree_with_pandas(lines, cut):
    frame = pd.DataFrame(lines, columns=["site", "product", "quantity"])
    cut = min(cut, len(frame) - 1)
    source = {"stack": [frame[:cut], frame[cut:]], "sum": True}
    expected = frame.groupby(["site", "product"], sort=False).quantity.sum().reset_index()
    assert rows("demand", source, *frame.columns) == list(expected.itertuples(index=False, name=None))


@settings(max_examples=60)
@given(st.sets(SITES, min_size=1), st.sets(SITES, min_size=1), st.sampled_from(["keep", "drop"]))
def test_join_agrees_with_pandas(ours, theirs, unmatched):
    left = pd.DataFrame({"site": sorted(ours), "fixed_cost": np.arange(len(ours)) + 1.0})
    right = pd.DataFrame({"site": sorted(theirs, reverse=True), "capacity": np.arange(len(theirs)) + 10.0})
    merged = left.merge(right, how={"keep": "outer", "drop": "inner"}[unmatched]).astype(object)
    expected = set(merged.where(merged.notna(), None).itertuples(index=False, name=None))
    assert set(rows("sites", {"join": [left, right], "unmatched": unmatched}, *merged.columns)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_a_grid_gives_back_the_records_that_it_was_pivoted_from(seed, tmp_path):
    random = np.random.default_rng(seed)
    shape = random.integers(2, 7, 2)
    rates = pd.DataFrame(
        random.uniform(0, 50, shape).round(2), [f"P{k}" for k in range(shape[0])], [f"C{k}" for k in range(shape[1])]
    )
    rates = rates.mask(random.random(shape) < 0.25)
    rates.to_csv(tmp_path / "rates.csv")
    expected = {(*pair, rate) for pair, rate in rates.stack().dropna().items()}
    assert (
        set(rows("lanes", {"file": tmp_path / "rates.csv", "grid": LANES}, "origin", "destination", "unit_cost"))
        == expected
    )
