"""What a user sees in a file is what is read, or else they are told."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from cbd_core import InputError, denoise
from cbd_core.cli import main
from cbd_core.data.tables import read_table
from tests.data.tables.oversized import ods, ods_cell, zipped

ROWS = [["name", "value", "se"], *([f"U{i}", (7 * i) % 11, 1.5] for i in range(12))]
QUICK = {"prior": {"kind": "conjugate"}, "methods": ["bayes"]}


def xlsx(change, rows=ROWS):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["A title"])
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def without_places(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(parts | {sheet: re.sub(rb' r="\w+"', b"", parts[sheet])})


def with_hidden_rows(kind):
    """Sheet rows 5 and 6, which hold U2 and U3."""
    if kind == "xls":
        book, file = xlwt.Workbook(), io.BytesIO()
        sheet = book.add_sheet("S")
        for place, row in enumerate([["A title"], *ROWS]):
            for column, value in enumerate(row):
                sheet.write(place, column, value)
            sheet.row(place).hidden = place in (4, 5)
        book.save(file)
        return file.getvalue()
    if kind == "ods":
        looks = {4: 'table:visibility="collapse"', 5: 'table:visibility="filter"'}
        rows = (
            f"<table:table-row {looks.get(place, '')}>"
            f"{''.join(map(ods_cell, row))}</table:table-row>"
            for place, row in enumerate([["A title"], *ROWS])
        )
        return ods("".join(rows))
    content = xlsx(lambda sheet: sheet.row_dimensions.group(5, 6, hidden=True))
    return content if kind == "xlsx" else without_places(content)


@pytest.mark.parametrize("kind", ["xlsx", "xlsx without places", "xls", "ods"])
def test_hidden_rows_are_named_and_a_flag_leaves_them_out(kind, tmp_path):
    (path := tmp_path / "book").write_bytes(with_hidden_rows(kind))
    fitted = denoise(path, **QUICK).summary
    assert fitted["n_used"] == 12 and "(sheet rows 5, 6)" in fitted["warnings"][0]
    options = ["--prior", "conjugate", "--methods", "bayes", "--out", str(tmp_path / "out.csv")]
    main(["denoise", str(path), "--skip-hidden", *options])
    found = pd.read_csv(tmp_path / "out.csv")
    assert list(found.name[found.bayes.isna()]) == ["U2", "U3"] and "Hidden" in found.note[2]


def test_a_styled_empty_cell_far_away_is_nothing():
    def style(sheet):
        sheet["XFD900000"].font = openpyxl.styles.Font(bold=True)

    assert read_table(xlsx(style)).frame.shape == (12, 3)


def test_merged_rows_of_an_open_document_are_pointed_out():
    def row(place, cells):
        first = ods_cell(cells[0], 'table:number-rows-spanned="2"' * (place == 3))
        first = "<table:covered-table-cell/>" if place == 4 else first
        return f"<table:table-row>{first}{''.join(map(ods_cell, cells[1:]))}</table:table-row>"

    table = read_table(ods("".join(row(*each) for each in enumerate(ROWS))))
    assert "merged over several rows, first at sheet row 4" in table.warnings[0]


def test_formulas_without_values_are_given_as_the_cause(tmp_path):
    rows = [ROWS[0], *([name, value, "=1+0.5"] for name, value, _ in ROWS[1:])]
    (path := tmp_path / "book.xlsx").write_bytes(xlsx(lambda sheet: None, rows))
    with pytest.raises(InputError, match="12 formulas with no stored value.*cell C3.*save it"):
        denoise(path, columns={"value": "value", "se": "se"})


@pytest.mark.parametrize(
    ("length", "rows"), [(140_000, [3]), (140_000, range(12)), (5_000_000, [0])]
)
def test_a_long_cell_is_one_cell(length, rows):
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0]).assign(shape="POINT (1 2)")
    frame.loc[rows, "shape"] = "POLYGON ((" + "1.5 2.5, " * (length // 9) + "0 0))"
    table = read_table(frame.to_csv(index=False).encode())
    assert table.columns == list(frame) and table.text("shape").tolist() == list(frame["shape"])


def test_labels_survive_a_labelled_missing_code_and_text_codes(tmp_path):
    frame = pd.DataFrame({"area": [1, 2, "a"], "x": 0.5})
    pyreadstat.write_dta(
        frame,
        tmp_path / "t.dta",
        variable_value_labels={"area": {1: "North", 2: "South", "a": "Refused"}},
        missing_user_values={"area": ["a"]},
    )
    table = read_table((tmp_path / "t.dta").read_bytes())
    assert table.text("area").tolist() == ["North", "South", ""]
    np.testing.assert_array_equal(table.numbers("area"), [1, 2, np.nan])
    labels = {"area": {"n": "North", "s": "South"}}
    pyreadstat.write_sav(
        frame.assign(area=list("nsn")), tmp_path / "t.sav", variable_value_labels=labels
    )
    table = read_table((tmp_path / "t.sav").read_bytes())
    assert table.text("area").tolist() == ["North", "South", "North"]
