"""Files that would crash a reader, or take all the memory, if they were handed straight to it."""

import io

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as parquet
import pyreadstat
import pytest

from cbd_core.data import limits
from cbd_core.data.tables import read_table
from cbd_core.data.tables.table import TEXT
from cbd_core.errors import InputError
from tests.data.tables.oversized import OVERSIZED


def as_parquet(column):
    content = io.BytesIO()
    parquet.write_table(pa.table({"a": column, "x": np.arange(len(column))}), content)
    return content.getvalue()


def test_an_spss_label_for_a_variable_that_does_not_exist(tmp_path):
    frame = pd.DataFrame({"name": ["u1", "u2"], "x": [0.5, 1.5], "se": 1.0})
    pyreadstat.write_sav(frame, tmp_path / "t.sav", variable_value_labels={"se": {1.0: "one"}})
    content = bytearray((tmp_path / "t.sav").read_bytes())
    # The record that ties labels to variables: its type, one variable, and that variable's number.
    record = content.index(np.array([4, 1, 3], "<i4").tobytes())
    content[record + 10] = 127
    with pytest.raises(InputError, match="spss data but is cut off, damaged"):
        read_table(bytes(content))


def test_spss_dates_and_gaps_survive(tmp_path):
    days = pd.to_datetime(["2024-02-29", None])
    pyreadstat.write_sav(pd.DataFrame({"day": days, "n": [np.nan, 7]}), tmp_path / "t.sav")
    table = read_table((tmp_path / "t.sav").read_bytes())
    assert table.text("n").tolist() == ["", "7"]
    assert [text[:10] for text in table.text("day")] == ["2024-02-29", ""]


@pytest.mark.parametrize(
    "content",
    [as_parquet(pa.array([b"\xff\xfe", b"a"]).view(pa.string())), b'[{"a\\ud83d": 1, "b": 2}]'],
    ids=["parquet", "json"],
)
def test_broken_characters(content):
    with pytest.raises(InputError, match="damaged"):
        read_table(content)


def test_categories_count_once_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2_000_000)
    names = [f"unit {number}" for number in range(40_000)]
    table = read_table(as_parquet(pa.array(names).dictionary_encode()))
    assert table.frame["a"].tolist() == names
    assert table.frame["a"].dtype == TEXT  # or a preview would carry every category


@pytest.mark.parametrize("name", OVERSIZED)
def test_a_file_that_would_take_all_the_memory_is_refused_and_leaves_nothing(name, monkeypatch):
    monkeypatch.setattr(limits, "READER_BYTES", 300 * limits.MEGABYTE)
    before = set(psutil.Process().children())
    with pytest.raises(InputError, match="(limit|damaged).*(CSV|Keep only)"):
        read_table(OVERSIZED[name](), name)
    assert set(psutil.Process().children()) <= before


def test_a_reader_that_takes_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "READER_SECONDS", 0.0)
    with pytest.raises(InputError, match="limit of 0 seconds"):
        read_table(as_parquet(pa.array([1, 2])))
