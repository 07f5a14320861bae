"""Clean images of arbitrary marks, on which a plain threshold is plainly right."""

import cv2
import numpy as np

from training.generate import capture, writing
from training.generate.rng import Rng, Scene, as_fraction, as_levels, blurred, fill, stroke


def generated_marks(rng: Rng, kind: str = "marks") -> Scene:
    """`kind` is "marks", or "lone mark" for one or two on an empty sheet."""
    side, aspect = rng.log_uniform(64, 1300), rng.log_uniform(0.6, 1.6)
    shape = int(side * aspect**0.5), int(side / aspect**0.5)
    count = rng.integer(1, 2) if kind == "lone mark" else int(rng.log_uniform(2, 4 + side / 12))
    makers = [_disc, _bar, _line, _frame, _word]
    makers = makers if rng.chance(0.6) else [rng.pick(makers), rng.pick(makers)]
    cover, depth = np.zeros((2, *shape), np.float32)
    palest, may_touch = rng.pick((1, 1, 0.8, 0.6)), rng.chance(0.3)
    for _ in range(count):
        reach = int(rng.log_uniform(8, min(shape) * (0.95 if rng.chance(0.5) else 0.3) + 8))
        mark = rng.pick(makers)(rng, reach)
        overhang = 0.3 if rng.chance(0.12) and reach < 0.4 * min(shape) else 0
        top, left = (
            rng.integer(2 - overhang * own, size - 2 - (1 - overhang) * own)
            for size, own in zip(shape, mark.shape, strict=True)
        )
        box = np.s_[max(top, 0) : top + len(mark), max(left, 0) : left + mark.shape[1]]
        if may_touch or not cover[box].any():
            writing.paste(cover, mark, top, left)
            writing.paste(depth, mark * rng.uniform(palest, 1), top, left)
    if rng.chance(0.35):  # drawn without antialiasing
        is_covered = cover > 0.4
        cover, depth = is_covered.astype(np.float32), is_covered * depth / cover.clip(0.4)
    contrast = rng.pick((rng.uniform(0.4, 1), rng.log_uniform(0.1, 1)))
    paper = rng.pick((1, rng.uniform(contrast, 1), rng.uniform(max(contrast, 0.85), 1)))
    gray = paper - contrast * blurred(depth, rng.pick((0, 0, rng.uniform(0.4, 1.3))))
    if rng.chance(0.3):
        gray += rng.smooth_noise(shape, max(shape)) * contrast * rng.uniform(0, 0.08)
    if rng.chance(0.8):
        gray += rng.noise(shape) * contrast * rng.log_uniform(0.004, 0.11)
    image = as_levels(gray)
    if rng.chance(0.15):
        image = capture.as_jpeg(rng, image, 60)
    return Scene(image, as_levels(writing.legible(cover)), True)


def _disc(rng: Rng, reach: int) -> np.ndarray:
    canvas, center = np.zeros((reach, reach), np.uint8), (reach - 1) / 2
    radius = rng.pick((center - 1, rng.log_uniform(1.3, center)))
    long = rng.pick((1, 1, rng.uniform(0.4, 1)))
    fill(canvas, rng.outline(center, center, radius, 0, long)[:: rng.pick((1, 1, 1, 13, 22))], 255)
    return as_fraction(canvas)


def _bar(rng: Rng, reach: int) -> np.ndarray:
    bar = np.ones((int(rng.log_uniform(2, reach)), reach), np.float32)
    return np.pad(bar.T if rng.chance(0.5) else bar, 2)


def _line(rng: Rng, reach: int) -> np.ndarray:
    canvas, thickness = np.zeros((reach, reach), np.uint8), rng.log_uniform(0.8, 2 + reach / 25)
    path = rng.curve(reach / 2, reach / 2, 0.9 * reach, rng.pick((0, 0, 1, 3)))
    stroke(canvas, path, 255, thickness)
    return as_fraction(canvas)


def _frame(rng: Rng, reach: int) -> np.ndarray:
    thickness = int(rng.log_uniform(1, 2 + reach / 8))
    if rng.chance(0.35):
        canvas, center = np.zeros((reach + 4, reach + 4), np.uint8), (reach // 2 + 2,) * 2
        cv2.circle(canvas, center, (reach - thickness) // 2, 255, thickness, cv2.LINE_AA)
        return as_fraction(canvas)
    frame = np.ones((max(int(reach * rng.uniform(0.3, 1)), 2 * thickness + 3), reach), np.float32)
    frame[thickness:-thickness, thickness:-thickness] = 0
    return np.pad(frame.T if rng.chance(0.5) else frame, 2)


def _word(rng: Rng, reach: int) -> np.ndarray:
    size = rng.log_uniform(10, max(min(reach / 1.5, 200), 11))
    style = writing.pick_style(rng, rng.pick(("print", "print", "mono", "world")), size)
    return writing.line(rng, style._replace(dots=0), max(reach, int(2 * size)))
