"""Data goes to standard output, and everything else to standard error."""

import os
import re
import sys
import threading
from contextlib import suppress

from segtool.errors import SegtoolError
from segtool.kernels import events

FAILED = 1
INTERRUPTED = 130
# Controls, and what reorders or breaks a line. Lone surrogates stand for bytes that are not UTF-8.
_STEERING = "\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069"
_UNPRINTABLE = {False: f"[{_STEERING}\ud800-\udfff]", True: f"[{_STEERING}\ud800-\udc9f]"}
compile_notice = threading.Lock()  # taken, and never released, when the notice is shown


def printable(text: str, keep_bytes: bool = False) -> str:
    """Escape control characters, so that an odd file name cannot steer the terminal."""

    def escaped(match: re.Match[str]) -> str:
        code = ord(match[0])
        return f"\\x{code & 0xFF:02x}" if code >> 8 in (0, 0xDC) else f"\\u{code:04x}"

    return re.sub(_UNPRINTABLE[keep_bytes], escaped, text)


def say(message: str) -> None:
    # On a terminal, clear the progress bar's line first; the bar draws itself again below.
    start = "\r\x1b[K" if sys.stderr.isatty() else ""
    with suppress(OSError):
        sys.stderr.write(f"{start}{printable(message)}\n")
        sys.stderr.flush()


def emit(data: bytes | str) -> None:
    """Write bytes, or a line of text, to standard output."""
    rest = memoryview(os.fsencode(data + "\n") if isinstance(data, str) else data)
    if sys.stdout is None:
        raise SegtoolError("stopped, because standard output is closed", "unwritable")
    try:
        while rest:  # an unbuffered stream may take only a part
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(
            os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
        )  # or Python complains at exit
        cause = "the pipe was closed" if isinstance(error, BrokenPipeError) else error.strerror
        raise SegtoolError(
            f"stopped, because standard output cannot be written ({cause})", "unwritable"
        ) from None


def announce_compiling() -> None:
    """Arrange to say, once in each process, why a first run is slow."""

    def notice() -> None:
        if compile_notice.acquire(blocking=False):
            say("Compiling kernels, once for each method and kind of image on this machine.")

    events.on_compile, events.on_trouble = notice, lambda message: say(f"warning: {message}")
