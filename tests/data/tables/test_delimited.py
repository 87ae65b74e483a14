import csv
import io

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cbd_core.data.tables import read_table
from cbd_core.errors import InputError
from cbd_core.settings import Reading

NAN = np.nan


def read(text, **overrides):
    return read_table(text.encode(), reading=Reading(**overrides))


@pytest.mark.parametrize(
    "text",
    [
        "unit,x,se\nA,1.5,2\nB,-3,4",
        "sep=;\r\nunit;x;se\r\nA;1.5;2\r\nB;-3;4\r\n",
        "unit,x,se\r\r\nA,1.5,2\r\r\nB,-3,4\r\r\n",
        'unit , x , se\n "A", 1.5, "2"\nB , -3 , 4\n',
        "unit     x  se\n   A   1.5   2\n   B    -3   4\n",
        "```csv\nunit,x,se\nA,1.5,2\nB,-3,4\n```\n",
        "unit,x,se\n,(cm),cm\nA,1.5,2\nB,-3,4\n",
        "# unit x se\nA 1.5 2\nB -3 4\n",
        "unit x se\nA 1,5 2\nB -3 4\n",
        "unit,x,se\nA,1.5,2,\nB,-3,4,\n",
        ",,,,\n,unit,,x,se\n,A,,1.5,2\n,,,,\n,B,,-3,4\n,,,,\n",
        "Scores, by unit, 2024, final\nYear:,2024\n\nunit,x,se\nA,1.5,2\nB,-3,4\n",
        "Year,2024\nunit,x,se\nA,1.5,2\nB,-3,4\nSource: a survey, 2020\n",
        "Year,2024,3\n\nunit,x,se\nA,1.5,2\nB,-3,4\n",
        "# made by a, b, c\nunit,x,se\nA,1.5,2\nB,-3,4\n\nProvisional",
        ",Results,\nunit,x,se\nA,1.5,2\nB,-3,4\n* rounded figures,,\n",
        "Results of the 2020 survey\nunit x se\nA 1.5 2\nB -3 4\nSource: a survey\n",
    ],
)
def test_layouts(text):
    table = read(text)
    assert table.columns == ["unit", "x", "se"]
    assert table.text("unit").tolist() == ["A", "B"]
    assert table.numbers("x").tolist() == [1.5, -3]
    assert table.numbers("se").tolist() == [2, 4]
    assert table.warnings == ()
    assert read_table(text.encode(), reading=table.detected).frame.equals(table.frame)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("test score\n1.5\n2\n", [1.5, 2]),
        ("x\n1,5\n2,25\n", [1.5, 2.25]),
        ("Mean, cm\n1,5\n2\n3,75\n", [1.5, 2, 3.75]),
        ("x\n1 234\n5 678\n", [1234, 5678]),
        ("Title\nx\n1\n\n3\n4\n", [1, NAN, 3, 4]),
        ("x\n<5\n3\n4\n", [NAN, 3, 4]),
        ("1,5\n2\n3,05\n", [1.5, 2, 3.05]),
    ],
)
def test_one_column(text, values):
    table = read(text)
    assert len(table.columns) == 1
    np.testing.assert_array_equal(table.numbers(table.columns[0]), values)


def test_two_whole_numbers_or_one_decimal():
    assert read("k,n\n1,5\n2,7\n").numbers("n").tolist() == [5, 7]
    assert "--delimiter none" in read("1,5\n2,7\n").warnings[0]
    assert read("1,5\n2,7\n", delimiter="none").numbers("Column 1").tolist() == [1.5, 2.7]


@pytest.mark.parametrize("title", ["", "Scores\n"])
def test_no_header(title):
    table = read(title + "A,1,2\nB,3,4\nC,5,6\n")
    assert table.numbers("Column 2").tolist() == [1, 3, 5]
    assert table.detected.header_row == 0
    assert "--header-row" in table.warnings[0]


def test_header_overrides():
    assert read("unit,2019,2020\nA,1,2\nB,3,4\n").columns == ["unit", "2019", "2020"]
    assert read("t\n\nA,10,20\nB,3,4\n", header_row=3).columns == ["A", "10", "20"]
    assert len(read("a,b\n1,2\n", header_row=0).frame) == 2
    with pytest.raises(InputError, match="line 9"):
        read("a,b\n1,2\n", header_row=9)


def test_rows_with_bad_or_missing_values_stay():
    table = read("unit,x,se\nA,<5,x\nB,1,2\nC,3,4\nD,5,6\nSt Mary of the Angels,,\n")
    np.testing.assert_array_equal(table.numbers("x"), [NAN, 1, 3, 5, NAN])


def test_repeated_and_empty_names():
    table = read(",a,A, a ,a (2)\n0,1,2,3,4\n")
    assert table.columns == ["Column 1", "a", "A", "a (3)", "a (2)"]
    assert table.numbers("a (3)").tolist() == [3]


def test_row_names_from_r():
    table = read('"x" "se"\n"New York" 1.5 2\n"Rome" 2.5 3\n')
    assert table.text("Column 1").tolist() == ["New York", "Rome"]
    assert table.numbers("x").tolist() == [1.5, 2.5]
    assert "row names" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,x,se\nA,1,2\nB,1,5,2\nC,3,4\n", "Line 3 .* 4 cells"),
        ("u,x,se\nA,1,5,2\nB,3,5,4\n", "Line 2 .* 4 cells"),
        ("u,x,se\n" + "A,1,2\n" * 900 + "B,1,5,2\n", "Line 902 .* 4 cells"),
        ("u,x,se\nA,1,2\nB,3,4\nC,3", "Line 4 .* cut off"),
        ("u x se\nA 1 2\nB 3\nC 3 4\n", "Line 3 .* which is missing"),
        ('u,x\nA,1\n"B,2\nC,3\n', "never closed.* line 3"),
        ('u,x\nA,1\nB,"2', "never closed.* line 3"),
        ('x\n1\n"2\n3\n', "never closed.* line 3"),
        ("u,x\nA,1,5\nB,2,5\n", "Line 2 .* 3 cells"),
        ("u,x\n", "no rows"),
        (",,\n,,\n", "no rows"),
    ],
    ids=range(11),
)
def test_broken_text_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,x,se\nA,1,2\nB,3\nC,3,4\n", "Too few cells on line 3"),
        ("u,x,note\nA,1,\nB,1,5,\nC,3,\n", "Extra empty cells end line 3"),
        ('u,x\nA,1\n"B,2\n"C,3\nD,4\n', "line 3 runs over"),
        ("u,x\nA,1\nB,2\n\nv,y\nC,3\n", "Another table may start at line 5"),
    ],
)
def test_possible_shifts_are_reported(text, message):
    assert message in read(text).warnings[0]


@pytest.mark.parametrize(
    "labels",
    [
        ["007", "8", "9"],
        ["NA", "null", "x"],
        ["1.1", "1.10", "1.2"],
        ["1", "1.5", "2"],
        ["12345678901234567891", "12345678901234567892", "3"],
        ["1e5", "+3", "2"],
        ["**a**", "<b>b</b>", "=1+1"],
        [f"{n}.5" if n != 503 else "3.10" for n in range(1001)],
    ],
)
def test_labels_are_exported_as_typed(labels):
    text = "id,x\n" + "".join(f"{label},0.5\n" for label in labels)
    table = read(text)
    assert table.text("id").tolist() == labels
    assert table.frame.to_csv(index=False, lineterminator="\n") == text
    assert table.frame["x"].dtype == float


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,1,5\nB,2,6\nC,4,7\nGrand Total,7,18", (4,)),
        ("England,7,18\nA,1,5\nB,2,6\nC,4,7", (1,)),
        ("A,1,5\nB,2,6\nC,4,7\nTotally,7,9", ()),
    ],
)
def test_totals_are_pointed_out_and_kept(rows, expected):
    table = read("unit,k,n\n" + rows)
    assert (table.totals_rows, len(table.frame)) == (expected, 4)


@pytest.mark.parametrize("footnote", ["", "Source: simulated\n"])
def test_a_file_of_several_blocks(footnote):
    values = np.random.default_rng(0).normal(size=250_000)
    lines = [f"u{row},{value}\n" for row, value in enumerate(values.tolist())]
    lines[-7] = " " + lines[-7]
    table = read("unit,x\n" + "".join(lines) + footnote)
    np.testing.assert_array_equal(table.numbers("x"), values)
    assert table.text("unit").tolist() == [f"u{row}" for row in range(len(values))]


def test_encodings():
    text = "unit,x\nŁódź,1\nB,2\n"
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert read_table(text.encode(encoding)).text("unit")[0] == "Łódź"
    stray = read_table(text.encode().replace(b"B", b"B\xff"))
    assert stray.text("unit")[0] == "Łódź" and "line 3" in stray.warnings[0]
    legacy = text.encode("cp1250")
    assert "--encoding" in read_table(legacy).warnings[0]
    assert read_table(legacy, reading=Reading(encoding="cp1250")).text("unit")[0] == "Łódź"
    for wrong, message in (("utf-8", "Line 2"), ("klingon", "klingon"), ("zip", "zip")):
        with pytest.raises(InputError, match=message):
            read_table(legacy, reading=Reading(encoding=wrong))


LABELS = ["007", "NA", "Zoë", "St Mary", "a,b", "x;y", 'say "hi"', "1.10", "two\nlines", "#3", "€"]


@settings(max_examples=150)
@given(
    rows=st.lists(
        st.tuples(st.sampled_from(LABELS), st.integers(-(10**9), 10**9), st.integers(0, 10**5)),
        min_size=2,
        max_size=12,
    ),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0")]),
    dress=st.sampled_from(["{}", "{}%", "{} €", " {} "]),
    above=st.sampled_from([[], [["Results, 2024"]], [["Table 1"], []]]),
    below=st.sampled_from([[], [[], ["Provisional"]], [["Source: simulated"]]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_random_tables_read_back(
    rows, delimiter, encoding, end, marks, dress, above, below, quoting
):
    if end == "\r":  # the csv module would leave a cell's line feed unquoted
        quoting = csv.QUOTE_ALL
    assume(marks[0] == "." or all(row[0] != "1.10" for row in rows))  # contrary evidence
    swap = str.maketrans({".": marks[0], ",": marks[1]})
    written = [
        [label, dress.format(f"{cents / 100:,.2f}".translate(swap)), f"{count:,}".translate(swap)]
        for label, cents, count in rows
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows([*above, ["unit", "value", "count"], *written, *below])
    table = read_table(text.getvalue().encode(encoding))
    assert table.columns == ["unit", "value", "count"]
    assert table.text("unit").tolist() == [row[0] for row in rows]
    assert table.numbers("value").tolist() == [row[1] / 100 for row in rows]
    assert table.numbers("count").tolist() == [row[2] for row in rows]


@settings(max_examples=300)
@given(st.text('ab01.,;\t "\n\r-#[{é', max_size=40))
def test_any_text_gives_a_table_or_a_message(text):
    try:
        table = read(text)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert len(table.frame) and len(set(table.columns)) == len(table.columns)
        assert all(len(table.unreadable(name)) == len(table.frame) for name in table.columns)
