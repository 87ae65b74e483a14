import io
import json
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbd_core.errors import InputError
from cbd_core.report.documents import saved
from cbd_core.report.documents.estimates import estimates_file
from cbd_core.report.documents.saved import Saved, is_saved, load, save
from cbd_core.settings import Settings
from tests.report.documents.helpers import run

SETTINGS = Settings.parse({"columns": {"value": "1", "se": 1.0}, "prior": {"tau": 0.1 + 0.2}})
ANALYSIS = Saved("é/../scores.csv", b"1\n2\n3\n", SETTINGS, "A source")


def edited(**changes):
    with zipfile.ZipFile(io.BytesIO(save(ANALYSIS))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            if (content := changes.get(name.removesuffix(".json"), content)) is not None:
                archive.writestr(name, content)
    return file.getvalue()


@given(st.text(), st.binary(), st.text())
def test_round_trip(name, content, title):
    analysis = Saved(name, content, SETTINGS.changed(display={"title": title}), title)
    assert load(save(analysis)) == analysis


def test_defaults_are_written_out():
    written = json.loads(zipfile.ZipFile(io.BytesIO(save(ANALYSIS))).read("settings.json"))
    assert written.keys() == Settings.model_fields.keys()
    assert written["display"]["bins"] == 30 and written["prior"]["kind"] == "smooth"


def test_recognised_by_name_or_content():
    assert is_saved(save(ANALYSIS), "renamed.zip") and is_saved(b"", "cut.CBD")
    assert not is_saved(estimates_file(run(), "xlsx"), "book.xlsx")
    assert not is_saved(b"a,b\n1,2\n", "table.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cbd": '{"version": 5}', "settings": None}, "newer release, in format 5.*Upgrade"),
        ({"settings": '{"later": 1}'}, "newer release.*'later'"),
        ({"cbd": '{"version": "1", "name": "a"}'}, "damaged"),
        ({"cbd": '{"version": 1, "name": 3}'}, "damaged"),
        ({"cbd": "[]"}, "damaged"),
        ({"settings": "[" * 100_000}, "damaged"),
        ({"settings": "3"}, "damaged"),
        ({"data": None}, "damaged"),
    ],
)
def test_unusable_files_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        load(edited(**changes))


def test_oversized_data_is_refused(monkeypatch):
    monkeypatch.setitem(saved._LIMITS, "data", 2**20)
    with pytest.raises(InputError, match="more than the limit of 1 MB"):
        load(edited(data=bytes(2**20 + 1)))


def test_damage_anywhere_is_reported_or_harmless():
    whole = save(ANALYSIS)
    for place in range(len(whole)):
        with pytest.raises(InputError):
            load(whole[:place])
        for bits in (0x01, 0xFF):
            with suppress(InputError):
                flipped = whole[:place] + bytes([whole[place] ^ bits]) + whole[place + 1 :]
                assert load(flipped) == ANALYSIS
