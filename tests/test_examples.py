import runpy

import numpy as np
import pandas as pd
import pytest

from cbd_core.data.tables import read_file
from cbd_core.data.units import guess, make_units
from cbd_core.examples import examples
from cbd_core.folders import ASSETS
from cbd_core.settings import Settings

EXAMPLES = examples()
FOLDER = ASSETS / "examples"


def units_of(key):
    return make_units(read_file(EXAMPLES[key].path), EXAMPLES[key].settings)


@pytest.mark.parametrize("key", EXAMPLES)
def test_presets_use_every_row_and_describe_each_coordinate(key):
    units = units_of(key)
    display = units.settings.display
    assert len(units.used) == len(units.frame) > 100
    assert units.warnings == ()
    assert len(set(units.labels(units.used))) == len(units.used)
    assert len(display.axis_labels) == units.data.dimension
    assert display.subject and display.unit_name != "units"
    raw = units.data.raw()
    if display.reference:  # the others have a natural line
        assert len(display.reference) == units.data.dimension
        assert (raw.min(axis=0) < display.reference).all()
        assert (raw.max(axis=0) > display.reference).all()


# Of two examples that share a file, the first is its plain reading.
@pytest.mark.parametrize("key", {e.path: e.key for e in reversed(EXAMPLES.values())}.values())
def test_an_uploaded_example_is_guessed_as_its_preset(key):
    preset = EXAMPLES[key].settings
    guessed = guess(read_file(EXAMPLES[key].path), Settings(grouping=preset.grouping))
    assert (guessed.likelihood, guessed.columns) == (preset.likelihood, preset.columns)
    assert guessed.label == preset.label


def test_the_examples_show_six_likelihoods():
    assert len({example.settings.likelihood for example in EXAMPLES.values()}) >= 6


def test_every_file_is_listed_credited_and_called_simulated_if_it_is():
    assert {example.path for example in EXAMPLES.values()} == set(FOLDER.glob("*.csv"))
    real, simulated = (FOLDER / "README.md").read_text("utf-8").split("## Simulated data")
    for example in EXAMPLES.values():
        assert example.path.name in (simulated if example.simulated else real)
        for text in (example.title, example.story, example.settings.display.subject):
            assert ("simulated" in text) == example.simulated


def test_grouped_pupils_give_the_schools():
    assert np.allclose(
        units_of("pupils").data.as_rows(), units_of("schools").data.as_rows(), atol=6e-5
    )


def test_the_script_rebuilds_the_simulated_tables():
    for build in runpy.run_path(str(FOLDER / "build.py"))["SIMULATED"]:
        pd.testing.assert_frame_equal(
            build(), pd.read_csv(EXAMPLES[build.__name__].path), check_dtype=False
        )
