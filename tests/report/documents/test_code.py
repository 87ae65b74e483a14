import ast
import runpy
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbd_core.analysis import analyse
from cbd_core.analysis.outputs import added_columns
from cbd_core.cli import main
from cbd_core.data.tables import read_table
from cbd_core.report.documents import code
from cbd_core.report.documents.saved import Saved, save
from cbd_core.settings import PriorSettings, Settings
from tests.report.documents.helpers import AWKWARD, simulated

CASES = {
    "-it's my $data; 1.csv": {
        "columns": {"value": "a", "se": "se"},
        "left_out": [2],
        "prior": {"tau": 0.7},
        "methods": ["bayes", "variance", "distribution"],
        "variance": {"targets": "posterior_sd"},  # fails, and the other methods go on
        "display": {"title": AWKWARD + "\n'''", "reference": 1, "interval_level": 0.8},
    },
    "estimates.csv": {
        "columns": {"value": ["a", "b"], "se": [1.0, "se"]},
        "prior": {"kind": "conjugate"},
        "methods": ["bayes", "variance"],
        "standardise": True,
    },
}


@pytest.mark.parametrize("name", CASES)
def test_the_script_and_the_command_reproduce_the_screen(name, tmp_path, monkeypatch):
    content = simulated().to_csv(index=False).encode()
    result = analyse(read_table(content, name), Settings.parse(CASES[name]))
    data, stem = tmp_path / code.data_file_name(name), code.file_stem(name)
    data.write_bytes(content)
    (tmp_path / f"{stem}.cbd").write_bytes(save(Saved(name, content, result.settings)))
    (tmp_path / "reproduce.py").write_text(code.python_script(result, name), encoding="utf-8")
    monkeypatch.chdir(tmp_path)

    script = runpy.run_path("reproduce.py")
    assert script["result"].settings == result.settings
    assert script["settings"].keys() == Settings.model_fields.keys()
    assert script["settings"]["prior"].keys() == PriorSettings.model_fields.keys()
    program, *arguments = shlex.split(code.command_line(result, name))
    assert program == "cbd"
    main(arguments)

    for file in ("estimates.csv", f"{stem}_estimates.csv"):
        found = pd.read_csv(file)
        for column, values in added_columns(result).items():
            if not (np.isnan(values).all() or column.startswith("call")):
                np.testing.assert_allclose(found[column], values, rtol=1e-9, atol=1e-12)
    assert data.read_bytes() == content
    assert (tmp_path / "figure.html").exists() and (tmp_path / f"{stem}_report.html").exists()


@settings(max_examples=30)
@given(
    st.recursive(
        st.none() | st.booleans() | st.text() | st.floats(allow_nan=False, allow_infinity=False),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
        max_leaves=12,
    )
)
def test_settings_are_written_as_exact_literals(value):
    assert ast.literal_eval(code._literal(value)) == value
