"""A small network that tells which way writing is turned, and whether it is mirrored."""

import numpy as np
from PIL import Image

from segtool.jobs.scanning import WEIGHTS
from segtool.kernels.components import Components
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.kernels.planes import Planes
from segtool.methods.automatic import networks

PATCH = 64  # pixels
LAYERS = {"stem": 1, "down1": 2, "mix1": 1, "down2": 2, "mix2": 1, "down3": 2}  # with their strides
_LETTER = 10  # pixels: the size to which letters are scaled
_SMALLEST = 3  # pixels: anything smaller is a dot
_MIN_COVER, _MAX_COVER = 0.035, 0.5  # of a patch
_FEW_PATCHES, _MOST_PATCHES = 15, 80
_MIRRORED = 3.0  # the lead of a mirrored pose


def letter_size(marks: Components) -> float:
    """Return the typical size of the letters, whichever way they are turned, or 0."""
    boxes = marks.boxes()
    shorter, longer = np.sort(boxes[2:] - boxes[:2], 0)
    sizes = np.sqrt(shorter * np.minimum(longer, 1.5 * shorter))  # a joined word is no larger
    if not (sizes := np.sort(sizes[sizes >= _SMALLEST])).size:
        return 0
    votes = np.cumsum(np.minimum(sizes, 4 * np.median(sizes)))
    return float(sizes[np.searchsorted(votes, votes[-1] / 2)])


def text_patches(ink: np.ndarray, zoom: float = 1) -> np.ndarray:
    """Return patches of the writing, as fractions of ink, from all over the page."""
    marks = Components(ink)
    if not (size := letter_size(marks)):
        return np.empty((0, PATCH, PATCH), np.float32)
    boxes = marks.boxes()
    writing = marks.paint((boxes[2:] - boxes[:2]).min(0) < 7 * size)  # no pictures or frames
    shape = [max(round(side * zoom * _LETTER / size), 1) for side in ink.shape]
    image = Image.fromarray(writing.view(np.uint8) * np.uint8(255))
    small = np.asarray(
        image.resize((shape[1], shape[0]), Image.Resampling.BILINEAR, reducing_gap=2)
    )
    small = np.pad(small, [(0, -side % PATCH) for side in shape])
    for step in (PATCH, PATCH // 2):  # they overlap where there is little writing
        patches = np.lib.stride_tricks.sliding_window_view(small, (PATCH, PATCH))[::step, ::step]
        covers = patches.mean((2, 3)) / 255
        if len(patches := patches[(covers > _MIN_COVER) & (covers < _MAX_COVER)]) >= _FEW_PATCHES:
            break
    chosen = np.linspace(0, len(patches) - 1, min(len(patches), _MOST_PATCHES)).astype(int)
    return patches[chosen] / np.float32(255)


def as_channels(patch: np.ndarray) -> np.ndarray:
    """Fold each 2×2 pixels into channels. The kernels want eight, so the negatives are added."""
    folded = patch.reshape(PATCH // 2, 2, -1, 2).transpose(1, 3, 0, 2).reshape(4, PATCH // 2, -1)
    return np.concatenate([folded, 0.5 - folded])


class Poses:
    """A page's evidence for each pose: its quarter turns to the left, plus 4 if mirrored.

    Each patch is judged in all four turns, so that turning a page only permutes the result.
    """

    def __init__(self, patches: np.ndarray) -> None:
        logits = np.zeros((len(patches), 2, 4))
        for number, turns in np.ndindex(len(patches), 4):
            scores = _scores(np.rot90(patches[number], turns)).reshape(2, 4)
            logits[number] += np.roll(scores, -turns, 1) / 4
        self.logits = logits.reshape(-1, 8)
        self.ranked: list[int] = np.argsort(-self.logits.sum(0), kind="stable").tolist()

    def lead(self, pose: int, other: int) -> float:
        """Return Student's t for one pose over another. A few patches cannot make it large."""
        gains = self.logits[:, pose] - self.logits[:, other]
        return float(gains.sum() / np.sqrt(gains.size * gains.var() + 2)) if gains.size else 0.0

    @property
    def turns(self) -> list[int]:
        """The poses that are not mirrored, with the likeliest first."""
        return [pose for pose in self.ranked if pose < 4]

    @property
    def is_mirrored(self) -> bool:
        return self.lead(self.ranked[0], self.turns[0]) >= _MIRRORED


def _scores(patch: np.ndarray) -> np.ndarray:
    network = networks.built_in("orientation", WEIGHTS)
    x = Planes.of(np.rint(as_channels(patch) * FIXED_POINT_ONE))
    for name, stride in LAYERS.items():
        x = network["trunk"][name](x, stride)
    x = Planes.of(np.rint(x.inside.mean((1, 2)).ravel())[:, None, None])
    return network["classifier"]["head"](x, relu=False).inside.ravel() / FIXED_POINT_ONE
