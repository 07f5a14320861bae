"""The results of a stack's planes, put together in the shape of the stack."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from segtool.pipeline.result import Result, Table, concatenated


class StackResult:
    """What `segment` returns for an array with ``axes``.

    Its arrays have the image's axes in their order, apart from S, from C if one channel was
    chosen, and from Z if it was projected.

    Attributes
    ----------
    mask, foreground : ndarray of bool
    labels : ndarray of int32 or None
        Each plane is numbered from 1. With ``volume=True``, each Z stack is.
    objects : dict of ndarray or None
        With ``measure=True``, the columns of the command's table. ``page`` counts `planes` from 1.
    threshold, polarity
        Those of the planes if they all agree, as with ``whole_stack=True``, and otherwise None.
    warnings : list of dict
        Those of all the planes, each once.
    axes : str
        The axes of the arrays.
    planes : list of Result
        The result of each plane, whose position is in its ``plane``.

    Examples
    --------
    >>> import segtool
    >>> segtool.segment([[[10, 200]], [[20, 210]]], "otsu", axes="ZYX", whole_stack=True)
    <StackResult ZYX 2×1×2, threshold={'gray': 20}>
    """

    def __init__(self, planes: list[Result], axes: str, shape: tuple[int, ...]) -> None:
        self.planes = planes
        sizes = {axis: size for axis, size in zip(axes, shape, strict=True) if axis not in "YXS"}
        # An axis is gone if one channel was chosen along it, or if it was projected.
        sizes = {
            axis: size
            for axis, size in sizes.items()
            if size == len({(plane.plane or {}).get(axis) for plane in planes})
        }
        self._sizes, self.axes = sizes, "".join(a for a in axes if a in sizes or a in "YX")

    @cached_property
    def mask(self) -> np.ndarray:
        return self._stacked(lambda plane: plane.mask)

    @property
    def foreground(self) -> np.ndarray:
        return self._stacked(lambda plane: plane.foreground)

    @cached_property
    def labels(self) -> np.ndarray | None:
        return None if self.planes[0].labels is None else self._stacked(lambda plane: plane.labels)

    @cached_property
    def objects(self) -> Table | None:
        parts = [part for plane in self.planes for part in plane.paged_table("objects")]
        return concatenated(parts) if parts else None

    @property
    def threshold(self) -> dict[str, float] | None:
        return _shared([plane.threshold for plane in self.planes])

    @property
    def polarity(self) -> str | None:
        return _shared([plane.polarity for plane in self.planes])

    @property
    def warnings(self) -> list[dict[str, Any]]:
        return list({w["message"]: w for plane in self.planes for w in plane.warnings}.values())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.mask, dtype, copy=copy)

    def __repr__(self) -> str:
        threshold = f", threshold={self.threshold}" if self.threshold else ""
        return f"<StackResult {self.axes} {'×'.join(map(str, self.mask.shape))}{threshold}>"

    def _stacked(self, array_of: Callable[[Result], Any]) -> np.ndarray:
        stack, stored = np.stack(list(map(array_of, self.planes))), [*self._sizes, "Y", "X"]
        stack = stack.reshape(*self._sizes.values(), *stack.shape[1:])
        return stack.transpose([stored.index(axis) for axis in self.axes])


def _shared(values: list[Any]) -> Any:
    return values[0] if all(value == values[0] for value in values) else None
