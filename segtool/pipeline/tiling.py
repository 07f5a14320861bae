"""Decides which planes are processed in tiles, and refuses those that neither way can take."""

import math
from collections.abc import Sequence

from segtool.errors import SegtoolError
from segtool.methods import find_method
from segtool.options.config import Config

# A plane with more pixels is tiled without being asked. Numbering its objects takes more memory.
LARGE, LARGE_WITH_LABELS = 90_000_000, 32_000_000
_TILE, _TILE_WITH_LABELS = 2048, 1024
_ONE_PATCH = 1 << 23  # pixels
_LONGEST_OVERLAY = 3000  # pixels


def is_large(shape: Sequence[int], config: Config) -> bool:
    return math.prod(shape) > (LARGE_WITH_LABELS if config.needs_labels else LARGE)


def is_one_patch(shape: Sequence[int], config: Config) -> bool:
    """Return whether a network sees all of a tiled plane at once, which takes little memory."""
    return math.prod(shape) <= _ONE_PATCH and not is_large(shape, config)


def wants_tiles(shape: Sequence[int], config: Config) -> bool:
    return is_large(shape, config) or max(shape) > (config.tile_size or math.inf)


def tile_size(shape: Sequence[int], config: Config, in_memory: bool = False) -> int | None:
    """Return the side of a plane's tiles, or None if it is processed whole.

    An array that is `in_memory` has no need of tiles, except to give what its file would.
    """
    if in_memory and not config.tile_size and find_method(config.method).is_formula:
        return None
    if not wants_tiles(shape, config) or obstacle(config):
        return None
    return config.tile_size or (_TILE_WITH_LABELS if config.needs_labels else _TILE)


def obstacle(config: Config) -> str | None:
    """Return the method or the option that needs a whole plane at once, if there is one."""
    needs_whole = {config.method: not find_method(config.method).tiles} | config.obstacles
    return next((name for name, holds in needs_whole.items() if holds), None)


def check_whole(shape: Sequence[int], levels: int, config: Config, most_pixels: int) -> None:
    """Refuse a plane of more than `most_pixels`, unless it can be tiled. It has `levels` in all."""
    if math.prod(shape) <= most_pixels or not (name := obstacle(config)):
        return
    other = f"leave out {name}" if name.startswith("-") else "use another method, such as auto"
    level = f"read a smaller level with --level {config.level + 1}"
    level += "" if levels > config.level + 1 else " if it has one"
    raise SegtoolError(
        f"a page of {shape[1]}×{shape[0]} is too large to hold at once, and {name} cannot work in "
        f"tiles; {level}, {other}, or raise --max-pixels if there is memory for it",
        "too-large",
    )


def overlay_factor(shape: Sequence[int]) -> int:
    """Return by how much the overlay of a plane is reduced."""
    return -(-max(shape) // _LONGEST_OVERLAY)
