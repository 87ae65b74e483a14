"""Which of this computer's fonts have the letters of a text."""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cbd_core.wording import joined

_USUAL = ("Arial", "Liberation Sans", "DejaVu Sans")  # the last comes with Matplotlib
_UNUSUAL = ("serif", "mono", "bold", "italic", "oblique", "light", "thin", "black", "emoji")


class Font(NamedTuple):
    family: str
    path: str


class Choice(NamedTuple):
    fonts: list[Font]  # later ones supply the letters that earlier ones lack
    missing: str

    @property
    def message(self) -> str:
        return (
            f"This computer has no font for {joined(self.missing, most=4)}, so those letters are "
            "blank or boxes here. Install one, such as Noto, or use the slides or the HTML report."
        ) * bool(self.missing)


@cache
def usual_fonts(weight: str = "normal") -> list[Font]:
    from matplotlib.font_manager import FontProperties, findfont, get_font_names

    installed = [name for name in _USUAL if name in get_font_names()]
    names = dict.fromkeys([installed[0], installed[-1]])
    return [Font(name, str(findfont(FontProperties(family=name, weight=weight)))) for name in names]


@cache
def _installed() -> list[str]:
    """Asked of the system, since Matplotlib's own list misses fonts that were added later."""
    from matplotlib.font_manager import findSystemFonts

    def unusualness(path: str) -> tuple[int, str]:
        return sum(word in Path(path).name.lower() for word in _UNUSUAL), path

    return sorted(findSystemFonts(), key=unusualness)


def _with_letters(path: str, letters: set[str]) -> tuple[str, set[str]]:
    from matplotlib.ft2font import FT2Font

    with suppress(RuntimeError, OSError):  # not every file is a font that can be drawn
        font = FT2Font(path)
        if font.scalable and not font.family_name.lstrip(".").replace(" ", "").startswith(
            "LastRes"
        ):
            return font.family_name, {c for c in letters if font.get_char_index(ord(c))}
    return "", set()


def fonts_for(text: str) -> Choice:
    from matplotlib.font_manager import fontManager

    fonts, missing = [*usual_fonts()], {c for c in text if c.isprintable() and not c.isascii()}
    for font in fonts:
        missing -= _with_letters(font.path, missing)[1]
    for path in _installed() if missing else ():
        family, found = _with_letters(path, missing)
        if found:
            if family not in fontManager.get_font_names():
                fontManager.addfont(path)
            fonts.append(Font(family, path))
            missing -= found
        if not missing:
            break
    return Choice(fonts, "".join(sorted(missing)))
