"""Whatever we parse ourselves gives a result or an InputError. CBD_FUZZ multiplies the examples."""

import io
import json
import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cbd_core import InputError, Settings
from cbd_core.analysis.outputs import estimates_frame
from cbd_core.data.tables import as_table, read_table
from cbd_core.data.units import make_units
from cbd_core.data.units.rows import wanted_part
from cbd_core.report.documents import saved
from cbd_core.settings import Reading
from cbd_core.stats.constraints.general.formulas import parse


def examples(count):
    count *= int(os.environ.get("CBD_FUZZ", "1"))
    return settings(max_examples=count, suppress_health_check=list(HealthCheck))


def made_of(pieces, most):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=most).map("".join)


CELLS = made_of([*"0123456789.,-+e%$()<>*'/ ±\"", "1e999", "NA", "12", "0.5", "−", "inf", "yes"], 5)
NAMES = st.sampled_from(re.split(",", "value,se,n,trials,name,lower,upper,or,p,exposure,rate,sd"))
PLAIN_CELLS = st.integers(0, 50).map(str) | st.floats(-9, 9).map("{:.2f}".format)
TABLE = as_table(pd.DataFrame({"a": [1, 2, 3], "b=c": ["x", "", "y"], "<": [0.5, np.nan, 2]}))
SAVED = Path(__file__).parent / "saved" / "version_3.cbd"
JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 10**19) | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=2),
    max_leaves=4,
)


@examples(150)
@given(
    made_of([*',;|\t "\n\r#1.', "\r\n", "sep=", "a", "2,5", "\x1f", "\x1e", "\ufeff"], 40),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.builds(
        Reading,
        delimiter=st.none() | st.sampled_from([*",; \t", "none", "ab"]),
        header_row=st.none() | st.integers(0, 4),
    ),
)
def test_delimiters(text, encoding, reading):
    with suppress(InputError):
        table = read_table(text.encode(encoding, "ignore"), "t.csv", reading)
        assert len(table.frame) and len(set(table.columns)) == len(table.columns)


@examples(150)
@given(st.lists(CELLS, min_size=1, max_size=5), st.sampled_from([None, ".", ","]))
def test_numbers(cells, decimal):
    with suppress(InputError):
        table = as_table(pd.DataFrame({"x": cells}, dtype=object), Reading(decimal=decimal))
        assert not (table.unreadable("x") & np.isfinite(table.numbers("x"))).any()


@examples(60)
@given(st.integers(1, 5), st.data())
def test_headers_and_the_guess_that_follows(width, data):
    def rows(cells, least, most):
        row = st.lists(cells, min_size=width, max_size=width)
        return data.draw(st.lists(row, min_size=least, max_size=most))

    lines = rows(NAMES | CELLS, 0, 2) + rows(PLAIN_CELLS, 2, 7) + rows(PLAIN_CELLS | CELLS, 0, 3)
    with suppress(InputError):
        units = make_units(
            read_table("\n".join(map("\t".join, lines)).encode(errors="ignore")), Settings()
        )
        assert np.isfinite(units.data.raw()).all()


@examples(200)
@given(made_of([*"xy()+-*/^<>=,. 012", "abs(", "log(", "<=", "and", "1e999", "max(", "**"], 12))
def test_formulas(text):
    with suppress(InputError), np.errstate(all="ignore"):
        assert parse(text, 2)(np.array([[0.5, -1.0], [2.0, 0.0]])).shape == (2,)


@examples(150)
@given(st.lists(made_of([*"abcx=<>!1. ", "b=c", "nan", "1e999"], 5), min_size=1, max_size=2))
def test_filters(conditions):
    with suppress(InputError):
        assert len(wanted_part(TABLE, Settings().with_value("rows.where", conditions))[0].frame)


def _leaves(value, path=()):
    inner = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    return [path] * bool(path) + [leaf for key, own in inner for leaf in _leaves(own, (*path, key))]


@examples(50)
@given(st.sampled_from(["cbd.json", "settings.json", "fit.json"]), JSON, st.data())
def test_saved_analyses_with_any_one_entry_changed(part, value, data):
    with zipfile.ZipFile(SAVED) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    inner = document = json.loads(parts[part])
    *path, last = data.draw(st.sampled_from(_leaves(document)))
    for key in path:
        inner = inner[key]
    inner[last] = value
    parts[part] = json.dumps(document).encode()
    if part == "fit.json":  # the digest would otherwise keep the fit from being read at all
        manifest = json.loads(parts["cbd.json"]) | {"fit": saved._digest(parts)}
        parts["cbd.json"] = json.dumps(manifest).encode()
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    with suppress(InputError):
        opened = saved.load(file.getvalue())
        chosen = (
            opened.settings if opened.fit else opened.settings.changed(prior={"kind": "conjugate"})
        )
        table = read_table(opened.content, opened.name, chosen.reading)
        assert len(estimates_frame(opened.analyser().run(table, chosen)))
