"""Paragraphs in many scripts, with the words of the system's translated messages."""

import gettext
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from training.generate import fonts
from training.generate.rng import Rng, Shape, as_fraction

_CJK = "NotoSansCJK", "NotoSerifCJK", "wqy-microhei"
_EUROPEAN = "DejaVuS", "Liberation", "OldStandard", "cmun", "OpenSans", "NotoSerif-", "NotoSans-"
# Languages, with how often each group is drawn and parts of the paths of its fonts.
_SCRIPTS = {
    "de fr es pl cs tr en_GB it": (5, (*_EUROPEAN, "Nimbus", "EBGaramond12-R")),
    "vi": (0.5, _EUROPEAN[:2]),
    "ru uk bg": (3, _EUROPEAN),
    "el": (1.5, _EUROPEAN),
    "he": (4, ("culmus", "SILEOT", "SansHebrew", "SerifHebrew", "RashiHebrew")),
    "ar fa ur": (3, ("Amiri-", "Scheherazade", "NaskhArabic", "SansArabic", "NastaliqUrdu")),
    "hi mr ne": (1.5, ("Devanagari",)),
    "bn": (1, ("Bengali",)), "ta": (0.7, ("Tamil-",)), "te": (0.5, ("Telugu",)),
    "gu": (0.4, ("Gujarati",)), "kn": (0.3, ("Kannada",)), "ml": (0.3, ("Malayalam",)),
    "th": (1.5, ("tlwg", "SerifThai", "LoopedThai")),
    "ka": (0.3, ("Georgian",)), "hy": (0.3, ("Armenian",)), "am": (0.3, ("Ethiopic",)),
    "zh_CN zh_TW": (3, _CJK), "ja": (3, (*_CJK, "kouzan-mouhitsu")), "ko": (2, _CJK),
}  # fmt: skip
_VERTICAL = "ja", "zh_CN", "zh_TW"


@cache
def _words(language: str, is_latin: bool) -> list[str]:
    words: list[str] = []
    for path in sorted(Path("/usr/share/locale", language, "LC_MESSAGES").glob("[!i]*.mo"))[:25]:
        with suppress(OSError, ValueError, LookupError), open(path, "rb") as file:
            messages = vars(gettext.GNUTranslations(file))["_catalog"].values()
            words += (w for text in messages for w in text.split() if not {*w} & {*"%_<-=/"})
    return [word for word in words if is_latin or not any(map(str.isascii, word))]


def foreign_paragraph(rng: Rng, size: float, shape: Shape) -> np.ndarray | None:
    """Return the ink's cover, or None if this machine lacks the language or its fonts."""
    group = rng.weighted({group: weight for group, (weight, _) in _SCRIPTS.items()})
    language, part = rng.pick(group.split()), rng.pick(_SCRIPTS[group][1])
    paths, words = (
        [path for path in fonts.installed() if part in path],
        _words(language, group.startswith(("de", "vi"))),
    )
    if not paths or len(words) < 100:
        return None
    font, canvas = ImageFont.truetype(rng.pick(paths), size), Image.new("L", (shape[1], shape[0]))
    draw, is_vertical = ImageDraw.Draw(canvas), language in _VERTICAL and rng.chance(0.45)
    for place in np.arange(2, shape[is_vertical] - size, size * rng.uniform(1.2, 2)).tolist():
        first = rng.integer(0, len(words) - 20)
        line = ("" if language in _VERTICAL else " ").join(words[first : first + 20])
        line = line[: 20 if language in _VERTICAL else 48]
        if is_vertical:
            for number, letter in enumerate(line):
                draw.text((place, number * size), letter, 255, font)
        else:
            draw.text((2, place), line, 255, font)
    return as_fraction(np.asarray(canvas))
