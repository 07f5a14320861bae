"""What each network is shown: a stream of numbered pictures, and batches cut from it."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from segtool.kernels.blocks import BLOCK
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.methods.automatic import grids
from segtool.methods.automatic.crops import classifier_crops
from segtool.methods.automatic.inputs import OVERVIEW, Inputs, object_inputs, page_inputs
from training.generate.dice import Dice, Scene, resized, with_loose_outline
from training.generate.objects import generated_objects, varied_objects
from training.generate.pages import generated_page, varied_page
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

    def page(self, dice: Dice) -> Scene:
        if self.pages and dice.chance(_REAL_SHARE["pages"]):
            name = _draw_set(dice, self.pages)
            scene = varied_page(dice, dice.pick(self.pages[name]))
            if name in _THINLY_LABELED:
                return scene._replace(truth=with_loose_outline(scene.truth))
            return scene
        return generated_page(dice, [sample for each in self.pages.values() for sample in each])

    def things(self, dice: Dice) -> Scene:
        if self.objects and dice.chance(_REAL_SHARE["objects"]):
            return varied_objects(dice, dice.pick(self.objects[_draw_set(dice, self.objects)]))
        return generated_objects(dice)


def _draw_set(dice: Dice, sets: Sets) -> str:
    """A set counts by the root of its size, so that the largest does not drown the others."""
    fractions = {name: len(sets[name]) ** 0.6 * _SET_WEIGHTS.get(name, 1) for name in sets}
    return dice.weighted(fractions)


class Lesson(NamedTuple):
    inputs: Inputs
    truth: np.ndarray
    outline: np.ndarray  # the numbers of the cells that an outline crosses
    solid: np.ndarray  # and of those deep inside ink or an object
    overview_truth: np.ndarray


def page_lesson(dice: Dice, sources: Sources) -> Lesson:
    scene = generated_objects(dice) if dice.chance(_OTHER_KIND) else sources.page(dice)
    image, truth = _in_tone(dice, scene, dark=True)
    if image.itemsize > 1:
        image = ((image - image.min()) * (255 / max(int(np.ptp(image)), 1))).astype(np.uint8)
    return _lesson(page_inputs(image), truth)


def object_lesson(dice: Dice, sources: Sources) -> Lesson:
    if dice.chance(_OTHER_KIND):
        scene = generated_page(dice, [], bed=False)
    else:
        scene = sources.things(dice)
    image, truth = _in_tone(dice, scene, dark=False)
    return _lesson(object_inputs(image), truth)


def _in_tone(dice: Dice, scene: Scene, dark: bool) -> tuple[np.ndarray, np.ndarray]:
    """Turned over so that its objects are `dark`, or now and then so that its background is."""
    image = scene.image if scene.dark == dark else ~scene.image
    is_turned = dice.chance(_OTHER_TONE) and scene.truth.mean() > 3
    return (~image, ~scene.truth) if is_turned else (image, scene.truth)


def _lesson(inputs: Inputs, truth: np.ndarray) -> Lesson:
    truth = np.pad(truth, [(0, max(CROP - n, -n % BLOCK)) for n in truth.shape], "edge")
    height, width = (n // BLOCK for n in truth.shape)
    rows = truth.reshape(height, BLOCK, -1).sum(1, dtype=np.uint16)
    fractions = rows.reshape(height, width, BLOCK).sum(2) / np.float32(255 * BLOCK * BLOCK)
    mixed = np.flatnonzero((fractions > 0.02) & (fractions < 0.98))
    seen = fractions[: inputs.maps.shape[1], : inputs.maps.shape[2]]
    return Lesson(
        inputs,
        truth,
        mixed,
        np.flatnonzero(grids.minimum_filter(fractions, 3) > 0.9),
        grids.adaptive_pool(seen, OVERVIEW),
    )


def choice_lesson(dice: Dice, sources: Sources) -> list[tuple[np.ndarray, int]]:
    """Glimpses of a picture and of parts of it, each with its number among `class_scores`."""
    is_page = dice.chance(0.33)
    # Lettering does not make a micrograph a page, so here they have more of it.
    image, truth, dark = (
        sources.page(dice) if is_page else with_extras(dice, sources.things(dice), 0.6)
    )
    found: list[tuple[np.ndarray, int]] = []
    zoom = dice.between(1.2, 2.2)
    for fraction in (1, 1, dice.spread(0.5, 1), dice.spread(0.35, 0.8)):
        sides = [min(max(int(n * fraction * dice.spread(0.7, 1.4)), 96), n) for n in image.shape]
        starts = [dice.whole(0, n - side) for n, side in zip(image.shape, sides, strict=True)]
        box = tuple(slice(a, a + n) for a, n in zip(starts, sides, strict=True)) if found else ()
        covered = truth[box][::2, ::2].mean() / 255
        if not found or 0.004 < covered < (0.4 if is_page else 0.9):
            part = np.ascontiguousarray(dihedral(image[box], dice.whole(0, 7)))
            if part.size < 700**2 and dice.chance(0.25):  # a close look is no sign of objects
                part = resized(part, tuple(int(n * zoom) for n in part.shape))
            is_dark = covered < 0.6 if is_page else dark
            seen = classifier_crops(
                part, 0, 255 if part.itemsize == 1 else 2 ** int(part.max()).bit_length()
            )
            found.append((seen.astype(np.float16), 2 * (not is_page) + (not is_dark)))
    return found


class Pool(Generic[T]):
    """The latest items of a stream. Each depends only on its number, so a run can resume."""

    def __init__(self, make: Callable[[int], T], size: int) -> None:
        self._make, self._size = make, size
        self._items: dict[int, T] = {}

    def draw(self, dice: Dice, made: int) -> T:
        """One of the last items before number `made`."""
        first = max(made - self._size, 0)
        if len(self._items) > 1.1 * self._size:
            self._items = {number: item for number, item in self._items.items() if number >= first}
        number = dice.whole(first, made - 1)
        if number not in self._items:
            self._items[number] = self._make(number)
        return self._items[number]


def dihedral(array: np.ndarray, turn: int) -> np.ndarray:
    """One of the eight turns and mirrorings of the last two axes."""
    return np.rot90(array[..., ::-1] if turn > 3 else array, turn, (-2, -1))


def batch(dice: Dice, lessons: list[Lesson], crops: int) -> list[np.ndarray]:
    """Overviews, crops, the crops' places in the overviews, and the truths of both."""
    parts: list[list[np.ndarray]] = [[], [], [], [], []]
    overviews, channels, places, truths, overview_truths = parts
    for number, lesson in enumerate(lessons):
        turn = dice.whole(0, 7)
        overviews.append(dihedral(lesson.inputs.overview, turn))
        overview_truths.append(dihedral(lesson.overview_truth, turn))
        moved = np.argsort(dihedral(np.arange(OVERVIEW**2).reshape(OVERVIEW, -1), turn), None)
        for _ in range(crops):
            top, left = _corner(dice, lesson)
            pairs = lesson.inputs.channels(top, left, CROP, CROP)
            planes = pairs[:, 1 : CROP + 1, 2:-2].reshape(-1, CROP, CROP, 2).transpose(0, 3, 1, 2)
            channels.append(
                dihedral(planes.reshape(-1, CROP, CROP) / np.float32(FIXED_POINT_ONE), turn)
            )
            local = moved[lesson.inputs.overview_places(top, left, CROP, CROP)]
            places.append(dihedral(local, turn) + number * OVERVIEW**2)
            truth = lesson.truth[top : top + CROP, left : left + CROP]
            truths.append(dihedral(truth / np.float32(255), turn))
    return [np.stack(part) for part in parts]


def _corner(dice: Dice, lesson: Lesson) -> tuple[int, int]:
    height, width = (n // BLOCK for n in lesson.truth.shape)
    reach = CROP // BLOCK
    blocks = lesson.solid if lesson.solid.size and dice.chance(0.3) else lesson.outline
    if blocks.size and dice.chance(0.62):
        y, x = divmod(int(blocks[dice.whole(0, blocks.size - 1)]), width)
    else:
        y, x = dice.whole(0, height - 1), dice.whole(0, width - 1)
    top, left = (
        BLOCK * min(max(place - dice.whole(2, reach - 3), 0), size - reach)
        for place, size in ((y, height), (x, width))
    )
    return top, left
