"""Works out what a page shows: strokes or blobs, dark or bright, and how large."""

from typing import NamedTuple

import numpy as np

from segtool.kernels import stencil
from segtool.kernels.components import Components
from segtool.kernels.histogram import histogram
from segtool.kernels.morphology import closing, outline
from segtool.kernels.search1d import otsu_level
from segtool.kernels.smoothing import shrink
from segtool.methods.recipes.octaves import measure_octaves
from segtool.methods.shared.grain import halved, is_enlarged, noise_level, without_impulses
from segtool.methods.shared.picture import Picture
from segtool.methods.shared.sizes import (
    measure_strokes,
    odd,
    sample_lines,
    weighted_quantile,
)

_STROKE_OCTAVES = 4  # strokes are narrower than about 4·2⁴ pixels
_ROUND, _LINE = 0.43, 0.56  # elongation is near 0.25 for discs and 1 for straight lines
_BED_CONTRAST = 75  # of 255, between the paper and what it lies on
_LEAST_SKEW = 0.25
_MOST_OUTLINE = 2.2  # perimeter² over 4π·area: 1 for discs, 2 for rice, over 3 for writing


class Scene(NamedTuple):
    method: str  # "document" or "blobs"
    objects: str  # "dark" or "bright"
    width: float  # of the objects, in pixels
    reason: str


def survey(picture: Picture) -> Scene:
    """The scene of a page. Its `objects` are the picture's own, unless those are left open."""
    if "scene" not in picture.memo:
        image, objects = picture.stretched.image, picture.objects or None
        scale = 2 if is_enlarged(image) else 1
        image = without_impulses(halved(image) if scale == 2 else image)
        scene = _sheet_on_a_bed(image, objects) or _classify(image, objects)
        if scene.method == "blobs":
            scene = _small_print(image, scene) or scene
        picture.memo["scene"] = scene._replace(width=scale * scene.width)
    found: Scene = picture.memo["scene"]
    return found


def _classify(image: np.ndarray, objects: str | None) -> Scene:
    octaves = measure_octaves(image)
    moments = np.array([octave.moment for octave in octaves])
    sizes = np.abs(moments) if objects is None else moments * (1 if objects == "dark" else -1)
    peaks = [
        k for k, octave in enumerate(octaves)
        if 0 < sizes[k] >= sizes[max(k - 1, 0) : k + 2].max() and abs(octave.skew) > _LEAST_SKEW
    ]  # fmt: skip
    if not peaks:
        minority = "dark" if image.size and np.mean(image < image.mean()) < 0.5 else "bright"
        return Scene(
            "blobs",
            objects or minority,
            float(max(image.shape)),
            "there are no strokes, and no objects of one size",
        )

    def elongation(k: int, at: int) -> float:
        return octaves[max(at, 0)].elongation[int(moments[k] > 0)]

    main = max(peaks, key=lambda k: sizes[k] * 1.5**k)  # specks count for less than objects
    is_coarsest = main == len(octaves) - 1
    is_round = min(elongation(main, main - 1), elongation(main, main) if main >= 2 else 1) < _ROUND
    # Writing counts even where a stain, a shadow or the page's border outweighs it.
    least = sizes[main] * (0.3 if is_round and not is_coarsest else 0.02)
    writing = [
        k
        for k in peaks
        if k < min(main, _STROKE_OCTAVES) and sizes[k] > least and elongation(k, k - 1) > _LINE
    ]
    k = max(writing, key=lambda k: sizes[k]) if writing else main
    if writing or not (is_round or main > _STROKE_OCTAVES or (is_coarsest and main > 2)):
        tone = objects or (
            "dark" if moments[: k + 3 if k + 3 < len(octaves) else k + 1].sum() > 0 else "bright"
        )
        if not _are_grains(image if tone == "dark" else ~image, _width(sizes, k)):
            return _writing(tone, _width(sizes, k))
    tone, width = objects or ("dark" if moments[k] > 0 else "bright"), _width(sizes, k)
    return Scene("blobs", tone, width, f"the {tone} features are compact, like cells or grains")


def _writing(tone: str, width: float) -> Scene:
    return Scene("document", tone, width, f"the {tone} features are thin and long, like strokes")


def _sheet_on_a_bed(image: np.ndarray, objects: str | None) -> Scene | None:
    """A sheet on a dark scanner bed looks like one bright object, unless the bed is cut away."""
    step = max(1, min(image.shape) // 64)
    grid = image[::step, ::step]
    paper = np.median(grid[tuple(slice(n // 3, n - n // 3) for n in grid.shape)])
    box = []
    for axis, size in enumerate(image.shape):
        # A line that crosses the sheet has paper in at least a third of its length.
        on_sheet = np.flatnonzero((np.abs(grid - paper) < _BED_CONTRAST).mean(axis=1 - axis) > 0.3)
        if not on_sheet.size:
            return None
        box.append(slice(step * (on_sheet[0] + 2), min(step * (on_sheet[-1] - 1), size)))
    sheet = image[tuple(box)]
    if not 0.15 * image.size < sheet.size < 0.8 * image.size:
        return None
    inside = _classify(sheet.copy(), objects)
    bed = "dark" if grid.mean() < sheet[::step, ::step].mean() else "bright"
    return (
        inside
        if inside.method == "document"
        and inside.objects == bed
        and inside.width < min(sheet.shape) / 12
        else None
    )


def _small_print(image: np.ndarray, scene: Scene) -> Scene | None:
    """Writing that a logo or a headline outweighs, if there is clearly some."""
    image = image if scene.objects == "dark" else ~image
    soft = stencil.gaussian(image)
    lines = sample_lines(soft)
    strokes, (low, high) = measure_strokes(lines), np.quantile(lines[0], (0.005, 0.995))
    is_clear = strokes.depth > max(0.3 * (high - low), 4 * noise_level(image))
    if not (is_clear and strokes.width < scene.width / 4 and strokes.widths.size > 50):
        return None
    # Writing lies on the background, where the texture of a nucleus lies on the nucleus.
    around, gray = closing(soft, odd(3 * strokes.width))[::2, ::2], soft[::2, ::2]
    beneath = around[around - gray > strokes.depth / 2]
    is_on_paper = (
        beneath.size and np.quantile(beneath, 0.25) > np.median(around) - strokes.depth / 8
    )
    if is_on_paper and not _are_grains(image, strokes.width):
        return _writing(scene.objects, strokes.width)
    return None


def _are_grains(image: np.ndarray, width: float) -> bool:
    """Rice is as elongated as a stroke, up close. Whole letters have far more outline."""
    factor = max(1, int(width / 6))
    top, left = (max(0, size // 2 - 200 * factor) for size in image.shape)
    small = stencil.gaussian(
        shrink(image[top : top + 400 * factor, left : left + 400 * factor].copy(), factor, np.uint8)
    )
    depth = closing(small, odd(4 * width / factor)) - small
    objects = depth > otsu_level(histogram(depth))
    parts = Components(objects)
    areas, outlines = parts.areas(), parts.sums(outline(objects))
    return (
        parts.count > 4
        and weighted_quantile(outlines**2 / areas / (4 * np.pi), areas, 0.5) < _MOST_OUTLINE
    )


def _width(sizes: np.ndarray, k: int) -> float:
    near = np.arange(max(k - 1, 0), min(k + 2, sizes.size))
    return 4 * 2 ** float(np.average(near, weights=np.maximum(sizes[near], 0)))
