import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from cbd_core.analysis.outputs import estimates_frame
from cbd_core.errors import InputError
from cbd_core.report.documents import workbook
from cbd_core.report.documents.estimates import ESTIMATE_FORMATS, estimates_file
from tests.report.documents.helpers import run, simulated

READERS = {
    "csv": lambda file: pd.read_csv(file, engine="pyarrow"),
    "tsv": lambda file: pd.read_table(file, engine="pyarrow"),
    "xlsx": lambda file: pd.read_excel(file, engine="calamine"),
    "parquet": pd.read_parquet,
}
FORMULAS = ["=1+1", "+1+1", "-2+3", "@SUM(A1)", " =1+1", "\t=A1", "-A1", "-1e3*A1", "-1\n=A1"]
PLAIN = ["-1,5", "-1.10", "+3", "-1 234,5", "-5%", "-$5", "-1e-3", "-", "007", "a=b", 'a,"b"\nc']


def labelled():
    frame = simulated(len(FORMULAS + PLAIN))[["a"]]
    frame["=name"] = FORMULAS + PLAIN
    return run(frame)


@pytest.mark.parametrize("kind", ESTIMATE_FORMATS)
def test_every_row_comes_back_to_the_last_digit(kind):
    frame = simulated()
    frame.loc[3, "a"] = np.nan
    result = run(frame)
    expected, found = (
        estimates_frame(result),
        READERS[kind](io.BytesIO(estimates_file(result, kind))),
    )
    assert list(found.columns) == list(expected.columns)
    numbers = expected.select_dtypes("number").columns
    np.testing.assert_array_equal(found[numbers], expected[numbers])
    assert found["name"].tolist() == frame["name"].tolist()
    assert "missing" in found["note"][3]


def test_missing_cells_are_empty():
    frame = simulated()[["a"]]
    frame.loc[0, "a"] = np.nan
    _, first, second, *_ = estimates_file(run(frame), "csv").splitlines()
    assert first.startswith(b",,,,") and second.endswith(b",")


@pytest.mark.parametrize(("kind", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_only_formulas_gain_an_apostrophe(kind, delimiter):
    text = io.StringIO(estimates_file(labelled(), kind).decode(), newline="")
    cells = [row[1] for row in csv.reader(text, delimiter=delimiter)]
    assert cells == ["'=name", *(f"'{formula}" for formula in FORMULAS), *PLAIN]


def test_typed_formats_keep_labels_exactly_and_as_text():
    sheet = openpyxl.load_workbook(io.BytesIO(estimates_file(labelled(), "xlsx"))).active
    assert [cell.value for cell in sheet["B"]] == ["=name", *FORMULAS, *PLAIN]
    assert {cell.data_type for cell in sheet["B"]} == {"s"}
    frame = pd.read_parquet(io.BytesIO(estimates_file(labelled(), "parquet")))
    assert frame["=name"].tolist() == FORMULAS + PLAIN


def cells(**columns):
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook.workbook(pa.table(columns), "S")))
    return book.get_sheet_by_index(0).to_python()[1:]


@given(
    st.text("a <>&_x0D\r\n\t\x00\x1bé😀", min_size=1) | st.just("_x0041_"),
    st.floats(allow_nan=False, allow_infinity=False),
)
def test_a_workbook_holds_any_text_and_number(text, number):
    assert cells(text=[text], number=[number]) == [[text, number]]


def test_what_excel_cannot_hold_as_a_number_becomes_text():
    found = cells(whole=[2**62 + 1, 5], real=[-np.inf, None], truth=[True, False])
    assert found == [[str(2**62 + 1), "-inf", True], [5, "", False]]


@pytest.mark.parametrize("kind", ESTIMATE_FORMATS)
def test_columns_of_other_types_survive(kind):
    frame = simulated(6)[["a"]].assign(
        day=pd.date_range("2024-01-30", periods=6),
        level=pd.Categorical(["u", "v", None] * 2),
        mixed=[1, "b", 2.5, None, "e", 6],
    )
    found = READERS[kind](io.BytesIO(estimates_file(run(frame), kind)))
    assert str(found["day"][2]).startswith("2024-02-01")
    assert (found["level"][1], found["mixed"][1]) == ("v", "b")


def test_limits_are_explained():
    assert "1,048,576 rows" in workbook.refusal(pd.DataFrame({"a": np.zeros(2**20)}))
    with pytest.raises(InputError, match="Row 2 of column 'remark'.*CSV or Parquet"):
        estimates_file(run(simulated(6)[["a"]].assign(remark=["b", "c" * 40_000] * 3)), "xlsx")
    with pytest.raises(InputError, match="csv, tsv, xlsx, parquet"):
        estimates_file(run(), "doc")
