"""`segtool warmup`."""

import sys
import time
from pathlib import Path

import click
from tqdm import tqdm

from segtool import tools
from segtool.cli.console import say
from segtool.cli.parameters import examples
from segtool.core.wording import pluralize
from segtool.errors import SegtoolError
from segtool.kernels import events
from segtool.methods import METHODS, find_method


@click.command(epilog=examples("warmup", "warmup auto otsu"))
@click.argument("names", nargs=-1, metavar="[METHOD]...")
def warmup(names: tuple[str, ...]) -> None:
    """Compile the kernels of all methods, or of those that you name, and cache them on disk.

    Run this when you build a container or CI image, so that the first real run starts at once.
    Set NUMBA_CACHE_DIR to choose the folder.
    """
    methods = [find_method(name).name for name in names] or list(METHODS)
    compiled: list[None] = []
    saved: list[Path] = []
    events.on_compile, events.on_save = lambda: compiled.append(None), saved.append
    events.on_trouble = lambda message: say(f"warning: {message}")
    start = time.monotonic()
    for exercise in tqdm(
        tools.warmup.exercises(methods),
        unit="step",
        leave=False,
        disable=not sys.stderr.isatty(),
    ):
        exercise()
    if compiled and not saved:
        raise SegtoolError(
            "no folder can be written to keep the kernels in; set NUMBA_CACHE_DIR to one"
        )
    took = f"{time.monotonic() - start:.0f} s"
    say(
        f"{pluralize(len(saved), 'kernel')} compiled in {took}, and kept in {saved[0]}"
        if saved
        else "all kernels were compiled already"
    )
