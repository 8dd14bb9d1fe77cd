"""Fallback fonts for characters that Matplotlib's default font lacks, such as those of Japanese."""

from collections.abc import Collection, Iterable
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

DEFAULT_FAMILY = "DejaVu Sans"


def _missing_from_font(path: str, characters: frozenset[str]) -> frozenset[str]:
    """The characters that the font file at `path` cannot draw; all of them if the font is unusable."""
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return characters
    if not font.scalable:  # a font of coloured pictures, which cannot be drawn
        return characters
    return frozenset(character for character in characters if not font.get_char_index(ord(character)))


def font_files(families: Collection[str]) -> list[str]:
    """The paths of the files of the font families, as far as Matplotlib knows of them in this process."""
    return [font.fname for font in font_manager.fontManager.ttflist if font.name in families]


def add_fonts(paths: Iterable[str]) -> None:
    """Make font files known to Matplotlib, which lists the fonts once and so misses any that were installed since."""
    for path in sorted(set(paths) - {font.fname for font in font_manager.fontManager.ttflist}):
        font_manager.fontManager.addfont(path)


@cache
def fonts_for(characters: frozenset[str]) -> tuple[list[str], str]:
    """The font families to try in turn to draw `characters`, and the characters that no installed font has."""
    visible = frozenset(character for character in characters if character.isprintable() and not character.isspace())
    families, lacking = [DEFAULT_FAMILY], _missing_from_font(font_manager.findfont(DEFAULT_FAMILY), visible)
    if not lacking:
        return families, ""
    add_fonts(path for path in font_manager.findSystemFonts() if _missing_from_font(path, lacking) != lacking)
    # The Last Resort font is left out: it has every character, but only as a box.
    fonts = [
        font for font in font_manager.fontManager.ttflist if font.style == "normal" and not font.name.startswith("Last")
    ]
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        if not lacking or font.name in families:
            continue
        still_lacking = _missing_from_font(font.fname, lacking)
        if still_lacking != lacking:
            families.append(font.name)
            lacking = still_lacking
    return families, "".join(sorted(lacking))
