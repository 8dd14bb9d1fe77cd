"""Fonts for the characters that Matplotlib's own lacks, such as those of Japanese."""

from collections.abc import Collection, Iterable
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

USUAL = "DejaVu Sans"


def _lacking(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return characters
    if not font.scalable:  # a font of coloured pictures, which cannot be drawn
        return characters
    return frozenset(character for character in characters if not font.get_char_index(ord(character)))


def font_files(families: Collection[str]) -> list[str]:
    """The files of those font families, as far as Matplotlib knows of them in this process."""
    return [font.fname for font in font_manager.fontManager.ttflist if font.name in families]


def add_fonts(paths: Iterable[str]) -> None:
    """Make font files known to Matplotlib, which lists the fonts once and so misses any that were installed since."""
    for path in sorted(set(paths) - {font.fname for font in font_manager.fontManager.ttflist}):
        font_manager.fontManager.addfont(path)


@cache
def fonts_for(characters: frozenset[str]) -> tuple[list[str], str]:
    """The families to try in turn, and the characters that no installed font has."""
    drawn = frozenset(own for own in characters if own.isprintable() and not own.isspace())
    families, lacking = [USUAL], _lacking(font_manager.findfont(USUAL), drawn)
    if not lacking:
        return families, ""
    add_fonts(path for path in font_manager.findSystemFonts() if _lacking(path, lacking) != lacking)
    # Last Resort has every character, as a box.
    fonts = [
        font for font in font_manager.fontManager.ttflist if font.style == "normal" and not font.name.startswith("Last")
    ]
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        if not lacking or font.name in families:
            continue
        left = _lacking(font.fname, lacking)
        if left != lacking:
            families.append(font.name)
            lacking = left
    return families, "".join(sorted(lacking))
