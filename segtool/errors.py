"""Errors that a user can act on. Each carries the code that a report shows."""

from difflib import get_close_matches

# the limits, unless they are raised
MAX_PIXELS = 1_000_000_000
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
