"""Small pictures of sheets and open books: photos on cluttered desks, and scans."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np

from training.generate.rng import Rng, as_fraction, as_levels, blurred, fill, ramp, resized, stroke

_SIDE = 288  # pixels, before the network's own reduction
_SHAPE = _SIDE, _SIDE
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


class Desk(NamedTuple):
    image: np.ndarray  # RGB, squeezed to a square
    sheets: np.ndarray  # their numbers; -1 where that is unknown
    gutter: np.ndarray | None  # its line; None if that is unknown
    is_scan: bool


class Stock(NamedTuple):
    """Small RGB pictures to build from."""

    pages: Sequence[np.ndarray]
    backgrounds: Sequence[np.ndarray]


def _part(rng: Rng, picture: np.ndarray, shape: tuple[int, ...], least: float) -> np.ndarray:
    height, width = (max(int(side * rng.uniform(least, 1)), 2) for side in picture.shape[:2])
    top, left = rng.integer(0, len(picture) - height), rng.integer(0, picture.shape[1] - width)
    return as_fraction(resized(picture[top : top + height, left : left + width], shape))


def _color(rng: Rng) -> np.ndarray:
    return np.clip(rng.uniform(0, 1) + rng.numpy.normal(0, rng.pick((0.02, 0.1, 0.3)), 3), 0, 1)


def _blend(image: np.ndarray, other: np.ndarray, opacity: np.ndarray) -> None:
    image += (other - image) * opacity[..., None]


def _add_banner(rng: Rng, page: np.ndarray) -> None:
    """A dark band with a light title, from edge to edge. It looks like the desk but for that."""
    band = page[: max(int(len(page) * rng.log_uniform(0.07, 0.4)), 6)]
    title, size = np.zeros(band.shape[:2], np.uint8), rng.uniform(0.2, 0.55)
    for row in range(rng.integer(1, 3)):
        words = "".join(rng.pick("abcdefghiklmnorstuHRMA    ") for _ in range(rng.integer(6, 30)))
        place = rng.integer(2, 20), int(0.4 * len(band) / (1 + row) + 26 * size * (row + 0.5))
        cv2.putText(title, words, place, cv2.FONT_HERSHEY_SIMPLEX, size, 255, 1, cv2.LINE_AA)
    band[:] = _color(rng) * rng.uniform(0.15, 0.7)
    _blend(band, np.float32(rng.uniform(0.75, 1)) + 0 * band, as_fraction(title))


def _page(rng: Rng, stock: Stock, shape: tuple[int, int]) -> np.ndarray:
    """A real page, to which may be added what they seldom have: pictures, banners and tints."""
    height, width = shape
    source = rng.pick(stock.pages)
    rim = [side // 12 + 1 for side in source.shape[:2]]  # a scan's own borders are no part of it
    content = source[rim[0] : -rim[0], rim[1] : -rim[1]]
    content = content.transpose(1, 0, 2) if rng.chance(0.25) else content  # vertical writing
    paper = as_fraction(np.quantile(content[::6, ::6], 0.75, (0, 1))).astype(np.float32) + 0.02
    top, left = (int(side * rng.uniform(0, 0.12)) for side in shape)
    page = np.ones((*shape, 3), np.float32)
    inner = page[top : height - top, left : width - left]
    inner[:] = np.minimum(_part(rng, content, inner.shape, 0.8) / paper, 1.03)
    page = page ** rng.log_uniform(0.5, 1.8) if rng.chance(0.95) else page * 0 + 1
    for _ in range(rng.pick((0, 0, 0, 1, 1, 2, 4))):
        y, x = (
            rng.pick((0, rng.integer(0, 0.8 * side), rng.integer(0, 0.8 * side))) for side in shape
        )
        tall = rng.integer(4, 0.6 * height)
        box = page[y : y + tall, x : x + rng.pick((width, rng.integer(8, 0.8 * width)))]
        if rng.chance(0.5):
            box[:] = _part(rng, rng.pick(stock.backgrounds), box.shape, 0.4)
        else:
            color = _color(rng)
            box[:] = color * box if color.mean() > 0.45 else color + (1 - box)
    if rng.chance(0.22):
        _add_banner(rng, page)
    if rng.chance(0.04):  # a cover, or a card
        page = np.abs(_color(rng) - (1 - page))
    tint: Any = rng.pick((paper, 1, 1, 1 - 0.4 * _color(rng) * rng.uniform(0, 1)))
    return (page * tint * rng.uniform(0.85, 1)).astype(np.float32)


def _sheet(rng: Rng, stock: Stock, aspect: float, is_book: bool) -> np.ndarray:
    """Return the color of a flat sheet, its opacity and its gutter, as five channels."""
    height, width = int(190 / max(aspect, 1) ** 0.5), max(int(190 * min(aspect, aspect**0.5)), 40)
    opacity, gutter = np.ones((height, width), np.float32), np.zeros((height, width), np.float32)
    if is_book:
        middle, along = (
            int(width * rng.pick((0.5, rng.uniform(0.36, 0.64)))),
            np.arange(width) + 0.5,
        )
        pair = Stock([rng.pick(stock.pages)], stock.backgrounds) if rng.chance(0.6) else stock
        left, right = (_page(rng, pair, (height, n)) for n in (middle, width - middle))
        tone = np.quantile(left[::5, ::5], 0.8, (0, 1)) / (
            np.quantile(right[::5, ::5], 0.8, (0, 1)) + 1e-3
        )
        color = np.hstack([left, right * np.clip(tone * rng.uniform(0.92, 1.05), 0.5, 1.5)])
        reach = np.where(along < middle, rng.log_uniform(0.3, 12), rng.log_uniform(0.3, 12))
        shade = np.exp(-np.abs(along - middle) / reach) * rng.log_uniform(0.03, 0.9)
        color *= (
            1
            - shade[:, None]
            * np.linspace(rng.uniform(0.4, 1), rng.uniform(0.4, 1), height)[:, None, None]
        )
        gutter[:] = np.abs(along - middle) < 2
        dip = np.exp(-np.abs(along - middle) / 14) * rng.pick((0, rng.uniform(0, 7)))
        rows = np.arange(height)[:, None]
        opacity *= ramp(np.minimum(rows, height - 1 - rows) - dip, -0.5, 1)
    else:
        color = _page(rng, stock, (height, width))
        if rng.chance(0.15):  # a fold, or creases
            color[rng.integer(0.3 * height, 0.7 * height) :] *= rng.uniform(0.8, 0.97)
            color *= 1 + rng.fractal((height, width), 40)[..., None] * rng.uniform(0, 0.06)
        if rng.chance(0.12):  # torn from a pad or a roll
            rows = np.arange(height)[:, None] + rng.fractal((1, width), 20, 0.8) * 2
            opacity *= ramp(rows, rng.uniform(2, 6), 1)
    if rng.chance(0.45 if is_book else 0.08):  # the edges of the leaves below
        for side in (color[:, : rng.integer(1, 6)], color[:, -rng.integer(1, 6) :]):
            side *= rng.uniform(0.55, 0.95)
    return np.dstack([color, opacity, gutter]).astype(np.float32)


def _laid(rng: Rng, sheet: np.ndarray, corners: np.ndarray, curl: float) -> np.ndarray:
    box = ((_CORNERS + 1) / 2 * sheet.shape[1::-1] - 0.5).astype(np.float32)
    matrix = cv2.getPerspectiveTransform(corners.astype(np.float32), box)
    places = cv2.perspectiveTransform(np.indices(_SHAPE, np.float32).T.copy(), matrix)
    x, y = (places[..., k] + rng.smooth_noise(_SHAPE, 150) * curl for k in range(2))
    color = cv2.remap(
        sheet[..., :3].copy(), x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    return np.dstack([color, cv2.remap(sheet[..., 3:].copy(), x, y, cv2.INTER_LINEAR)])


def _background(rng: Rng, stock: Stock) -> np.ndarray:
    if rng.chance(0.25):  # a plain desk, which is often as white as paper
        level = rng.pick((rng.uniform(0.7, 0.95), rng.uniform(0.05, 0.9)))
        desk = level + rng.numpy.normal(0, 0.03, 3) + rng.fractal(_SHAPE, 90)[..., None] * 0.012
    else:
        desk = np.rot90(_part(rng, rng.pick(stock.backgrounds), _SHAPE, 0.4), rng.integer(0, 3))
    desk = np.ascontiguousarray(desk, np.float32)
    if rng.chance(0.3):  # the desk ends, or a mat lies on it
        y, x = np.indices(_SHAPE, np.float32) / _SIDE - 0.5
        angle = rng.pick(
            (rng.uniform(0, 7), rng.integer(0, 3) * np.pi / 2 + rng.uniform(-0.15, 0.15))
        )
        beyond = ramp(x * np.cos(angle) + y * np.sin(angle), rng.uniform(0.1, 0.48), 0.006)
        _blend(desk, _part(rng, rng.pick(stock.backgrounds), _SHAPE, 0.4), beyond)
    return desk


def _add_thing(rng: Rng, image: np.ndarray, stock: Stock, place: np.ndarray, size: float) -> None:
    """A pen, a cup, a phone or a finger."""
    canvas, kind = np.zeros(_SHAPE, np.uint8), rng.pick(("pen", "cup", "phone", "finger"))
    x, y = place
    color = _color(rng) * (0.35 if kind == "phone" else 1)
    if kind == "cup":
        fill(canvas, rng.outline(x, y, size * rng.uniform(0.2, 0.7), 0, rng.uniform(1, 1.3)), 255)
    elif kind == "phone":
        fill(canvas, rng.placed(x, y, *(_CORNERS * (size, size * rng.uniform(0.4, 0.8))).T), 255)
    elif kind == "pen":
        stroke(canvas, rng.curve(x, y, rng.uniform(50, 130), 0), 255, rng.uniform(3, 8))
    else:
        color = np.array([0.85, 0.62, 0.5]) * rng.uniform(0.4, 1.05)
        stroke(canvas, rng.curve(x, y, rng.uniform(25, 70), 0.3), 255, rng.uniform(10, 24))
    texture = _part(rng, rng.pick(stock.backgrounds), _SHAPE, 0.4)
    _blend(image, color + (texture - 0.5) * rng.pick((0.1, 0.5)), as_fraction(canvas))


def _add_rulers(rng: Rng, image: np.ndarray) -> None:
    """An archive lays a ruler and a color chart along the edges of its copy stand."""
    for side in (image[::-1], image)[: rng.integer(1, 2)]:
        top, left = rng.integer(0, 10), rng.pick((0, rng.integer(0, 110)))
        strip = side[top : top + rng.integer(5, 20), left : _SIDE - left]
        strip[:] = rng.uniform(0.75, 1)
        if rng.chance(0.6):
            strip[: len(strip) // 2, :: rng.integer(2, 7)] *= rng.uniform(0.2, 0.7)
        else:
            strip *= rng.numpy.random((_SIDE, 3)).repeat(rng.integer(8, 20), 0)[: strip.shape[1]]


def _outline(rng: Rng, aspect: float, frame: float, cover: float, center: np.ndarray) -> np.ndarray:
    """Return the corners of a sheet in perspective, in a picture `frame` times as wide as high."""
    spin = rng.pick((rng.uniform(-0.08, 0.08), rng.uniform(-0.3, 0.3), rng.uniform(-0.8, 0.8)))
    tilt = cv2.Rodrigues(
        rng.numpy.normal(0, rng.pick((0.04, 0.2, 0.3)), 3).clip(-0.7, 0.7) * (1, 0.7, 0)
    )[0]
    flat = (_CORNERS @ (aspect**0.5, 1j / aspect**0.5)) * np.exp(1j * spin) * cover**0.5 / 2
    space = np.column_stack([flat.real, flat.imag, np.zeros(4)]) @ tilt.T + (0, 0, 1.6)
    return (1.6 * space[:, :2] / space[:, 2:] * (frame**-0.5, frame**0.5) + center) * _SIDE


def photo(rng: Rng, stock: Stock) -> Desk:
    image, count = _background(rng, stock), rng.weighted({1: 70, 2: 19, 3: 6, 0: 5})
    sheets, gutter = np.zeros(_SHAPE, np.int8), np.zeros(_SHAPE, np.float32)
    for _ in range(rng.pick((0, 0, 1, 2, 4))):
        _add_thing(rng, image, stock, rng.numpy.random(2) * _SIDE, rng.uniform(20, 70))
    is_book, frame = count == 1 and rng.chance(0.3), rng.pick((0.56, 0.75, 0.75, 1, 1.33, 1.78))
    is_tidy = rng.chance(0.2 if count == 1 and not is_book else 0.5)
    widest_rim = rng.pick((0.09, 0.2))
    if is_tidy and widest_rim > 0.1 and rng.chance(0.6):
        _add_rulers(rng, image)
    cuts = np.cumsum([0, *rng.numpy.uniform(1, 2.6, count)])
    cuts = cuts / max(cuts[-1], 1)
    for _ in range(8 * count):
        aspect = (
            rng.uniform(1.2, 1.6) if is_book else rng.pick((0.71, 0.77, rng.log_uniform(0.22, 1.6)))
        )
        if count == 1:
            frame = frame if (frame > 1) == (aspect > 1) or rng.chance(0.2) else 1 / frame
            cover = rng.pick((rng.uniform(0.1, 0.55), rng.uniform(0.4, 0.9), rng.uniform(0.4, 0.9)))
            cover *= min(aspect / frame, frame / aspect) ** 0.6
            center = 0.5 + rng.numpy.normal(0, 0.05, 2)
        else:
            cover, center = (
                rng.uniform(0.06, 0.3) * min(1.4 * aspect, 1),
                rng.numpy.uniform(0.2, 0.8, 2),
            )
        corners, claimed = _outline(rng, aspect, frame, cover, center), np.zeros(_SHAPE, np.uint8)
        if is_tidy:  # side by side, or so near that only a rim of the desk shows
            slot = min(sheets.max(), count - 1)
            rims = rng.numpy.uniform(0.005, widest_rim if count == 1 else (0.07, 0.25), (2, 2))
            box = np.array([(cuts[slot], 0) + rims[0], (cuts[slot + 1], 1) - rims[1]])
            corners = np.column_stack([box[[0, 1, 1, 0], 0], box[[0, 0, 1, 1], 1]]) * _SIDE
            corners += rng.numpy.normal(0, rng.pick((0.3, 2.5, 4)), (4, 2))
        fill(claimed, corners, 1)
        if sheets.max() == count or (sheets * claimed).any():
            continue
        laid = _laid(rng, _sheet(rng, stock, aspect, is_book), corners, rng.pick((0, 0.8, 2, 3.5)))
        opacity, shift = laid[..., 3], rng.numpy.integers(-3, 4, 2)
        shadow = blurred(np.roll(opacity, shift, (0, 1)), rng.log_uniform(0.6, 4))
        image *= 1 - shadow[..., None] * rng.log_uniform(0.08, 0.6)
        _blend(image, laid[..., :3], opacity)
        sheets[opacity > 0.5], gutter = sheets.max() + 1, laid[..., 4]
        for _ in range(rng.pick((0, 0, 0, 0, 1, 2))):
            side, along = rng.integer(0, 3), rng.uniform(0, 1)
            _add_thing(
                rng, image, stock, corners[side] * along + corners[side - 1] * (1 - along), 16
            )
    light = np.exp(rng.smooth_noise(_SHAPE, 260) * rng.uniform(0.02, 0.22))
    if rng.chance(0.4):  # the shadow of a hand or a phone
        shadow = ramp(rng.smooth_noise(_SHAPE, 150), rng.uniform(0, 1), rng.log_uniform(0.06, 1))
        light *= 1 - shadow * rng.uniform(0.15, 0.6)
    image *= (light * rng.uniform(0.6, 1.05))[..., None] * np.exp(rng.numpy.normal(0, 0.05, 3))
    return Desk(as_levels(blurred(image, rng.pick((0, 0.5, 0.9)))), sheets, gutter, False)


def scan(rng: Rng, stock: Stock) -> Desk:
    """A page or an open book that fills the picture, or lies square on a scanner's glass."""
    is_book = rng.chance(0.5)
    sheet = _sheet(
        rng, stock, rng.uniform(1.2, 1.6) if is_book else rng.log_uniform(0.4, 1.4), is_book
    )
    margins = rng.numpy.uniform(-0.03, rng.pick((-0.02, 0.04, 0.09)), (2, 2))
    lid = rng.pick((rng.uniform(0, 0.15), rng.uniform(0, 0.15), rng.uniform(0.2, 0.8), 1))
    ends = np.array([margins[0], 1 - margins[1]])
    flat = (ends[[0, 1, 1, 0], 0] + 1j * ends[[0, 0, 1, 1], 1] - 0.5 - 0.5j) * _SIDE
    flat *= np.exp(
        1j * rng.pick((0, rng.uniform(-0.03, 0.03), rng.uniform(-0.15, 0.15) * (lid == 1)))
    )
    if lid == 1 and not is_book and rng.chance(0.3):  # a small sheet is lost on the white lid
        flat *= rng.uniform(0.6, 1)
    laid = _laid(rng, sheet, np.column_stack([flat.real, flat.imag]) + _SIDE / 2, 0)
    image = np.full((*_SHAPE, 3), lid, np.float32)
    if not is_book and rng.chance(0.25):  # a dark page or slide, with a bright box on it
        laid[..., :3] = np.abs(1 - laid[..., :3]) + _color(rng) * rng.uniform(0, 0.3)
        top, left = rng.integer(10, 150), rng.integer(10, 100)
        box = laid[top : rng.integer(top + 60, 280), left : rng.integer(left + 90, 280), :3]
        box[:] = _page(rng, stock, (max(len(box), 40), max(box.shape[1], 40)))
    elif rng.chance(0.5):  # scanners make paper white
        laid[..., :3] /= np.quantile(laid[::8, ::8, :3], 0.8, (0, 1)) + 1e-3
    _blend(image, laid[..., :3], laid[..., 3])
    return Desk(as_levels(image), (laid[..., 3] > 0.5).astype(np.int8), laid[..., 4], True)
