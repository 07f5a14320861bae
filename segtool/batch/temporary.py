"""Names the temporary files of unfinished outputs, and removes those that no run needs."""

import os
import re
import socket
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress

_TEMPORARY_NAME = re.compile(
    r"\.segtool-(?P<owner>\w{8})-(?P<host>\w{8})-(?P<process>\d+)-(?P<tail>\w+)\.tmp"
)
_STALE_SECONDS = 24 * 3600  # for a file whose process may be on another machine


def _tag(text: str) -> str:
    return f"{zlib.crc32(os.fsencode(text)):08x}"


def temporary_name(owner: str, run: str) -> str:
    """Return a unique name. `owner` names the task that writes the file, and `run` the batch."""
    writer = f"{_tag(socket.gethostname())}-{os.getpid()}"
    return f".segtool-{_tag(owner)}-{writer}-{run}{os.urandom(6).hex()}.tmp"


def remove_stale_files(folder: str, owners: Iterable[str], run: str = "") -> None:
    """Remove the temporary files for `owners` that this run, or one that has ended, left."""
    try:
        with os.scandir(folder or ".") as entries:
            temporary_files = [
                match for entry in entries if (match := _TEMPORARY_NAME.fullmatch(entry.name))
            ]
    except OSError:
        return
    ours = set(map(_tag, owners)) if temporary_files else set()
    for temporary_file in (
        temporary_file for temporary_file in temporary_files if temporary_file["owner"] in ours
    ):
        path = os.path.join(folder, temporary_file[0])
        with suppress(OSError):
            is_here = temporary_file["host"] == _tag(socket.gethostname())
            is_running = _is_running(int(temporary_file["process"])) if is_here else None
            if is_running is None:
                is_running = time.time() - os.lstat(path).st_mtime < _STALE_SECONDS
            if not is_running or (run and temporary_file["tail"].startswith(run)):
                os.unlink(path)


def _is_running(process: int) -> bool | None:
    """Return whether another live process has this number, or None where that cannot be told."""
    if process == os.getpid():
        return False
    with suppress(OSError), open(f"/proc/{process}/stat", "rb") as status:
        return status.read().rpartition(b") ")[2][:1] not in b"ZX"
    if os.name != "posix":  # on Windows, any signal ends the process
        return None
    try:
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except OSError:  # it is another user's
        pass
    return True
