"""Crops, rectifies, turns and deskews a page, and keeps track of where its pixels went."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from segtool.jobs.scanning.steps.borders import find_borders
from segtool.jobs.scanning.steps.images import as_pillow, factor_for, from_pillow, reduced
from segtool.jobs.scanning.steps.lighting import even_light
from segtool.jobs.scanning.steps.marks import rough_ink_mask
from segtool.jobs.scanning.steps.orientation import Poses, text_patches
from segtool.jobs.scanning.steps.sheet import find_sheet, rectification
from segtool.jobs.scanning.steps.skew import find_skew
from segtool.kernels.color import to_gray
from segtool.methods.diagnostics import Diagnostics

_MIN_SKEW = 0.1  # degrees: less is not worth the blur of resampling
_OVER_UPRIGHT, _OVER_OTHERS = 2.5, 1.3  # the leads that a turn needs
_CONTENT = 0.12  # of the paper's brightness, by which content differs from it


class Straightened(NamedTuple):
    image: np.ndarray
    matrix: np.ndarray  # from its coordinates to those of the input, where a pixel spans 0 to 1


def straighten(image: np.ndarray, may_rectify: bool, diagnostics: Diagnostics) -> Straightened:
    details, page = diagnostics.details, Straightened(image, np.eye(3))
    if may_rectify and (sheet := find_sheet(image)):
        page = _warped(page, *rectification(sheet.corners, image.shape))
        page = page._replace(image=even_light(page.image))
        details["sheet"] = sheet.corners.round(1).tolist()
        if sheet.is_doubtful:
            diagnostics.warn(
                "cropped",
                "fine detail around the sheet was cropped away; if that is part of the page, add "
                "--no-straighten",
            )
    if (borders := find_borders(to_gray(page.image))) is not None:
        page = page._replace(
            image=np.where(borders[..., None], _paper_color(page.image), page.image)
        )
        details["borders"] = round(float(borders.mean()), 4)
    ink = rough_ink_mask(to_gray(page.image)).ink
    if turns := _turns(ink, diagnostics):
        page, ink = _turned(page, turns), np.ascontiguousarray(np.rot90(ink, -turns))
    skew = find_skew(ink) or 0.0
    details |= {"turned": 90 * turns, "deskewed": skew if abs(skew) >= _MIN_SKEW else 0.0}
    return _deskewed(page, skew) if details["deskewed"] else page


def _turns(ink: np.ndarray, diagnostics: Diagnostics) -> int:
    """Return the quarter turns to the right that make the page upright, or 0 in doubt."""
    poses = Poses(text_patches(ink))
    turns, second = poses.turns[:2]
    if poses.is_mirrored:  # show-through says nothing about this side
        return 0
    if poses.lead(turns, 0) >= _OVER_UPRIGHT and poses.lead(turns, second) >= _OVER_OTHERS:
        return turns
    if poses.lead(turns, 0) >= _OVER_OTHERS:
        how = "upside down" if turns == 2 else "on its side"
        message = f"it may be {how}, and was left as it is; if so, turn the input and run again"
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
    paper = _paper_color(page.image)
    y, x = np.nonzero(np.abs(reduced(page.image, factor) - paper).max(2) > _CONTENT * paper.max())
    places = ((np.column_stack([x, y]) + 0.5) * factor - size / 2) @ rotation
    reach = np.abs(places).max(0, initial=0) + factor
    new_size = np.maximum(size, np.ceil(2 * reach)).astype(int)
    matrix = np.eye(3)
    matrix[:2, :2], matrix[:2, 2] = rotation, size / 2 - rotation @ (new_size / 2)
    return _warped(page, matrix, (int(new_size[1]), int(new_size[0])))


def _warped(page: Straightened, matrix: np.ndarray, shape: tuple[int, int]) -> Straightened:
    is_affine = not matrix[2, :2].any()
    warped = as_pillow(page.image).transform(
        shape[::-1],
        Image.Transform.AFFINE if is_affine else Image.Transform.PERSPECTIVE,
        (matrix / matrix[2, 2]).ravel()[: 6 if is_affine else 8].tolist(),
        Image.Resampling.BICUBIC,
        fillcolor=tuple(_paper_color(page.image).tolist()),
    )
    return page._replace(image=from_pillow(warped), matrix=page.matrix @ matrix)


def _paper_color(image: np.ndarray) -> np.ndarray:
    """Return the usual color of the brighter pixels."""
    sample = image[::7, ::7].reshape(-1, image.shape[2])
    light = sample.sum(1)
    return np.median(sample[light >= np.percentile(light, 35)], 0).astype(np.uint8)
