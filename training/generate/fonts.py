"""Words in many fonts and scripts. The fonts are Debian's; `fonts.txt` lists their packages."""

import os
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from training.generate.rng import Rng

EM = 48  # pixels: the size at which words are drawn
LINE = 72  # pixels: the height of their strips
_LATIN = "eeeeetttaaaooiiinnnssshhrrrddllcumwfgypbvkjxqz"


def _span(first: int, last: int) -> str:
    return "".join(map(chr, range(first, last + 1)))


# For each kind of face: parts of the paths of its fonts, and the letters to take from them.
_FACES = {
    "print": dict.fromkeys(
        ("DejaVuSans", "DejaVuSerif", "LiberationSans", "LiberationSerif", "NimbusRoman",
         "NimbusSans", "C059", "P052", "URWBookman", "URWGothic", "Carlito", "OpenSans", "Lato-",
         "cmunr", "cmunb", "cmunti", "EBGaramond12-R", "BebasNeue", "LeagueSpartan"), _LATIN),
    "mono": dict.fromkeys(
        ("LiberationMono", "DejaVuSansMono", "NimbusMono", "Courier Prime", "OCRA.", "cmuntt",
         "GNUTypewriter", "DotGothic", "LiberationSansNarrow"), _LATIN),
    "old": dict.fromkeys(
        ("OldStandard", "EBGaramond08", "Blankenburg", "Gamaliel", "gotico-antiqua", "C059",
         "cmunrm", "GNUTypewriter", "LiberationSerif"), _LATIN),
    "hand": dict.fromkeys(
        ("dkg", "Breip", "BecauseWe", "DancingScript", "Ecolier", "Joscelyn", "Kristi", "Rufscript",
         "Delphine", "SteveHand", "Kaushan", "ComicNeue", "Z003"), _LATIN),
    "world": {
        "Amiri-": _span(0x628, 0x63A) + _span(0x641, 0x64A),
        "SILEOT": _span(0x5D0, 0x5EA),
        "Lohit-Devanagari": _span(0x915, 0x939),
        "Lohit-Tamil": "கஙசஞடணதநபமயரலவழளறன",
        "Garuda": _span(0xE01, 0xE2E),
        "wqy-microhei": _span(0x4E00, 0x62FF) + _span(0xAC00, 0xAFFF),
        "kouzan-mouhitsu": _span(0x3042, 0x3093) + "山川日本語書道風花雪月時間東京",
        "OldStandard": _span(0x3B1, 0x3C9),
        "LiberationSerif": _span(0x430, 0x44F),
    },
    "symbols": {
        "FontAwesome": _span(0xF000, 0xF00E) + _span(0xF0A0, 0xF0AE) + _span(0xF170, 0xF17E),
        "Symbola": _span(0x2600, 0x26B0),
    },
    "music": {"Symbola": "♩♪♫♬♭♮♯" + _span(0x1D15E, 0x1D162)},
}  # fmt: skip
Face = tuple[str, str]  # a font's path, or nothing for Pillow's own, and its letters


@cache
def installed() -> list[str]:
    home = Path(os.environ.get("FONTS", "/usr/share/fonts"))
    return sorted(str(p) for p in home.rglob("*") if p.suffix in (".ttf", ".otf", ".ttc"))


@cache
def families(kind: str) -> list[list[Face]]:
    found = [
        [(path, letters) for path in installed() if part in path]
        for part, letters in _FACES[kind].items()
    ]
    return [family for family in found if family] or [[("", _LATIN)]]


def missing_fonts() -> list[str]:
    parts = {part for faces in _FACES.values() for part in faces}
    return sorted(part for part in parts if not any(part in path for path in installed()))


def pick_face(rng: Rng, kind: str) -> Face:
    return rng.pick(rng.pick(families(kind)))


@cache
def words(face: Face) -> list[np.ndarray]:
    """Made-up words and figures, as strips of coverage. Those from the 40th on are capitals."""
    path, letters = face
    font = ImageFont.truetype(path, EM) if path else ImageFont.load_default(EM)
    rng, strips = Rng(sum(Path(path).name.encode())), []
    for number in range(64):
        word = "".join(rng.pick(letters) for _ in range(rng.integer(1, 8)))
        if letters == _LATIN:
            if number % 5 == 4:
                word = rng.pick(
                    ("{:.2f}", "${:,.0f}", "({:.0f})", "{:.1f}%", "-{:.0f}:", "{:.0f}/8")
                )
                word = word.format(rng.log_uniform(1, 90_000))
            word = word.upper() if number >= 40 else word.title() if number % 6 == 0 else word
            word += rng.pick(".,:;-*") if rng.chance(0.2) else ""
        strip = Image.new("L", (int(font.getlength(word)) + 8, LINE))
        ImageDraw.Draw(strip).text((4, EM + 4), word, 255, font, anchor="ls")
        strips.append(np.asarray(strip))
    return strips
