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
from numbers import Number
from pathlib import Path
from typing import Any

import numba
import numpy as np

from segtool.kernels import events
from segtool.version import __version__

_DIGEST_BYTES = 32
_OWN_FOLDER = Path(__file__).parent / "__pycache__"
# These shape a kernel's code while it compiles, and Numba's functions do not lead to them.
_COMPILING_CODE = [
    str(Path(__file__).with_name(f"{name}.py")) for name in ("compiling", "vectors", "multiply_add")
]


def keep_on_disk(dispatcher: Any, function: Callable[..., Any], allocates: bool) -> None:
    if all(
        hasattr(getattr(dispatcher, "_cache", None), name)
        for name in ("load_overload", "save_overload")
    ):
        dispatcher._cache = KernelCache(function, allocates, dispatcher._cache)
    else:
        _report_changed_numba()


@cache
def _report(message: str) -> None:
    events.on_trouble(message)


def _report_changed_numba() -> None:
    _report(
        f"the kernel cache does not work with Numba {numba.__version__}, so every run compiles "
        "anew; upgrade segtool, or install an older Numba"
    )


class KernelCache:
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any], allocates: bool, null_cache: Any) -> None:
        self._function, self._allocates, self._null_cache = function, allocates, null_cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__["_null_cache"], name)

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        try:
            signature, context = arguments
            name = self._file_name(signature, context)
            for folder in _folders():
                if content := _read_entry(folder, name):
                    # The compiler's tables are not loaded, since that takes 0.25 s a process.
                    # If these private parts change, kernels compile on every run, with a warning.
                    from numba.core import compiler, runtime

                    if self._allocates:
                        runtime.rtsys.initialize(context)
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        except Exception:
            _report_changed_numba()
        events.on_compile()
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        try:
            signature, result = arguments
            name = self._file_name(signature, result.target_context)
            from numba.core import serialize

            content = serialize.dumps(result._reduce())
        except Exception:
            _report_changed_numba()
            return
        for folder in _folders():
            if _write_entry(folder, name, content):
                events.on_save(folder)
                return

    def _file_name(self, signature: Any, context: Any) -> str:
        function = self._function
        key = (
            sorted(_dependencies(function)),
            str(signature),
            context.codegen().magic_tuple(),
            (__version__, numba.__version__, sys.implementation.cache_tag),
            numba.config.BOUNDSCHECK,
        )
        stamp = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return f"{function.__qualname__}-{stamp}.kernel"


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _is_trusted(folder: Path, status: os.stat_result) -> bool:
    """Return whether only we could have written a cache entry, which is code.

    The package's own folder is trusted, since whoever can write there can change any of its code.
    """
    if folder == _OWN_FOLDER or not hasattr(os, "getuid"):
        return True
    return status.st_uid in (0, os.getuid()) and not status.st_mode & 0o022


def _may_use(folder: Path) -> bool:
    if not (is_trusted := _is_trusted(folder, folder.stat())):
        _report(
            f"the kernels in {folder} are not used, because another user owns that folder or can "
            "write to it; remove it, or set NUMBA_CACHE_DIR to one of your own"
        )
    return is_trusted


def _read_entry(folder: Path, name: str) -> bytes | None:
    """Read a cache entry. Return None if it is absent, damaged or not to be trusted."""
    with suppress(OSError):
        if _may_use(folder):
            with open(folder / name, "rb") as file:
                if _is_trusted(folder, os.fstat(file.fileno())):
                    seal, content = file.read(_DIGEST_BYTES), file.read()
                    return content if seal == _seal(name, content) else None
    return None


def _write_entry(folder: Path, name: str, content: bytes) -> bool:
    temporary_file = folder / f"{name}.{os.urandom(6).hex()}"
    try:
        folder.mkdir(0o755, parents=True, exist_ok=True)
        if not _may_use(folder):
            return False
        temporary_file.touch(0o644, exist_ok=False)
        temporary_file.write_bytes(_seal(name, content) + content)
        temporary_file.replace(folder / name)
    except OSError:
        with suppress(OSError):
            temporary_file.unlink()
        return False
    return True


def _dependencies(function: Any) -> set[str]:
    """Describe all that is compiled into a kernel: source files, and the values of constants.

    That covers its callees, and constants that it imports from other modules.
    """
    code = function.__code__
    found = {_digest(path) for path in (code.co_filename, *_COMPILING_CODE)}
    values = {name: function.__globals__.get(name) for name in code.co_names}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    for name, value in (*values.items(), *zip(code.co_freevars, cells, strict=True)):
        if hasattr(value, "py_func"):
            found |= _dependencies(value.py_func)
        elif isinstance(value, Number | tuple | str):
            found.add(f"{name}={value!r}")
        elif isinstance(value, np.ndarray):
            found.add(f"{name}={hashlib.sha256(value.tobytes()).hexdigest()}")
    return found


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _folders() -> Iterator[Path]:
    """Yield the folders to look in. Entries are saved in the first that is writable."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "segtool")
    else:
        yield _OWN_FOLDER
        home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        if home.is_absolute():
            yield home / "segtool"
    if private := _private_temporary_folder():
        yield private


def _private_temporary_folder() -> Path | None:
    """Return a temporary folder that is ours alone, or None if there is none."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"segtool-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
