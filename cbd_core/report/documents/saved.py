"""A saved analysis: one zip file with the user's data, every setting and a format version.

Every later release must open what this one writes. So defaults are written out, since they may
change, and a setting that is renamed needs a new `VERSION` and a translation in `load`.
"""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any

from cbd_core.data.tables.limits import MAX_BYTES, MEGABYTE
from cbd_core.errors import InputError
from cbd_core.settings import Settings

VERSION = 2  # differs from 1 only in its settings, which state their own version
_MANIFEST, _SETTINGS, _DATA = "cbd.json", "settings.json", "data"
_LIMITS = {_MANIFEST: MEGABYTE, _SETTINGS: 50 * MEGABYTE, _DATA: MAX_BYTES}
_DAMAGED = (
    "The saved analysis is cut off or damaged, or is not a .cbd file. Download or copy it again, "
    "or open the original data instead."
)
_UPGRADE = "Upgrade Constrained Bayes Denoiser to open it."
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError)


@dataclass(frozen=True)
class Saved:
    name: str  # of the original file
    content: bytes  # of the original file
    settings: Settings
    credit: str = ""  # the source and terms of public data


def save(saved: Saved) -> bytes:
    manifest = {"version": VERSION, "name": saved.name, "credit": saved.credit}
    parts = {
        _MANIFEST: json.dumps(manifest, indent=2).encode(),
        _SETTINGS: saved.settings.model_dump_json(indent=2).encode(),
        _DATA: saved.content,
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            _check_size(name, len(content))
            # A bare ZipInfo has a fixed date, so equal analyses give equal files.
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=3)
    return file.getvalue()


def is_saved(content: bytes, name: str) -> bool:
    """By its name, or by the manifest that opens the zip, so a renamed file is recognised too."""
    first_entry = content.startswith(b"PK\x03\x04") and content.startswith(_MANIFEST.encode(), 30)
    return first_entry or name.lower().endswith(".cbd")


def load(content: bytes) -> Saved:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = json.loads(_read(archive, _MANIFEST))
            _check_version(manifest["version"])
            name, values = manifest["name"], json.loads(_read(archive, _SETTINGS))
            data, credit = _read(archive, _DATA), manifest.get("credit", "")
    except InputError:
        raise
    except (*_ZIP_FAULTS, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(_DAMAGED) from error
    if not (isinstance(name, str) and isinstance(credit, str) and isinstance(values, dict)):
        raise InputError(_DAMAGED)
    return Saved(name, data, _settings(values), credit)


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise InputError(_DAMAGED)
    if version > VERSION:
        raise InputError(
            f"This analysis was saved by a newer release, in format {version}; this release reads "
            f"up to format {VERSION}. {_UPGRADE}"
        )


def _check_size(part: str, size: int) -> None:
    if size > _LIMITS[part]:
        raise InputError(
            f"The '{part}' part of the saved analysis unpacks to more than the limit of "
            f"{_LIMITS[part] // MEGABYTE} MB. Save the analysis from a smaller table."
        )


def _read(archive: zipfile.ZipFile, part: str) -> bytes:
    entry = archive.getinfo(part)
    _check_size(part, entry.file_size)
    # Only these two are unpacked piece by piece, which holds a part to its stated size.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(_DAMAGED)
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)


def _settings(values: dict[str, Any]) -> Settings:
    try:
        return Settings.parse(values)
    except InputError as error:
        cause = str(error).removesuffix(" Correct it, or leave it out.")
        raise InputError(
            f"The saved analysis was edited, or comes from a newer release. {cause} {_UPGRADE}"
        ) from None
