"""Small jobs that between them call every kernel, with every type that ordinary files need."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from segtool.files.reader import read
from segtool.files.writers.png import encode_png
from segtool.files.writers.tiff.pyramids import Pyramids
from segtool.jobs import COMMANDS, module_of
from segtool.jobs.masks.api import segment
from segtool.methods import METHODS

_SIDE = 520  # large enough for the kernels that small pages do without


def exercises(methods: list[str]) -> list[Callable[[], object]]:
    pages = list(_pages())
    region = np.tri(_SIDE, dtype=np.bool_)
    steps: list[Callable[[], object]] = [_read_pngs]
    steps.append(lambda: Pyramids(io.BytesIO(), None).add(region, None))
    steps += [partial(module_of(name, "warmup").warm_up, methods, pages) for name in COMMANDS]
    for name in methods:
        settings: list[dict] = [{"threshold": 100} if name == "fixed" else {}]
        for option in METHODS[name].options:
            settings += [
                {option.name: choice} for choice in option.choices if choice != option.default
            ]
            if option.name == "window" and option.default is None:
                settings.append({"window": 4201})  # wide windows have sums of another type
        if name == methods[0]:
            extras = (
                {"flatten": "water-flow"},
                {"flatten": "closing"},
                {"despeckle": 4, "fill_holes": True},
                {"split": True, "measure": True, "min_size": 2},
                {"labels": True},
            )
            settings += [settings[0] | extra for extra in extras]
        steps.append(partial(_run, name, settings, pages, region))
    return steps


def _run(name: str, settings: list[dict], pages: list[np.ndarray], region: np.ndarray) -> None:
    for page in pages:
        segment(page, name, **settings[0])
        for options in settings if page is pages[0] or page is pages[1] else []:
            segment(page, name, **options)
            segment(page, name, roi=region, **options)
        if page is pages[0] or page is pages[1]:
            segment(page, name, tile_size=300, **settings[0])


def _pages() -> Iterator[np.ndarray]:
    """Yield strokes and blobs in 8 and 16 bits, and pages that are small, faint and so on."""
    y, x = np.indices((_SIDE, _SIDE))
    noise = np.random.default_rng(0).normal(0, 3, y.shape)
    logo = (abs(y - 260) < 40) & (abs(x - 260) < 40)
    strokes = (200 - 140 * (((x + 9 * np.sin(y / 7)) % 26 < 4) | logo) + noise).astype(np.uint8)
    blobs = 60 + 120 * (np.hypot(y % 65 - 32, x % 65 - 32) < 14) + noise
    faint = 200 - 30 * (y // 3 == 50) + noise
    yield strokes
    yield (blobs * 16).astype(np.uint16)
    yield blobs.astype(np.uint8)
    yield (60 + 120 * (np.hypot(y % 260 - 130, x % 260 - 130) < 60) + noise).astype(np.uint8)
    yield blobs[:130, :130].astype(np.uint8)
    yield (blobs[:130, :130] * 16).astype(np.uint16)
    yield (strokes * 16.0 + noise).astype(np.uint16)
    yield strokes[:260, :260].repeat(2, 0).repeat(2, 1)
    yield np.where(abs(noise) > 7, 255 * (noise > 0), strokes).astype(np.uint8)
    yield faint.astype(np.uint8)
    yield (faint * 16).astype(np.uint16)
    yield np.where(logo, np.nan, blobs).astype(np.float32)


def _read_pngs() -> None:
    for bits, (color_type, samples) in product((8, 16), {0: 1, 2: 3, 6: 4}.items()):
        rows = np.arange(samples * bits, dtype=np.uint8).reshape(2, -1)
        list(read(encode_png(rows, 4, bits, color_type)))
