"""`segtool warmup`."""

import sys
import time
from pathlib import Path

import click

from segtool.cli.console import counted, say
from segtool.errors import SegtoolError
from segtool.methods import METHODS, find_method


@click.command()
@click.argument("names", nargs=-1, metavar="[METHOD]...")
def warmup(names: tuple[str, ...]) -> None:
    """Compile the kernels of all methods, or of those named, and keep them on disk.

    Run it when you build a container or CI image. NUMBA_CACHE_DIR chooses the folder.
    """
    methods = [find_method(name).name for name in names] or list(METHODS)
    from tqdm import tqdm

    from segtool.batch.warmup import exercises
    from segtool.kernels import events

    compiled: list[None] = []
    saved: list[Path] = []
    events.on_compile, events.on_save = lambda: compiled.append(None), saved.append
    start = time.monotonic()
    for exercise in tqdm(
        exercises(methods), unit="step", leave=False, disable=not sys.stderr.isatty()
    ):
        exercise()
    if compiled and not saved:
        raise SegtoolError(
            "no folder can be written to keep the kernels in; set NUMBA_CACHE_DIR to one"
        )
    took = f"{time.monotonic() - start:.0f} s"
    say(
        f"{counted(len(saved), 'kernel')} compiled in {took}, and kept in {saved[0]}"
        if saved
        else "all kernels were compiled already"
    )
