import datetime
import io
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from cbd_core.data import limits
from cbd_core.data.tables import as_table, read_file, read_table
from cbd_core.errors import InputError
from cbd_core.settings import Reading

FORMATS = ["xlsx", "xls", "ods", "parquet", "dta", "sav", "json", "jsonl"]


def write(frame, path):
    match path.suffix:
        case ".xlsx" | ".ods":
            frame.to_excel(path, index=False, engine="odf" if path.suffix == ".ods" else None)
        case ".xls":
            book = xlwt.Workbook()
            sheet = book.add_sheet("Data")
            for row, cells in enumerate([frame.columns, *frame.to_numpy().tolist()]):
                for place, cell in enumerate(cells):
                    if cell == cell:
                        sheet.write(row, place, cell)
            book.save(path)
        case ".parquet":
            frame.to_parquet(path)
        case ".dta":
            frame.to_stata(path, write_index=False, version=118)
        case ".sav":
            pyreadstat.write_sav(frame, path)
        case _:
            frame.to_json(path, orient="records", lines=path.suffix == ".jsonl")
    return path.read_bytes()


def simulated(seed=0):
    rng = np.random.default_rng(seed)
    values = rng.uniform(1, 900, 5).round(3)  # as text, these would be ambiguous
    values[rng.integers(5)] = np.nan
    labels = rng.permutation(["007", "NA", "Zoë", "1.10", "a, b"])
    return pd.DataFrame({"unit": labels, "x": values, "n": rng.integers(0, 10**6, 5)})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("extension", FORMATS)
def test_every_format_reads_back_whatever_its_name(extension, seed, tmp_path):
    frame = simulated(seed)
    content = write(frame, tmp_path / f"t.{extension}")
    table = read_table(content, "wrong.csv", Reading(decimal=[None, ".", ","][seed]))
    kinds = {"dta": "stata", "sav": "spss", "jsonl": "json"}
    assert table.format == kinds.get(extension, extension)
    assert (table.columns, table.warnings) == (["unit", "x", "n"], ())
    assert table.text("unit").tolist() == frame["unit"].tolist()
    assert table.text("n").tolist() == [str(n) for n in frame["n"]]
    np.testing.assert_array_equal(table.numbers("x"), frame["x"])
    assert table.frame["x"].dtype == float


@pytest.mark.parametrize("extension", FORMATS)
def test_cut_off_files(extension, tmp_path):
    content = write(simulated(), tmp_path / f"t.{extension}")
    for length in (20, len(content) // 3, len(content) - 10):
        if extension in ("xls", "dta") and length > len(content) / 2:
            continue  # only padding or the closing tag is lost
        with pytest.raises(InputError, match="cut off"):
            read_table(content[:length])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"%PDF-1.7", "PDF"),
        (b"BZh91AY", "compressed"),
        (b"<!DOCTYPE html><html>", "web page"),
        (bytes(range(256)), "not a table"),
        (b"[]", "no rows"),
        (b'{"error": "none found"}', "not a table"),
        ("a,b\né,1\né".encode()[:-1], "cut off"),
    ],
    ids=range(9),
)
def test_other_content_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read_table(content, "data.csv")


def test_sheets():
    data = [["Title"], [], [None, "u", "x"], [None, "A", 1.234], [None, "B", "2,5"], [None, 7, 3]]
    content = workbook(Cover=[["About this file"]], Data=data, Other=[["y"], [9]], Blank=[])
    table = read_table(content)
    assert table.sheets == ("Cover", "Data", "Other", "Blank")
    assert (table.detected.sheet, table.detected.header_row) == ("Data", 3)
    assert table.numbers("x").tolist() == [1.234, 2.5, 3]
    assert table.text("u").tolist() == ["A", "B", "7"]
    for name in ("other", "3"):
        assert read_table(content, reading=Reading(sheet=name)).numbers("y").tolist() == [9]
    for name, message in (("Dta", "Did you mean 'Data'"), ("Blank", "is empty")):
        with pytest.raises(InputError, match=message):
            read_table(content, reading=Reading(sheet=name))


def test_text_cells_are_read_in_the_light_of_numeric_ones():
    table = read_table(workbook(S=[["x"], [1.5], ["(2.75)"], [2.5]]))
    assert table.numbers("x").tolist() == [1.5, -2.75, 2.5]


def test_a_number_that_became_a_date_is_unreadable():
    table = read_table(workbook(S=[["x"], [1.5], [datetime.datetime(2024, 5, 1)], [2.5]]))
    assert table.unreadable("x").tolist() == [False, True, False]
    assert table.text("x")[1] == "2024-05-01"


def test_value_labels_show_and_codes_count(tmp_path):
    labels = {"arm": {0: "Control", 1: "Treated"}}
    frame = pd.DataFrame({"arm": [1.0, 0.0]})
    pyreadstat.write_sav(frame, tmp_path / "t.sav", variable_value_labels=labels)
    table = read_file(tmp_path / "t.sav")
    assert table.text("arm").tolist() == ["Treated", "Control"]
    assert table.numbers("arm").tolist() == [1, 0]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b'{"n": 2, "rows": [{"x": 1.5}, {"x": "2"}]}', "x"),
        (b'{"x": [1.5, 2]}', "x"),
        (b'[{"a": {"x": 1.5}}, {"b": 1, "a": {"x": 2}}]', "a.x"),
        (b"[1.5, 2]", "value"),
        (b'{"x": {"0": 1.5, "1": 2}}', "x"),
        (b'{"north": {"x": 1.5}, "south": {"x": 2}}', "x"),
    ],
)
def test_json_shapes(content, name):
    assert read_table(content).numbers(name).tolist() == [1.5, 2]


def test_long_identifiers_with_gaps_keep_their_digits(tmp_path):
    frame = pd.DataFrame({"id": pd.array([2**60 + 1, None], dtype="Int64"), "x": [1, 2]})
    for name in ("t.parquet", "t.json"):
        table = read_table(write(frame, tmp_path / name))
        assert table.text("id").tolist() == [str(2**60 + 1), ""]


def test_paths(tmp_path):
    for path, message in ((tmp_path, "folder"), (tmp_path / "no.csv", "no file")):
        with pytest.raises(InputError, match=message):
            read_file(path)
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="200 MB"):
        read_file(tmp_path / "big.csv")


def test_limits_on_text():
    with pytest.raises(InputError, match="limit is 5,000,000"):
        read_table(b"1\n" * 5_100_000)
    with pytest.raises(InputError, match="2,001 columns"):
        read_table((b",".join([b"1"] * 2001) + b"\n") * 3)


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize(("limit", "message"), [("MAX_ROWS", "5 rows"), ("MAX_COLUMNS", "3 col")])
def test_limits_hold_in_every_format(extension, limit, message, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=message):
        read_table(write(simulated(), tmp_path / f"t.{extension}"))


def test_limit_on_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    repeats = pd.DataFrame({"x": ["a" * 1000] * 200})
    for extension in ("xlsx", "parquet"):
        with pytest.raises(InputError, match="unpacks"):
            read_table(write(repeats, tmp_path / f"t.{extension}"))


def test_frames_are_shared_and_left_alone():
    frame = pd.DataFrame(
        {
            0: [1.5, 2.5],
            "gaps": pd.array([1, None], dtype="Int64"),
            "mixed": [Decimal("1.234"), "oops"],
            "level": pd.Categorical([1.234, 5.678]),
            "day": pd.to_datetime(["2024-01-01", None]),
        },
        index=pd.Index(["A", "B"], name="unit"),
    )
    before = frame.copy()
    table = as_table(frame)
    assert np.shares_memory(table.numbers("0"), frame[0].to_numpy())
    assert table.text("unit").tolist() == ["A", "B"]
    assert table.text("gaps").tolist() == ["1", ""]
    np.testing.assert_array_equal(table.numbers("mixed"), [1.234, np.nan])
    assert table.numbers("level").tolist() == [1.234, 5.678]
    assert table.unreadable("day").tolist() == [True, False]
    assert not any(map(table.is_numeric, ["unit", "day", "absent"]))
    pd.testing.assert_frame_equal(frame, before)


def test_find():
    table = read_table(b"Score,se,SE\n1,2,3\n")
    assert (table.find(" score "), table.find("SE")) == ("Score", "SE")
    for name, message in (("Se", "could be 'se' or 'SE'"), ("scor", "Did you mean 'Score'")):
        with pytest.raises(InputError, match=message):
            table.find(name)


@pytest.mark.parametrize("name", ["t.json", ""])
@pytest.mark.parametrize("body", [b'[{"a": 1},\n{"a": 2}]', b'{"a": 1}\n{"a": 2}\n'])
def test_comment_lines_above_json_are_skipped(name, body):
    table = read_table(b"// exported\r\n# today\n" + body, name)
    assert table.numbers("a").tolist() == [1, 2]
