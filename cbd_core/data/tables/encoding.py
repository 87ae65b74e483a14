"""Text in any encoding as UTF-8."""

import codecs

from cbd_core.data.tables.columns import Draft
from cbd_core.data.tables.messages import remedy
from cbd_core.errors import InputError
from cbd_core.wording import quoted

# UTF-32 comes first because its mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
REMEDY = remedy("encoding", "encoding")


def to_utf8(content: bytes, chosen: str | None, draft: Draft) -> bytes:
    encoding = chosen or _declared(content)
    if encoding:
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
    """Code pages cannot be told apart reliably, so take the commonest and show the result."""
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 3 * broken:  # UTF-8 with stray bytes
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        draft.warnings.append(
            f"Some bytes, the first on line {line}, are not UTF-8 and show as \ufffd. "
            f"Retype those cells, or {REMEDY}."
        )
        return "utf-8", text.encode()
    encoding = "latin-1" if any(byte in content for byte in b"\x81\x8d\x8f\x90\x9d") else "cp1252"
    place = content.decode("ascii", "replace").index("\ufffd")
    start = max(content.rfind(b"\n", 0, place) + 1, place - 20)
    example = content[start : place + 20].splitlines()[0].decode(encoding)
    draft.warnings.append(
        f"The file is not UTF-8, so it is read as Western European text ({encoding}), as in "
        f"{quoted(example)}. If the letters look wrong, {REMEDY}."
    )
    return encoding, _recode(content, encoding)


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
