"""A saved analysis: one zip file with the user's data, every setting, the fit and a format version.

Every later release must open what this one writes. So defaults are written out, since they may
change, and a renamed setting or field of the fit needs a new `VERSION` and a translation in `load`.
"""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cbd_core.analysis import Analyser
from cbd_core.analysis.saved_fit import SavedFit
from cbd_core.data.limits import MAX_BYTES, MEGABYTE
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.plain import Numbers

VERSION = 4  # 1 and 2 hold no fit, so they are fitted on opening; 4 has version 3 of the settings
_MANIFEST, _SETTINGS, _DATA = "cbd.json", "settings.json", "data"
_FIT, _NUMBERS, _FOLLOW_UP = "fit.json", "fit.numbers", "follow-up"
_LIMITS = {
    _MANIFEST: MEGABYTE,
    **dict.fromkeys((_SETTINGS, _FIT), 50 * MEGABYTE),
    **dict.fromkeys((_DATA, _NUMBERS, _FOLLOW_UP), MAX_BYTES),
}
_DAMAGED = (
    "The saved analysis is cut off or damaged, or is not a .cbd file. Download or copy it again, "
    "or open the original data instead."
)
_UPGRADE = "Upgrade Constrained Bayes Denoiser to open it."
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError)


class File(NamedTuple):
    name: str
    content: bytes


@dataclass(frozen=True)
class Saved:
    name: str  # of the original file
    content: bytes  # of the original file
    settings: Settings
    credit: str = ""  # the source and terms of public data
    fit: SavedFit | None = None
    follow_up: File | None = None

    def analyser(self) -> Analyser:
        return Analyser(self.fit, self.settings)


def save(saved: Saved) -> bytes:
    """Where the estimates would make the file too large to open again, only the prior is kept."""
    parts = {_SETTINGS: saved.settings.model_dump_json(indent=2).encode(), _DATA: saved.content}
    manifest: dict[str, Any] = {"version": VERSION, "name": saved.name, "credit": saved.credit}
    if saved.fit is not None:
        numbers = Numbers()
        parts[_FIT] = json.dumps(saved.fit.to_dict(numbers)).encode()
        parts[_NUMBERS] = bytes(numbers.content)
        manifest["fit"] = _digest(parts)
    if saved.follow_up is not None:
        manifest["follow_up"], parts[_FOLLOW_UP] = saved.follow_up
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in ({_MANIFEST: json.dumps(manifest, indent=2).encode()} | parts).items():
            # A bare ZipInfo has a fixed date, so equal analyses give equal files.
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, 1 if name == _NUMBERS else 3)
    if file.tell() > MAX_BYTES and saved.fit and saved.fit.prior.bayes is not None:
        return save(replace(saved, fit=saved.fit.prior_alone()))
    for name, content in parts.items():
        _check_size(name, len(content))
    return file.getvalue()


def _digest(parts: dict[str, bytes]) -> str:
    each = (hashlib.sha256(parts[name]).digest() for name in (_SETTINGS, _DATA, _FIT, _NUMBERS))
    return hashlib.sha256(b"".join(each)).hexdigest()


def is_saved(content: bytes, name: str) -> bool:
    """By its name, or by the manifest that opens the zip, so a renamed file is recognised too."""
    first_entry = content.startswith(b"PK\x03\x04") and content.startswith(_MANIFEST.encode(), 30)
    return first_entry or name.lower().endswith(".cbd")


def load(content: bytes) -> Saved:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = json.loads(_read(archive, _MANIFEST))
            _check_version(manifest["version"])
            wanted = [_SETTINGS, _DATA, *(_FIT, _NUMBERS) * ("fit" in manifest)]
            parts = {name: _read(archive, name) for name in wanted}
            name, credit, follow_up = manifest["name"], manifest.get("credit", ""), None
            if "follow_up" in manifest:
                follow_up = File(manifest["follow_up"], _read(archive, _FOLLOW_UP))
        values = json.loads(parts[_SETTINGS])
        # A fit does not belong to data or settings that were edited by hand.
        belongs = "fit" in manifest and manifest["fit"] == _digest(parts)
        fitted = json.loads(parts[_FIT]) if belongs else None
    except InputError:
        raise
    except (*_ZIP_FAULTS, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(_DAMAGED) from error
    texts = (name, credit, follow_up.name if follow_up else "")
    if not (all(isinstance(text, str) for text in texts) and isinstance(values, dict)):
        raise InputError(_DAMAGED)
    fit = None if fitted is None else _fit(fitted, parts[_NUMBERS])
    return Saved(name, parts[_DATA], _settings(values), credit, fit, follow_up)


def _fit(values: Any, numbers: bytes) -> SavedFit:
    try:
        return SavedFit.from_dict(values, Numbers(bytearray(numbers)))
    except InputError:
        raise InputError(_DAMAGED) from None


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
