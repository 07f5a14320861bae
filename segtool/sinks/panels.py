"""What a comparison shows, and the images of its panels."""

import io
from dataclasses import dataclass, field

import numpy as np
from PIL import Image, ImageDraw
from PIL.PngImagePlugin import PngImageFile

from segtool.core.source import Box
from segtool.scoring.metrics import Scores

# Orange and blue from Okabe and Ito (2008): they differ in lightness, and in all common kinds of
# color vision.
EXTRA = (230, 159, 0)
MISSED = (0, 114, 178)
_LONGEST_DETAIL = 800  # pixels


@dataclass
class Panel:
    """One method on one page: its images as PNG, or the message of its failure."""

    method: str
    command: str
    facts: str = ""
    mask: bytes = b""
    errors: bytes = b""
    scores: Scores | None = None
    failure: str = ""


@dataclass
class Comparison:
    """One page. If it could not be read, there is only the `failure`."""

    title: str
    size: tuple[int, int] = (1, 1)
    original: bytes = b""
    panels: list[Panel] = field(default_factory=list)
    failure: str = ""
    remarks: list[str] = field(default_factory=list)  # why it is shown
    detail: "Comparison | None" = None  # a close look at one place, which is shown first

    def ranked(self) -> list[tuple[str, Panel]]:
        """Return each panel with its heading; the best first, if there are scores."""
        order = sorted(
            self.panels, key=lambda panel: -panel.scores.f_measure if panel.scores else 1
        )
        return [
            (f"{rank}. {p.method}" if p.scores else p.method, p) for rank, p in enumerate(order, 1)
        ]


def for_display(pixels: np.ndarray) -> np.ndarray:
    """Convert to 8 bits. Deeper data is stretched over all but its extreme values."""
    if pixels.dtype == np.uint8:
        return pixels
    if pixels.dtype == np.bool_:
        return pixels * np.uint8(255)
    values = pixels.astype(np.float64)
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, (0.001, 0.999)) if finite.size else (0, 1)
    return np.nan_to_num(np.clip((values - low) / (high - low or 1), 0, 1) * 255).astype(np.uint8)


def reduced(pixels: np.ndarray, longest_side: int) -> np.ndarray:
    """Shrink 8-bit `pixels` by an integer factor, if they are longer than `longest_side`."""
    return np.asarray(Image.fromarray(pixels).reduce(-(-max(pixels.shape) // longest_side)))


def with_boxes(
    pixels: np.ndarray, boxes: list[dict[str, int]], size: tuple[int, int]
) -> np.ndarray:
    """Draw a warning's boxes, which are in the pixels of an image of `size`, on 8-bit pixels."""
    if not boxes:
        return pixels
    image, scale = Image.fromarray(pixels).convert("RGB"), pixels.shape[1] / size[0]
    for box in boxes:
        corners = box["left"], box["top"], box["left"] + box["width"], box["top"] + box["height"]
        width = 1 + max(image.size) // 500
        ImageDraw.Draw(image).rectangle([scale * at for at in corners], None, EXTRA, width)
    return np.asarray(image)


def surroundings(box: dict[str, int]) -> Box:
    """Return what a close look at a warning's box shows."""
    return Box.from_report(box).grown(20 + max(box["width"], box["height"]) // 4)


def close_up(pixels: np.ndarray, mask: np.ndarray, box: dict[str, int], name: str) -> Comparison:
    """Show the `surroundings` of a box in a mask, beside the same part of its image."""
    # The contrast is stretched for this part alone, since the mark may be far dimmer than the rest.
    original = reduced(for_display(pixels.astype(np.float32)), _LONGEST_DETAIL)
    panel = Panel(name, "", mask=as_png(reduced(for_display(mask), _LONGEST_DETAIL)))
    title = f"Left out of {name}, at x={box['left']}, y={box['top']}"
    return Comparison(title, (original.shape[1], original.shape[0]), as_png(original), [panel])


def as_png(pixels: np.ndarray) -> bytes:
    return _encode(Image.fromarray(pixels))


def error_png(mask: np.ndarray, truth: np.ndarray, objects: str) -> bytes:
    """Return the mask, with wrong object pixels in one color and missed ones in another."""
    image = Image.fromarray(
        np.where(mask == truth, mask, 2 + (truth == (objects == "bright"))).astype(np.uint8)
    )
    image.putpalette((0, 0, 0, 255, 255, 255, *EXTRA, *MISSED))
    return _encode(image)


def outlines_png(original: bytes, mask: bytes, longest_side: int) -> bytes:
    """Draw a mask's outlines over its image, at a size where they are one pixel wide."""
    image, shape = (PngImageFile(io.BytesIO(png)) for png in (original, mask))
    scale = min(longest_side / max(image.size), 1)
    size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
    white = np.asarray(shape.convert("L").resize(size, Image.Resampling.BOX)) > 127
    pixels = np.array(image.convert("RGB").resize(size, Image.Resampling.BOX))
    pixels[:-1][white[:-1] != white[1:]] = pixels[:, :-1][white[:, :-1] != white[:, 1:]] = EXTRA
    return as_png(pixels)


def score_line(scores: Scores) -> str:
    return f"F-measure {scores.f_measure:.1f}, {scores.me:.2%} wrong"


def _encode(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "PNG", compress_level=3)
    return buffer.getvalue()
