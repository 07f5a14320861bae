"""The sliding window: running sums under a formula, at a cost that does not grow with its width."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.bands import in_bands
from segtool.kernels.compiling import inlined, kernel_for, subroutine
from segtool.kernels.vectors import I32, I64, lanes, repeated

WIDEST = 32767  # at this width the squares of 16-bit levels still sum to less than 2**63
_SCANNED = 8  # running sums that are computed at once


class Window(NamedTuple):
    """What a formula sees at one pixel."""

    value: Any
    mean: Any
    deviation: Any
    pixels: Any
    total: Any


class WindowFilter:
    """Applies `formula(window, parameters)` at every pixel. Borders repeat the edge pixel."""

    def __init__(self, formula: Callable[..., Any], dtype: type | None, squares: bool) -> None:
        self._loop = _build_loop(formula, squares)
        self._dtype = dtype
        self._power = 2 if squares else 1

    def __call__(
        self, image: np.ndarray, width: int, *parameters: float, only: np.ndarray | None = None
    ) -> np.ndarray:
        """Filter the whole image. With `only`, just its true pixels count in a window."""
        out = np.empty(image.shape, self._dtype or image.dtype)

        def band(top: int, bottom: int) -> None:
            self.fill_rows(out[top:bottom], top, image, width, *parameters, only=only)

        in_bands(band, image.shape)
        return out

    def fill_rows(
        self,
        out: np.ndarray,
        top: int,
        image: np.ndarray,
        width: int,
        *parameters: float,
        only: np.ndarray | None = None,
    ) -> None:
        """Filter as many rows as `out` has, starting at row `top`."""
        # Running totals may wrap around, since a window's own sum fits. They are signed, because
        # before AVX-512 only signed 32-bit integers turn into floats several at a time.
        is_small = width**2 * int(np.iinfo(image.dtype).max) ** self._power < 2**31
        dtype, across = np.int32 if is_small else np.int64, image.shape[1]
        columns = np.zeros((3, across + 2 * min(width // 2, across - 1) + 1), dtype)
        sums = np.zeros((3, across), dtype)
        values = tuple(map(np.float32, parameters))
        self._loop(image, only, width // 2, values, columns, sums, out, top)


def window_filter(
    dtype: type | None = np.bool_, squares: bool = True
) -> Callable[[Callable[..., Any]], WindowFilter]:
    """Decorate a formula. One that ignores `deviation` is faster with `squares=False`."""
    return lambda formula: WindowFilter(formula, dtype, squares)


@inlined
def _swap_rows(
    image: np.ndarray,
    only: np.ndarray | None,
    new: int,
    times: Any,
    old: int,
    drop: Any,
    columns: np.ndarray,
    start: int,
    squares: bool,
) -> None:
    """Add row `new` to the column sums `times` times, and take out row `old` `drop` times."""
    entering, leaving = image[new], image[old]
    totals, powers, counts = columns[0, start:], columns[1, start:], columns[2, start:]
    for x in range(entering.size):
        plus = times if only is None else times * (only[new, x] != 0)
        minus = drop if only is None else drop * (only[old, x] != 0)
        a, b = np.int64(entering[x]), np.int64(leaving[x])
        totals[x] += plus * a - minus * b
        if squares:
            powers[x] += plus * a * a - minus * b * b
        if only is not None:
            counts[x] += plus - minus


@intrinsic
def _scan(_typing: Any, plus: Any, minus: Any, out: Any, _at: Any, _start: Any) -> Any:
    """Write a few running sums of `plus − minus` at once, in logarithmic steps. Return the last."""

    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        item = ir.IntType(out.dtype.bitwidth)
        kind, at, start = ir.VectorType(item, _SCANNED), arguments[3], arguments[4]
        arrays = (
            context.make_array(t)(context, b, a)
            for t, a in zip(signature.args[:3], arguments, strict=False)
        )
        one, other, result = (
            b.bitcast(b.gep(each.data, [at]), kind.as_pointer()) for each in arrays
        )
        sums = b.sub(b.load(one, align=4), b.load(other, align=4))
        for step in (1, 2, 4):
            moved = lanes(k - step if k >= step else _SCANNED for k in range(_SCANNED))
            sums = b.add(sums, b.shuffle_vector(sums, ir.Constant(kind, None), moved))
        b.store(b.add(sums, repeated(b, b.trunc(start, item), _SCANNED)), result, align=4)
        return b.add(start, b.zext(b.extract_element(sums, I32(_SCANNED - 1)), I64))

    return types.int64(plus, minus, out, types.int64, types.int64), generate


@subroutine
def _sum_across(padded: np.ndarray, radius: int, sums: np.ndarray) -> None:
    """Window sums along a row: each differs from the last by one column in and one out."""
    width = sums.size
    reach = (padded.size - width) // 2
    first, last = padded[reach + 1], padded[reach + width]
    columns, entering, beyond = (
        padded[reach + 1 :],
        padded[2 * reach + 1 :],
        padded[reach + 1 + width :],
    )
    running = np.int64((radius + 1) * first + (radius - reach) * last)
    for x in range(reach):
        running += columns[x]
        padded[x], beyond[x] = first, last
    padded[reach] = first
    whole = width // _SCANNED * _SCANNED
    for x in range(0, whole, _SCANNED):
        running = _scan(entering, padded, sums, x, running)
    for x in range(whole, width):
        running += np.int64(entering[x]) - np.int64(padded[x])
        sums[x] = running


def _build_loop(function: Callable[..., Any], squares: bool) -> Callable[..., None]:
    formula = inlined(function)

    @kernel_for(function)
    def loop(
        image: np.ndarray,
        only: np.ndarray | None,
        radius: int,
        parameters: tuple[float, ...],
        columns: np.ndarray,
        sums: np.ndarray,
        out: np.ndarray,
        top: int,
    ) -> None:
        last, width = image.shape[0] - 1, image.shape[1]
        totals, powers, counts = sums[0], sums[1], sums[2]
        margin = min(radius, width - 1) + 1
        # Start with the window of the row above, in which the edge rows may count many times.
        start, stop = top - 1 - radius, top - 1 + radius
        for y in range(max(start, 0), max(min(stop, last), 0) + 1):
            times = (stop if y == last else min(y, stop)) - (start if y == 0 else y) + 1
            _swap_rows(image, only, y, times, y, np.int64(0), columns, margin, squares)
        area, once = np.float64((2 * radius + 1) ** 2), np.int64(1)
        for y in range(top, top + out.shape[0]):
            new, old = min(y + radius, last), max(y - radius - 1, 0)
            _swap_rows(image, only, new, once, old, once, columns, margin, squares)
            _sum_across(columns[0], radius, totals)
            if squares:
                _sum_across(columns[1], radius, powers)
            if only is not None:
                _sum_across(columns[2], radius, counts)
            row, result = image[y], out[y - top]
            for x in range(width):
                pixels = area if only is None else np.float64(counts[x])
                reciprocal = 1.0 / max(pixels, 1.0)
                total, power = np.float64(totals[x]), np.float64(powers[x])
                # Integers until the last step, so a flat window has no variance at all.
                spread = max(pixels * power - total * total, 0.0)
                deviation = np.sqrt(np.float32(spread)) * np.float32(reciprocal)
                window = Window(
                    np.float32(row[x]), np.float32(total * reciprocal), deviation, pixels, total
                )
                result[x] = formula(window, parameters)

    return loop


@window_filter(dtype=None, squares=False)
def box_mean(w: Window, _: tuple[()]) -> Any:
    """Return the window's mean, rounded half up."""
    return np.int32((w.total + 0.25) * (1.0 / max(w.pixels, 1.0)) + 0.5)
