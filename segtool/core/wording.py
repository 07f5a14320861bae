"""Numbers and lists as messages give them."""

from collections.abc import Sequence
from itertools import groupby


def pluralize(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def page_ranges(numbers: list[int], most: int | None = 10) -> str:
    """Write 1, 2, 3 and 7 as "pages 1-3, 7"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    texts = [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs]
    shown = texts if texts[:most] == texts else [*texts[:most], "..."]
    return f"{'pages' if numbers[1:] else 'page'} {', '.join(shown)}"


def first_few(names: Sequence[str], most: int) -> str:
    """Write a long list as "a, b and 7 more"."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if names[most:] else listed
