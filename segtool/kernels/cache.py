"""Compiled kernels on disk, one file for each kernel and argument types.

Numba's own cache does not fit a batch tool. It fails where no folder is writable, ignores a
filled cache that is read-only, misses changes to a callee in another file, and numbers its
entries through an index that processes starting together can cross.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

from segtool.kernels import events
from segtool.version import __version__


class KernelCache(NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context)
        for folder in _folders():
            with suppress(Exception):  # an absent or damaged entry is compiled anew
                payload = pickle.loads((folder / name).read_bytes())
                # Only the runtime: loading the compiler's tables too takes 0.25 s a process.
                rtsys.initialize(context)
                return compiler.CompileResult._rebuild(context, *payload)
        events.on_compile()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        name = self._file_name(signature, result.target_context)
        content = serialize.dumps(result._reduce())
        for folder in _folders():
            draft = folder / f"{name}.{os.urandom(6).hex()}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(content)
                draft.replace(folder / name)
            except OSError:
                with suppress(OSError):
                    draft.unlink()
            else:
                events.on_save(folder)
                return

    def _file_name(self, signature: Any, context: Any) -> str:
        function = self._function
        key = (
            [_digest(path) for path in sorted(_source_files(function))],
            str(signature),
            context.codegen().magic_tuple(),
            (__version__, numba.__version__, sys.implementation.cache_tag),
            numba.config.BOUNDSCHECK,
        )
        stamp = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return f"{function.__qualname__}-{stamp}.kernel"


def _source_files(function: Any) -> set[str]:
    """The files of a function and of every compiled function that it calls."""
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    names = [function.__globals__.get(name) for name in function.__code__.co_names]
    callees = [item.py_func for item in cells + names if hasattr(item, "py_func")]
    return {function.__code__.co_filename}.union(*map(_source_files, callees))


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _folders() -> Iterator[Path]:
    """Where entries are looked for, in order. They are saved in the first that is writable."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "segtool")
    else:
        yield Path(__file__).parent / "__pycache__"
        home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        if home.is_absolute():
            yield home / "segtool"
    if private := _private_temporary_folder():
        yield private


def _private_temporary_folder() -> Path | None:
    """Entries are code, so a shared temporary folder is used only if it is ours alone."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"segtool-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
