"""Animated PNG in 16 bits, which Pillow would cut down to 8."""

import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from imagecodecs import png_decode

from segtool.files.frame import corrupt
from segtool.files.writers.png import join_chunks

_CLEAR = 1
_RESTORE = 2
_OVER = 1
_WHITE = 65535


class _Step(NamedTuple):
    box: tuple[slice, slice]
    size: bytes
    disposal: int
    blending: int
    parts: list[bytes]


class Animation:
    """Frames are drawn in order, each on what the last one left."""

    def __init__(self, chunks: list[tuple[bytes, memoryview]]) -> None:
        self._header = bytes(chunks[0][1])
        self._transparency = [kind + body for kind, body in chunks if kind == b"tRNS"]
        width, height = struct.unpack_from(">II", self._header)
        self._shape = height, width
        self.steps: list[_Step] = []
        for kind, body in chunks:
            if kind == b"fcTL":
                wide, tall, left, top, *rules = struct.unpack(">4xIIII4xBB", body)
                if left + wide > width or top + tall > height:
                    raise corrupt("a frame lies outside the picture")
                box = np.s_[top : top + tall, left : left + wide]
                self.steps.append(_Step(box, bytes(body[4:12]), rules[0], rules[1], []))
            elif kind in (b"IDAT", b"fdAT"):
                if not self.steps:  # a still picture, ahead of the animation
                    self.steps.append(_Step(np.s_[:, :], self._header[:8], _CLEAR, 0, []))
                self.steps[-1].parts.append(bytes(body[4 * (kind == b"fdAT") :]))
        self._canvas, self._drawn = np.zeros((0, 0, 0), np.uint16), len(self.steps)

    def frame(self, index: int, gray: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        if index < self._drawn:
            self._canvas, self._drawn = np.zeros((*self._shape, 4), np.uint16), 0
        for step in self.steps[self._drawn : index + 1]:
            before = self._canvas[step.box].copy()
            new = self._rgba(step)
            self._canvas[step.box] = _over(new, before) if step.blending == _OVER else new
            shown = np.array(gray(self._canvas))
            if step.disposal in (_CLEAR, _RESTORE):
                self._canvas[step.box] = before if step.disposal == _RESTORE else 0
        self._drawn = index + 1
        return shown

    def _rgba(self, step: _Step) -> np.ndarray:
        header, data = b"IHDR" + step.size + self._header[8:], b"IDAT" + b"".join(step.parts)
        samples = np.atleast_3d(
            png_decode(join_chunks([header, *self._transparency, data, b"IEND"]))
        )
        rgba = np.full((*samples.shape[:2], 4), _WHITE, np.uint16)
        rgba[..., :3] = samples[..., : 3 if samples.shape[2] > 2 else 1]
        if samples.shape[2] % 2 == 0:
            rgba[..., 3] = samples[..., -1]
        return rgba


def _over(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    above = new[..., 3:] / np.float32(_WHITE)
    below = old[..., 3:] / np.float32(_WHITE) * (1 - above)
    colors = (new[..., :3] * above + old[..., :3] * below) / np.maximum(above + below, 1e-9)
    return np.rint(np.dstack([colors, (above + below) * _WHITE])).astype(np.uint16)
