"""Text in any encoding as UTF-8."""

import codecs
import re
from contextlib import suppress

from cbd_core.data.tables.columns import Draft
from cbd_core.data.tables.messages import remedy
from cbd_core.errors import InputError
from cbd_core.wording import listed, quoted

# UTF-32 comes first because its mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Those in which whole words lie outside ASCII, and then those that are only offered.
OTHER_SCRIPTS = {
    "cp1251": "Cyrillic",
    "koi8-r": "Cyrillic (KOI8)",
    "gb18030": "Chinese",
    "big5": "Traditional Chinese",
    "cp932": "Japanese",
    "euc-jp": "Japanese (EUC)",
    "cp949": "Korean",
}
CODE_PAGES = {"cp1252": "Western European", "cp1250": "Central European", **OTHER_SCRIPTS}
SAMPLE_BYTES = 20_000
REMEDY = remedy("encoding", "encoding")


def to_utf8(content: bytes, chosen: str | None, draft: Draft) -> bytes:
    encoding = chosen or _declared(content)
    if encoding:
        if chosen in CODE_PAGES:
            draft.previews = _previews(_foreign_words(content))
        content = _recode(content, encoding)
    elif b"\0" not in content:
        encoding, content = ("utf-8", content) if _is_utf8(content) else _guess(content, draft)
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(0)) + 1
        raise InputError(
            f"The file is not a table in a known format, or it is damaged: line {line} has a zero "
            f"byte. Save it again as CSV or xlsx. If it is text, {REMEDY}."
        )
    draft.detected = draft.detected.changed(encoding=encoding)
    while content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    return content.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def _declared(content: bytes) -> str | None:
    for mark, encoding in MARKS:
        if content.startswith(mark):
            return encoding
    # Digits and delimiters in UTF-16 leave every other byte zero.
    head = content[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 + 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError as error:
        # Other accents were valid UTF-8, so this one is half of a character.
        if error.reason == "unexpected end of data" and not content[: error.start].isascii():
            raise InputError(
                "The file ends in the middle of a character, so it is cut off. "
                "Save or download it again."
            ) from None
        return False
    return True


def _guess(content: bytes, draft: Draft) -> tuple[str, bytes]:
    """Code pages cannot be told apart for certain, so the result is always shown."""
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 3 * broken:  # UTF-8 with stray bytes
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        draft.warnings.append(
            f"Some bytes, the first on line {line}, are not UTF-8 and show as \ufffd. "
            f"Retype those cells, or {REMEDY}."
        )
        return "utf-8", text.encode()
    words = _foreign_words(content)
    draft.previews = previews = _previews(words)
    other_script = _is_another_script(words)
    encoding = _detected(words, content) if other_script else None
    if encoding is None:
        unassigned = any(byte in content for byte in b"\x81\x8d\x8f\x90\x9d")
        encoding = "latin-1" if unassigned else "cp1252"
    example = b" ".join(words[:3]).decode(encoding, "replace")
    others = [
        f"{name} gives {quoted(text, 24)}" for name, text in previews.items() if name != encoding
    ]
    draft.warnings.append(
        f"The file is not UTF-8, so it is read as {CODE_PAGES.get(encoding, 'Western European')} "
        f"text ({encoding}), as in {quoted(example)}. If the letters look wrong, {REMEDY}"
        + (f": {listed(others)}." if other_script and others else ".")
    )
    return encoding, _recode(content, encoding)


def _foreign_words(content: bytes) -> list[bytes]:
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 30, 0) if first else len(content)
    sample = content[start : start + SAMPLE_BYTES]
    # In none of these code pages is a space or a stop part of another character.
    words = [word for word in re.split(rb"[\x00-/:-?]+", sample) if not word.isascii()]
    return list(dict.fromkeys(words[:-1] if len(sample) == SAMPLE_BYTES and words[1:] else words))


def _previews(words: list[bytes]) -> dict[str, str]:
    previews = {}
    for encoding in CODE_PAGES if words else ():
        with suppress(UnicodeDecodeError):
            previews[encoding] = " ".join(b" ".join(words).decode(encoding).split()[:3])
    return previews


def _is_another_script(words: list[bytes]) -> bool:
    """Accents stand singly among plain letters, and so do signs such as the euro's."""
    dense = [len(word) > 2 and 2 * sum(byte > 127 for byte in word) >= len(word) for word in words]
    return 2 * sum(dense) > len(words) and max(map(len, words)) > 3


def _detected(words: list[bytes], content: bytes) -> str | None:
    from charset_normalizer import from_bytes

    names = {codecs.lookup(name).name: name for name in (*OTHER_SCRIPTS, "cp1252")}
    for match in from_bytes(b" ".join(words), cp_isolation=list(names)):
        with suppress(UnicodeDecodeError, KeyError):
            content.decode(match.encoding)
            return names[codecs.lookup(match.encoding).name]
    return None


def _recode(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Line {line} is not valid {encoding} text. The file may be cut off or in another "
            f"encoding: save it again as UTF-8, or {REMEDY}."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"The encoding {quoted(encoding)} cannot be used for this file. Try utf-8, utf-16, "
            "cp1252, cp1250, cp1251, mac-roman, shift-jis or gb18030."
        ) from None
