"""A comparison as one labeled picture."""

import io
import textwrap

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from PIL.PngImagePlugin import PngImageFile

from segtool.files.writers.png import encode_rgb_png
from segtool.sinks.panels import EXTRA, MISSED, Comparison, outlines_png, score_line

_COLUMNS = 4
_SIDE = 440  # pixels: the longer side of a panel
_GAP = 16  # pixels between panels
_LINE = 20  # pixels: the height of a line of text
_CAPTION_LINES = 3
_LETTERS = 56  # in a line of a caption
_BACKDROP = (238, 238, 238)


def contact_sheet(comparisons: list[Comparison], _title: str, outlines: bool = False) -> bytes:
    columns = min(_COLUMNS, max(2, *(len(page.panels) + 1 for page in comparisons)))
    return encode_rgb_png(
        np.concatenate([np.asarray(_block(page, columns, outlines)) for page in comparisons])
    )


def _legible(text: str) -> str:
    """Escape all but ASCII, which is all that the built-in font can draw."""
    return "".join(
        letter if " " <= letter <= "~" else "x" if letter == "×" else _escaped(ord(letter))
        for letter in text
    )


def _escaped(code: int) -> str:
    return f"\\x{code & 0xFF:02x}" if code >> 8 == 0xDC else f"\\u{code:04x}"


def _block(page: Comparison, columns: int, outlines: bool) -> Image.Image:
    cells = [(page.original, ["original", *page.remarks[: _CAPTION_LINES - 1]], page.failure)]
    for heading, panel in page.ranked():
        caption = [heading, panel.facts, score_line(panel.scores) if panel.scores else ""]
        is_outlined = outlines and panel.mask and page.original
        png = (
            outlines_png(page.original, panel.mask, _SIDE)
            if is_outlined
            else panel.errors or panel.mask
        )
        cells.append((png, caption, panel.failure))
    scale = _SIDE / max(page.size)
    wide, tall = (max(1, round(side * scale)) for side in page.size)
    pitch = max(tall, 5 * _LINE) + _CAPTION_LINES * _LINE + _GAP
    size = columns * (_SIDE + _GAP) + _GAP, -(-len(cells) // columns) * pitch + 2 * _LINE + _GAP
    block = Image.new("RGB", size, _BACKDROP)
    draw, font = ImageDraw.Draw(block), ImageFont.load_default(15)
    draw.text(
        (_GAP, _GAP),
        _legible(page.title),
        "black",
        ImageFont.load_default(18),
    )
    if any(panel.scores for panel in page.panels):
        for left, color, meaning in (
            (size[0] - 240, EXTRA, "wrongly object"),
            (size[0] - 100, MISSED, "missed"),
        ):
            draw.rectangle((left, _GAP + 2, left + 14, _GAP + 16), color)
            draw.text((left + 20, _GAP), meaning, "black", font)
    for index, (png, caption, failure) in enumerate(cells):
        left, top = (
            _GAP + index % columns * (_SIDE + _GAP),
            2 * _LINE + _GAP + index // columns * pitch,
        )
        if png:
            sampling = Image.Resampling.BOX if scale < 1 else Image.Resampling.NEAREST
            # Not Image.open, which takes a large page for an attack.
            image: Image.Image = PngImageFile(io.BytesIO(png))
            image = image.convert("L" if image.mode in ("1", "L") else "RGB")
            block.paste(image.resize((wide, tall), sampling), (left, top))
        else:
            message = _legible(failure)
            draw.text((left, top), textwrap.fill(message, _LETTERS, max_lines=5), "darkred", font)
        for number, line in enumerate(caption):
            place = left, top + max(tall, 5 * _LINE) + 4 + number * _LINE
            draw.text(place, textwrap.shorten(_legible(line), _LETTERS + 6), "black", font)
    return block
