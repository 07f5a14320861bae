"""What each network is shown: a stream of numbered pictures, and batches cut from it."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from segtool.kernels.blocks import BLOCK
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.methods.automatic import grids
from segtool.methods.automatic.crops import classifier_crops
from segtool.methods.automatic.inputs import OVERVIEW, Inputs, object_inputs, page_inputs
from training.generate.objects import generated_objects, varied_objects
from training.generate.pages import generated_page, varied_page
from training.generate.rng import Rng, Scene, resized, with_loose_outline
from training.generate.surroundings import with_extras
from training.sets import Sets

T = TypeVar("T")
CROP = 128
_REAL_SHARE = {"pages": 0.6, "objects": 0.48}
# So that a wrong choice costs little, each network also meets the other tone and the other kind.
_OTHER_TONE, _OTHER_KIND = 0.05, 0.02
# Their labels are coarse, or leave out what plainly shows, so these sets are drawn less often.
_SET_WEIGHTS = {"bickley": 0.5, "dibco2019-a": 0.5, "bbbc038-brightfield": 0.4}
_THINLY_LABELED = ("dibco2019-a",)


class Sources(NamedTuple):
    pages: Sets
    objects: Sets

    def page(self, rng: Rng) -> Scene:
        if self.pages and rng.chance(_REAL_SHARE["pages"]):
            name = _draw_set(rng, self.pages)
            scene = varied_page(rng, rng.pick(self.pages[name]))
            if name in _THINLY_LABELED:
                return scene._replace(truth=with_loose_outline(scene.truth))
            return scene
        return generated_page(rng, [sample for each in self.pages.values() for sample in each])

    def object_scene(self, rng: Rng) -> Scene:
        if self.objects and rng.chance(_REAL_SHARE["objects"]):
            return varied_objects(rng, rng.pick(self.objects[_draw_set(rng, self.objects)]))
        return generated_objects(rng)


def _draw_set(rng: Rng, sets: Sets) -> str:
    """A set counts by the root of its size, so that the largest does not drown the others."""
    fractions = {name: len(sets[name]) ** 0.6 * _SET_WEIGHTS.get(name, 1) for name in sets}
    return rng.weighted(fractions)


class Example(NamedTuple):
    inputs: Inputs
    truth: np.ndarray
    outline: np.ndarray  # the numbers of the cells that an outline crosses
    solid: np.ndarray  # and of those deep inside ink or an object
    overview_truth: np.ndarray


def page_lesson(rng: Rng, sources: Sources) -> Example:
    scene = generated_objects(rng) if rng.chance(_OTHER_KIND) else sources.page(rng)
    image, truth = _in_tone(rng, scene, dark=True)
    if image.itemsize > 1:
        image = ((image - image.min()) * (255 / max(int(np.ptp(image)), 1))).astype(np.uint8)
    return _lesson(page_inputs(image), truth)


def object_lesson(rng: Rng, sources: Sources) -> Example:
    if rng.chance(_OTHER_KIND):
        scene = generated_page(rng, [], bed=False)
    else:
        scene = sources.object_scene(rng)
    image, truth = _in_tone(rng, scene, dark=False)
    return _lesson(object_inputs(image), truth)


def _in_tone(rng: Rng, scene: Scene, dark: bool) -> tuple[np.ndarray, np.ndarray]:
    """Turned over so that its objects are `dark`, or now and then so that its background is."""
    image = scene.image if scene.dark == dark else ~scene.image
    is_turned = rng.chance(_OTHER_TONE) and scene.truth.mean() > 3
    return (~image, ~scene.truth) if is_turned else (image, scene.truth)


def _lesson(inputs: Inputs, truth: np.ndarray) -> Example:
    truth = np.pad(truth, [(0, max(CROP - n, -n % BLOCK)) for n in truth.shape], "edge")
    height, width = (n // BLOCK for n in truth.shape)
    rows = truth.reshape(height, BLOCK, -1).sum(1, dtype=np.uint16)
    fractions = rows.reshape(height, width, BLOCK).sum(2) / np.float32(255 * BLOCK * BLOCK)
    mixed = np.flatnonzero((fractions > 0.02) & (fractions < 0.98))
    seen = fractions[: inputs.maps.shape[1], : inputs.maps.shape[2]]
    return Example(
        inputs,
        truth,
        mixed,
        np.flatnonzero(grids.minimum_filter(fractions, 3) > 0.9),
        grids.adaptive_pool(seen, OVERVIEW),
    )


def choice_lesson(rng: Rng, sources: Sources) -> list[tuple[np.ndarray, int]]:
    """Glimpses of a picture and of parts of it, each with its number among `class_scores`."""
    is_page = rng.chance(0.33)
    # Lettering does not make a micrograph a page, so here they have more of it.
    image, truth, dark = (
        sources.page(rng) if is_page else with_extras(rng, sources.object_scene(rng), 0.6)
    )
    found: list[tuple[np.ndarray, int]] = []
    zoom = rng.uniform(1.2, 2.2)
    for fraction in (1, 1, rng.log_uniform(0.5, 1), rng.log_uniform(0.35, 0.8)):
        sides = [
            min(max(int(n * fraction * rng.log_uniform(0.7, 1.4)), 96), n) for n in image.shape
        ]
        starts = [rng.integer(0, n - side) for n, side in zip(image.shape, sides, strict=True)]
        box = tuple(slice(a, a + n) for a, n in zip(starts, sides, strict=True)) if found else ()
        covered = truth[box][::2, ::2].mean() / 255
        if not found or 0.004 < covered < (0.4 if is_page else 0.9):
            part = np.ascontiguousarray(dihedral(image[box], rng.integer(0, 7)))
            if part.size < 700**2 and rng.chance(0.25):  # a close look is no sign of objects
                part = resized(part, tuple(int(n * zoom) for n in part.shape))
            is_dark = covered < 0.6 if is_page else dark
            seen = classifier_crops(
                part, 0, 255 if part.itemsize == 1 else 2 ** int(part.max()).bit_length()
            )
            found.append((seen.astype(np.float16), 2 * (not is_page) + (not is_dark)))
    return found


class SampleBuffer(Generic[T]):
    """The latest items of a stream. Each depends only on its number, so a run can resume."""

    def __init__(self, make: Callable[[int], T], size: int) -> None:
        self._make, self._size = make, size
        self._items: dict[int, T] = {}

    def draw(self, rng: Rng, made: int) -> T:
        """One of the last items before number `made`."""
        first = max(made - self._size, 0)
        if len(self._items) > 1.1 * self._size:
            self._items = {number: item for number, item in self._items.items() if number >= first}
        number = rng.integer(first, made - 1)
        if number not in self._items:
            self._items[number] = self._make(number)
        return self._items[number]


def dihedral(array: np.ndarray, turn: int) -> np.ndarray:
    """One of the eight turns and mirrorings of the last two axes."""
    return np.rot90(array[..., ::-1] if turn > 3 else array, turn, (-2, -1))


def batch(rng: Rng, lessons: list[Example], crops: int) -> list[np.ndarray]:
    """Overviews, crops, the crops' places in the overviews, and the truths of both."""
    parts: list[list[np.ndarray]] = [[], [], [], [], []]
    overviews, channels, places, truths, overview_truths = parts
    for number, example in enumerate(lessons):
        turn = rng.integer(0, 7)
        overviews.append(dihedral(example.inputs.overview, turn))
        overview_truths.append(dihedral(example.overview_truth, turn))
        moved = np.argsort(dihedral(np.arange(OVERVIEW**2).reshape(OVERVIEW, -1), turn), None)
        for _ in range(crops):
            top, left = _corner(rng, example)
            pairs = example.inputs.channels(top, left, CROP, CROP)
            planes = pairs[:, 1 : CROP + 1, 2:-2].reshape(-1, CROP, CROP, 2).transpose(0, 3, 1, 2)
            channels.append(
                dihedral(planes.reshape(-1, CROP, CROP) / np.float32(FIXED_POINT_ONE), turn)
            )
            local = moved[example.inputs.overview_places(top, left, CROP, CROP)]
            places.append(dihedral(local, turn) + number * OVERVIEW**2)
            truth = example.truth[top : top + CROP, left : left + CROP]
            truths.append(dihedral(truth / np.float32(255), turn))
    return [np.stack(part) for part in parts]


def _corner(rng: Rng, example: Example) -> tuple[int, int]:
    height, width = (n // BLOCK for n in example.truth.shape)
    reach = CROP // BLOCK
    blocks = example.solid if example.solid.size and rng.chance(0.3) else example.outline
    if blocks.size and rng.chance(0.62):
        y, x = divmod(int(blocks[rng.integer(0, blocks.size - 1)]), width)
    else:
        y, x = rng.integer(0, height - 1), rng.integer(0, width - 1)
    top, left = (
        BLOCK * min(max(place - rng.integer(2, reach - 3), 0), size - reach)
        for place, size in ((y, height), (x, width))
    )
    return top, left
