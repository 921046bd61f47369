import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest

import locinv
from locinv import InputError
from locinv.instances import limits
from support import PUBLIC, case

INSTANCE = case("lost-sales-4x2-1")
FREE_STOCK = dict.fromkeys(["holding_cost", "shortage_cost", "order_cost", "purchase_cost"], 0)
needs_public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public data sets are absent")


@pytest.fixture
def book(tmp_path):
    locinv.write(INSTANCE, tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def edit(path, change):
    workbook = openpyxl.load_workbook(path)
    change(workbook)
    workbook.save(path)


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=1+2", "formula with no saved value"),
        ("#DIV/0!", "holds the error #DIV/0!"),
        (datetime.date(2024, 5, 4), "holds the date or time 2024-05-04"),
        (True, "must be a number, not true"),
        ("1,234", "is ambiguous"),
    ],
)
def test_a_cell_that_is_no_number_never_closes_a_lane(book, value, message):
    edit(book, lambda workbook: workbook["transport_cost"].cell(2, 3, value))
    with pytest.raises(
        InputError, match=f"book.xlsx, sheet 'transport_cost', cell C2: .*{message}"
    ):
        locinv.read(book)


def test_a_formula_gives_its_saved_value(book):
    edit(book, lambda workbook: workbook["transport_cost"].cell(2, 3, "=1+2"))
    rewrite(book, lambda xml: xml.replace(b"<v></v>", b"<v>3</v>").replace(b"<v />", b"<v>3</v>"))
    assert locinv.read(book).transport_cost["D1"]["R2"] == 3


def test_titles_merges_and_other_sheets(book):
    def change(workbook):
        workbook["transport_cost"].merge_cells("B2:C2")
        workbook["dcs"].insert_rows(1, 2)
        workbook["dcs"]["A1"] = "Candidate sites"
        workbook["dcs"].merge_cells("A1:G1")
        workbook["transport_cost"].title = "Transport costs"
        workbook.create_sheet("Notes")["A1"] = "=1/0"

    edit(book, change)
    instance = locinv.read(book)
    assert instance.dcs == INSTANCE.dcs
    assert instance.transport_cost["D1"]["R2"] == INSTANCE.transport_cost["D1"]["R1"]


def test_a_wrong_declared_range_hides_nothing(book):
    edit(book, lambda workbook: None)
    rewrite(book, lambda xml: xml.replace(b'ref="A1:B5"', b'ref="A1:B2"'))
    assert locinv.read(book) == INSTANCE


def test_oversized_and_unusual_archives_are_refused(book, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(limits, "FILE_BYTES", 2**20)
        with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("padding.xml", b" " * 2**21)
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            locinv.read(book)
    rewrite(book, lambda xml: b"<!DOCTYPE a []>" + xml)
    with pytest.raises(InputError, match="declares XML entities"):
        locinv.read(book)


def frames():
    data = INSTANCE.to_dict()
    tables = {part: pd.DataFrame(data[part]) for part in ("dcs", "retailers")}
    rest = {key: data[key] for key in ("model", "name", "parameters")}
    return tables | {"transport_cost": pd.DataFrame(data["transport_cost"]).T} | rest


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("dcs", lambda frame: frame),
        ("dcs", lambda frame: frame.set_index("id")),
        ("dcs", lambda frame: frame.set_index("id", drop=False)),
        ("dcs", lambda frame: frame.set_index("id").rename_axis(None)),
        ("dcs", lambda frame: frame.convert_dtypes()),
        ("dcs", lambda frame: frame.astype(str)),
        ("retailers", lambda frame: frame.reindex([0, 1, 9, 2, 3])),
        ("retailers", lambda frame: frame.to_dict("records")),
        ("transport_cost", lambda frame: frame.T),
        ("transport_cost", lambda frame: frame.reset_index()),
        ("transport_cost", lambda frame: frame.to_dict("index")),
        ("transport_cost", lambda frame: frame.stack().rename_axis(["from", "to"]).rename("cost")),
        ("parameters", pd.Series),
        ("parameters", lambda given: pd.DataFrame([given])),
        ("parameters", lambda given: pd.DataFrame(given.items(), columns=["parameter", "value"])),
    ],
)
def test_dataframes(part, change):
    tables = frames()
    assert locinv.from_tables(**tables | {part: change(tables[part])}) == INSTANCE


def test_positions_serve_as_ids_and_nan_closes_a_lane():
    tables = frames()
    tables |= {part: tables[part].drop(columns="id") for part in ("dcs", "retailers")}
    tables["transport_cost"] = [[1, 2, 3, 4], [5, 6, 7, float("nan")]]
    assert locinv.from_tables(**tables).transport_cost["1"] == {"0": 5, "1": 6, "2": 7}


def test_a_fault_in_a_dataframe_names_row_and_column():
    tables = frames()
    tables["retailers"].loc[2, "demand"] = -1
    with pytest.raises(InputError, match="retailers, row 2, column 'demand': retailer 'R3'"):
        locinv.from_tables(**tables)
    with pytest.raises(InputError, match="dcs: expected a DataFrame or a path, not 5"):
        locinv.from_tables(**tables | {"dcs": 5})


def test_one_table_may_serve_as_dcs_and_retailers(caplog):
    towns = pd.DataFrame(
        {"id": [1, 2], "x": [0, 3], "y": [0, 4], "demand": 1, "fixed_cost": 9, "mayor": "x"}
    )
    parameters = {"replenishment_rate": 9, "cost_per_distance": 2}
    instance = locinv.from_tables(
        towns, towns, model="backorder", parameters=parameters, fill=FREE_STOCK
    )
    assert instance.transport_cost["1"] == {"1": 0, "2": 10}
    assert caplog.messages == ["Note: dcs and retailers: ignored the columns 'mayor'."]


def test_a_bare_matrix_supplies_the_ids(tmp_path):
    pd.DataFrame({"A": [1, 2], "B": [3, 4]}, index=["N", "S"]).to_excel(tmp_path / "m.xlsx")
    fill = {"model": "backorder", "replenishment_rate": 9, "fixed_cost": 1, "demand": 1}
    instance = locinv.read(
        tmp_path / "m.xlsx", tables={"transport_cost": "Sheet1"}, fill=fill | FREE_STOCK
    )
    assert instance.transport_cost == {"N": {"A": 1, "B": 3}, "S": {"A": 2, "B": 4}}


@needs_public
def test_the_ten_node_workbook():
    instance = locinv.read(
        PUBLIC / "tables" / "10node.xlsx",
        tables={"dcs": "Customer", "retailers": "Customer", "transport_cost": "Distance"},
        columns={"id": "Index"},
        fill={"model": "backorder", "replenishment_rate": 1000, **FREE_STOCK},
    )
    assert locinv.solve(instance).cost == pytest.approx(1131.5237, abs=1e-4)


@needs_public
def test_the_indonesian_tables():
    instance = locinv.from_tables(
        PUBLIC / "tables" / "warehouse_candidates.csv",
        PUBLIC / "tables" / "indonesia_cities_demand.csv",
        model="backorder",
        columns={
            "dcs": {"id": "warehouse_id", "fixed_cost": "fixed_cost_million_idr"},
            "retailers": {"id": "location_id", "demand": "demand_units"},
        },
        fill={"replenishment_rate": 1e6, "cost_per_distance": 1, **FREE_STOCK},
    )
    assert instance.transport_cost["W001"]["L001"] == pytest.approx(12.6, abs=0.05)
