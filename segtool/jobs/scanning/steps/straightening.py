"""Crops, rectifies, turns and deskews a page, and keeps track of where its pixels went."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.steps.borders import find_borders
from segtool.jobs.scanning.steps.gutter import find_gutter
from segtool.jobs.scanning.steps.images import factor_for, paper_color, reduced
from segtool.jobs.scanning.steps.lighting import even_light
from segtool.jobs.scanning.steps.marks import rough_ink_mask
from segtool.jobs.scanning.steps.orientation import Poses, text_patches
from segtool.jobs.scanning.steps.quadrilaterals import rectification
from segtool.jobs.scanning.steps.sheet import find_sheets
from segtool.jobs.scanning.steps.skew import find_skew
from segtool.kernels.color import to_gray
from segtool.kernels.warping import warp
from segtool.methods.diagnostics import Diagnostics

_MIN_SKEW = 0.1  # degrees: less is not worth the blur of resampling
_OVER_UPRIGHT, _OVER_OTHERS = 2.5, 1.3  # the leads that a turn needs
_SUSPECT = 0.8  # and the lead that is worth a warning
_PLAINLY_UPRIGHT = 3.0  # the lead in a sample of the patches that spares a look at the others
_SAMPLE_STEP, _SMALLEST_SAMPLE = 5, 8
_SMALLEST_SPREAD = 64  # pixels
_CONTENT = 0.12  # of the paper's brightness, by which content differs from it


class Straightened(NamedTuple):
    image: np.ndarray
    matrix: np.ndarray  # from its coordinates to those of the input, where a pixel spans 0 to 1


class Leaf(NamedTuple):
    """What becomes one page of the PDF."""

    page: Straightened
    details: dict[str, Any]


def straighten(
    image: np.ndarray, config: ScanConfig, has_text: bool, diagnostics: Diagnostics
) -> Iterator[Leaf]:
    """Yield each sheet of a picture, or each page of an open book, upright and level.

    Text that a PDF has already can follow a rotation, but no perspective and no cut.
    """
    for page, details in _cropped(image, config, has_text, diagnostics):
        if not (config.straighten or config.rotate or config.split_pages):
            yield Leaf(page, details)
            continue
        ink = rough_ink_mask(to_gray(page.image)).ink
        if config.rotate is not None:
            turns = config.rotate // 90
        else:
            turns = _turns(ink, diagnostics) if config.straighten else 0
        page, ink = _turned(page, turns), np.ascontiguousarray(np.rot90(ink, -turns))
        details["turned"] = 90 * turns
        halves = _halves(page, ink, has_text, details, diagnostics) if config.split_pages else []
        for half, own in (halves or [(page, ink)])[:: -1 if config.right_to_left else 1]:
            may_deskew = config.straighten and config.deskew
            skew = find_skew(to_gray(half.image), own) if may_deskew else 0.0
            skew = skew if abs(skew) >= _MIN_SKEW else 0.0
            yield Leaf(_deskewed(half, skew) if skew else half, details | {"deskewed": skew})


def _cropped(
    image: np.ndarray, config: ScanConfig, has_text: bool, diagnostics: Diagnostics
) -> Iterator[Leaf]:
    page = Straightened(image, np.eye(3))
    if not (config.straighten and config.crop):
        yield Leaf(page, {})
        return
    sheets = find_sheets(image, config.right_to_left)
    if sheets.outlines and not has_text:
        if sheets.is_doubtful:
            message = "the sheet's outline is unsure, or there is writing beside it"
            diagnostics.warn("cropped", f"{message}; to keep all of the photo, add --no-crop")
        for corners in sheets.outlines:
            flat = _warped(page, *rectification(corners, image.shape))
            details = {"sheet": corners.round(1).tolist()}
            yield Leaf(flat._replace(image=even_light(flat.image)), details)
    elif not sheets.is_photo and (borders := find_borders(to_gray(image))) is not None:
        painted = np.where(borders[..., None], paper_color(image), image)
        yield Leaf(page._replace(image=painted), {"borders": round(float(borders.mean()), 4)})
    else:
        if sheets.is_photo and not has_text:
            message = (
                "it looks like a photo, but no sheet was found for sure, so all of it was kept"
            )
            diagnostics.warn("no-sheet", f"{message}; crop it yourself, or add --no-crop")
        yield Leaf(page, {})


def _halves(
    page: Straightened,
    ink: np.ndarray,
    has_text: bool,
    details: dict[str, Any],
    diagnostics: Diagnostics,
) -> list[tuple[Straightened, np.ndarray]]:
    """Return both pages of an open book with their ink. They overlap where the gutter slants."""
    height, width = ink.shape
    gutter = find_gutter(page.image, ink) if min(height, width) >= _SMALLEST_SPREAD else None
    if gutter is None or has_text:
        if gutter or width > height:
            cause = (
                "the text that it has in the PDF cannot be cut" if gutter else "it shows no gutter"
            )
            diagnostics.warn("not-split", f"it was left as one page, since {cause}")
        return []
    ends = page.matrix @ [gutter, (0, height), (1, 1)]
    details["gutter"] = (ends[:2] / ends[2]).T.round(1).tolist()
    halves = []
    for start, end in ((0, math.ceil(max(gutter))), (int(min(gutter)), width)):
        image, own = (np.ascontiguousarray(each[:, start:end]) for each in (page.image, ink))
        matrix = page.matrix @ [[1, 0, start], [0, 1, 0], [0, 0, 1]]
        halves.append((Straightened(image, matrix), own))
    return halves


def _turns(ink: np.ndarray, diagnostics: Diagnostics) -> int:
    """Return the quarter turns to the right that make the page upright, or 0 in doubt."""
    patches = text_patches(ink)
    if len(few := patches[::_SAMPLE_STEP]) >= _SMALLEST_SAMPLE:  # most pages need no more
        poses = Poses(few)
        if min(poses.lead(0, other) for other in (1, 2, 3)) >= _PLAINLY_UPRIGHT:
            return 0
    poses = Poses(patches)
    turns, second = poses.turns[:2]
    if poses.is_mirrored:  # show-through says nothing about this side
        return 0
    if poses.lead(turns, 0) >= _OVER_UPRIGHT and poses.lead(turns, second) >= _OVER_OTHERS:
        return turns
    if poses.lead(turns, 0) >= _SUSPECT:
        how = "upside down" if turns == 2 else "on its side"
        message = f"it may be {how}, and was left as it is; if so, add --rotate {90 * turns}"
        diagnostics.warn("orientation", message)
    return 0


def _turned(page: Straightened, turns: int) -> Straightened:
    image, matrix = page.image, page.matrix
    for _ in range(turns):
        image, matrix = np.rot90(image, -1), matrix @ [[0, 1, 0], [-1, 0, len(image)], [0, 0, 1]]
    return page._replace(image=np.ascontiguousarray(image), matrix=matrix)


def _deskewed(page: Straightened, skew: float) -> Straightened:
    """The page keeps its size, unless content in its corners would fall off."""
    cos, sin = np.cos(np.radians(skew)), np.sin(np.radians(skew))
    rotation, size = np.array([[cos, sin], [-sin, cos]]), np.array(page.image.shape[1::-1])
    factor = factor_for(page.image, 800)
    paper = paper_color(page.image)
    planes = np.ascontiguousarray(np.moveaxis(reduced(page.image, factor), 2, 0))
    y, x = np.nonzero(np.abs(planes - paper[:, None, None]).max(0) > _CONTENT * paper.max())
    places = ((np.column_stack([x, y]) + 0.5) * factor - size / 2) @ rotation
    reach = np.abs(places).max(0, initial=0) + factor
    new_size = np.maximum(size, np.ceil(2 * reach)).astype(int)
    matrix = np.eye(3)
    matrix[:2, :2], matrix[:2, 2] = rotation, size / 2 - rotation @ (new_size / 2)
    return _warped(page, matrix, (int(new_size[1]), int(new_size[0])))


def _warped(page: Straightened, matrix: np.ndarray, shape: tuple[int, int]) -> Straightened:
    image = warp(page.image, matrix, shape, paper_color(page.image))
    return Straightened(image, page.matrix @ matrix)
