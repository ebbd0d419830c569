"""Names in other scripts, drawn with whichever installed font has their letters."""

from functools import cache
from typing import Any

MISSING = (
    "no installed font has all the letters of some names, so figures show their code points; "
    "install one, such as Noto Sans CJK, and run `esm report`"
)


def cover(canvas: Any) -> bool:
    """Give each text the fonts that it needs, and say whether all were found."""
    from matplotlib.text import Text

    is_covered, own = True, _letters(_default_font())
    ticks = [
        axis.get_major_formatter() for axes in canvas.axes for axis in (axes.xaxis, axes.yaxis)
    ]
    for text in canvas.findobj(Text):
        if lacking := {letter for letter in text.get_text() if ord(letter) not in own} - {"\n"}:
            found = {letter: _family_with(letter) for letter in lacking}
            text.set_fontfamily(
                [*text.get_fontfamily(), *sorted(set(filter(None, found.values())))]
            )
            spelt = {ord(c): f"[{ord(c):X}]" for c, family in found.items() if family is None}
            _respell(text, ticks, spelt)
            is_covered &= not spelt
    return is_covered


def _respell(text: Any, formatters: list[Any], spelt: dict[int, str]) -> None:
    """A tick's text is written afresh by its formatter on every draw."""
    text.set_text(text.get_text().translate(spelt))
    for formatter in formatters if spelt else ():
        if callable(plain := getattr(formatter, "func", None)):
            formatter.func = lambda *at, plain=plain: str(plain(*at)).translate(spelt)


@cache
def _default_font() -> str:
    from matplotlib.font_manager import FontProperties, findfont

    return str(findfont(FontProperties()))


@cache
def _letters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap()) if font.scalable else frozenset()


@cache
def _installed() -> list[str]:
    from matplotlib.font_manager import findSystemFonts

    return sorted(findSystemFonts())  # afresh: matplotlib's own list misses later installs


@cache
def _family_with(letter: str) -> str | None:
    from matplotlib.font_manager import fontManager
    from matplotlib.ft2font import FT2Font

    for path in sorted(
        _installed(), key=lambda path: ("bold" in path.lower(), "sans" not in path.lower())
    ):
        if ord(letter) in _letters(path) and "lastresort" not in path.lower():
            if path not in (font.fname for font in fontManager.ttflist):
                fontManager.addfont(path)
            return str(FT2Font(path).family_name)
    return None
