"""Errors that a user can act on. Each carries the code that a report shows."""

from difflib import get_close_matches
from traceback import walk_tb

# The default limits for one file.
MAX_PIXELS = 1_000_000_000
MAX_TILED_PIXELS = 50_000_000_000
MAX_PAGES = 10_000


class SegtoolError(Exception):
    """A failure with a stable `code` and a message that gives the cause and the way out."""

    exit_status = 1

    def __init__(self, message: str, code: str = "failed") -> None:
        super().__init__(message)
        self.code = code


class UsageError(SegtoolError, ValueError):
    """A method, option or argument that cannot be used as given."""

    exit_status = 2

    def __init__(self, message: str, code: str = "usage") -> None:
        super().__init__(message, code)


def did_you_mean(word: str, known: list[str]) -> str:
    """Return a sentence with the closest of `known`, or nothing if none is close."""
    close = get_close_matches(word.lower(), known, n=3)
    return f" Did you mean {' or '.join(map(repr, close))}?" if close else ""


def loading_error(error: Exception) -> SegtoolError | None:
    """Return the error to report if `error` came from an import, which is no file's fault."""
    in_import = any(f.f_code.co_name == "<module>" for f, _ in walk_tb(error.__traceback__))
    if not (in_import or isinstance(error, ImportError)):
        return None
    cause = str(error).strip().partition("\n")[0] or type(error).__name__
    return SegtoolError(
        f"a library could not be loaded ({cause}); raise the memory limit, such as ulimit -v, or "
        "reinstall segtool",
        "system-error",
    )
