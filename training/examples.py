"""The mix of real and generated images that each network is trained on."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import cv2
import numpy as np

from segtool.kernels.components import Components
from segtool.learning.batches import Example, dihedral, make_example
from segtool.learning.targets import WEIGHT_ONE, Targets, component_weights, instance_targets
from segtool.methods.automatic.crops import classifier_crops
from segtool.methods.automatic.inputs import object_inputs, page_inputs
from training.generate import graphics, surroundings
from training.generate.marks import generated_marks
from training.generate.objects import generated_objects, varied_objects
from training.generate.pages import FORMS, generated_page, varied_page
from training.generate.rng import UNLABELED, Rng, Scene, resized, with_loose_outline
from training.scans import Picture
from training.sets import Sets

T = TypeVar("T")
# Each network meets the other's kinds too, so that a wrong choice between them costs little.
_GROUPS = ("real page", "page", "form page", "graphic", "marks", "objects", "real objects")
_MIXES = {
    "pages": (45, 17, 22, 8, 4, 3, 1),
    "objects": (1, 2.5, 0.5, 5, 6, 42, 43),
    "choice": (13, 11, 2, 10, 7, 36, 21),
}
_ODD_PIXEL_WEIGHT = 3  # on forms, for a pale ink and for the dark dots of a tint
_OTHER_POLARITY = 0.04  # the fraction of images in which the background is taken for the objects
# A set is drawn less often if its labels are coarse or leave out what plainly shows.
_SET_WEIGHTS = {
    "bickley": 0.5, "dibco2019-a": 0.5, "bbbc038-he": 1.2, "axons-sem": 0.7, "emps": 1.7,
    "hdibco2014": 2, "bbbc039": 2.5,
}  # fmt: skip
# Rows of mottled spots look much like rows of letters, and one large object like a well.
_HARD_TO_CLASSIFY = ("spot array", "tight crop")
_THINLY_LABELED = ("dibco2019-a",)
_REAL_COMPONENT_WEIGHT = 0.35  # the specks in real labels are often slips


class Sources(NamedTuple):
    pages: Sets
    objects: Sets
    papers: Sequence[np.ndarray] = ()  # photos of blank, stained paper
    scans: Mapping[str, list[Picture]] = {}  # by kind

    def draw(self, rng: Rng, network: str) -> tuple[Scene, str]:
        """Return an image for a network, and the group of the mix that it is from."""
        group = rng.weighted(dict(zip(_GROUPS, _MIXES[network], strict=True)))
        if group == "real page" and self.pages:
            name = _draw_set(rng, self.pages)
            scene = varied_page(rng, rng.pick(self.pages[name]), self.papers)
            if name in _THINLY_LABELED:
                scene = scene._replace(truth=with_loose_outline(scene.truth))
        elif group == "real objects" and self.objects:
            scene = varied_objects(rng, rng.pick(self.objects[_draw_set(rng, self.objects)]))
        elif group == "marks":
            scene = generated_marks(rng, rng.pick(("marks", "marks", "marks", "lone mark")))
        elif group.endswith("objects"):
            is_hard = network == "choice" and rng.chance(0.25)
            scene = generated_objects(rng, rng.pick(_HARD_TO_CLASSIFY) if is_hard else None)
        elif group == "form page":
            scene = generated_page(rng, papers=self.papers, kind=rng.pick(list(FORMS)))
        else:
            kind = (
                rng.pick([*graphics.KINDS, *2 * ["tinted regions"]]) if group == "graphic" else None
            )
            if not kind and network == "choice" and rng.chance(0.25):
                kind = rng.pick(("receipt", "sparse"))  # a few faint words look much like objects
            real = [sample for samples in self.pages.values() for sample in samples]
            scene = generated_page(rng, real, self.papers, kind)
        if network == "choice" and group.endswith("objects") and rng.chance(0.3):
            scene = surroundings.with_annotations(rng, scene, 5)  # labels do not make a page
        return scene, group


def _draw_set(rng: Rng, sets: Sets) -> str:
    """A set counts by a root of its size, so that the largest does not drown the others."""
    return rng.weighted({name: len(sets[name]) ** 0.6 * _SET_WEIGHTS.get(name, 1) for name in sets})


def segmenter_example(rng: Rng, sources: Sources, network: str) -> Example:
    """The page network is given dark objects, and the other one bright objects."""
    scene, group = sources.draw(rng, network)
    image = scene.image if scene.dark == (network == "pages") else ~scene.image
    truth, is_labeled = scene.truth, scene.truth != UNLABELED
    is_swapped = rng.chance(_OTHER_POLARITY) and (truth.mean() > 25 or group == "marks")
    strength = _REAL_COMPONENT_WEIGHT if group.startswith("real") else 1
    weight = component_weights(truth > UNLABELED, strength) * is_labeled
    if group == "real page":  # a hairline that is drawn too thin breaks, and a word with it
        weight += (truth > UNLABELED) * (weight // 2)
    if group == "form page":
        weight = np.maximum(weight, _odd_pixels(scene) * np.uint8(_ODD_PIXEL_WEIGHT * WEIGHT_ONE))
    targets = Targets(~truth if is_swapped else truth, weight)
    image = ~image if is_swapped else image
    if network == "pages":
        if image.itemsize > 1:
            image = ((image - image.min()) * (255 / max(int(np.ptp(image)), 1))).astype(np.uint8)
        return make_example(page_inputs(image), targets)
    if not is_swapped:
        targets = Targets(truth, weight, *instance_targets(numbered_objects(scene)))
    return make_example(object_inputs(image), targets)


def _odd_pixels(scene: Scene) -> np.ndarray:
    """Return the surroundings of the places where a plain threshold is wrong."""
    square, truth = np.ones((3, 3), np.uint8), (scene.truth > UNLABELED).view(np.uint8)
    is_dark = cv2.threshold(scene.image, 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)[1]
    is_wrong = (is_dark > cv2.dilate(truth, square)) | (truth > cv2.dilate(is_dark, square))
    return cv2.dilate(is_wrong.view(np.uint8), square, iterations=2)


def numbered_objects(scene: Scene) -> np.ndarray:
    """Number the scene's objects. Each component of those that have no number is one object."""
    inside = scene.truth > UNLABELED
    if scene.labels is None:
        return Components(inside).label_image()
    labels = np.maximum(scene.labels, 0) * inside
    others = Components(inside & (labels == 0))
    return labels + others.fill(np.arange(others.count, dtype=np.int32) + labels.max() + 1)


def classifier_examples(rng: Rng, sources: Sources) -> list[tuple[np.ndarray, int]]:
    """Return the classifier's views of an image and of parts of it, each with its class."""
    (image, truth, dark, _), group = sources.draw(rng, "choice")
    is_page = group.endswith("page") or group == "graphic"
    found: list[tuple[np.ndarray, int]] = []
    zoom = rng.uniform(1.2, 2.2)
    for fraction in (1, 1, rng.log_uniform(0.5, 1), rng.log_uniform(0.35, 0.8)):
        sides = [
            min(max(int(n * fraction * rng.log_uniform(0.7, 1.4)), 96), n) for n in image.shape
        ]
        starts = [rng.integer(0, n - side) for n, side in zip(image.shape, sides, strict=True)]
        box = tuple(slice(a, a + n) for a, n in zip(starts, sides, strict=True)) if found else ()
        covered = (truth[box][::2, ::2] > UNLABELED).mean()
        if not found or 0.002 < covered < (0.9 if group.endswith("objects") else 0.4):
            part = np.ascontiguousarray(dihedral(image[box], rng.integer(0, 7)))
            if part.size < 700**2 and rng.chance(0.25):  # a close look is no sign of objects
                part = resized(part, tuple(int(n * zoom) for n in part.shape))
            is_dark = covered < 0.6 if is_page else dark
            white = 255 if part.itemsize == 1 else 2 ** int(part.max()).bit_length()
            views = classifier_crops(part, 0, white).astype(np.float16)
            found.append((views, 2 * (not is_page) + (not is_dark)))
    return found


class SampleBuffer(Generic[T]):
    """The latest items of a stream. Each depends only on its number, so a run can resume."""

    def __init__(self, make: Callable[[int], T], size: int) -> None:
        self._make, self._size = make, size
        self._items: dict[int, T] = {}

    def draw(self, rng: Rng, made: int) -> T:
        """Return one of the last items before number `made`."""
        first = max(made - self._size, 0)
        if len(self._items) > 1.1 * self._size:
            self._items = {number: item for number, item in self._items.items() if number >= first}
        number = rng.integer(first, made - 1)
        if number not in self._items:
            self._items[number] = self._make(number)
        return self._items[number]
