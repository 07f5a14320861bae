"""The order in which a reader takes things that lie side by side."""

from collections.abc import Sequence

from segtool.core.source import Box


def reading_order(boxes: Sequence[Box], right_to_left: bool = False) -> list[int]:
    """Return the indices row by row. A box is in a row if its middle is above the row's end."""
    rows: list[list[int]] = []
    for index in sorted(range(len(boxes)), key=lambda n: boxes[n].top):
        if rows and boxes[index].top + boxes[index].bottom < 2 * max(
            boxes[n].bottom for n in rows[-1]
        ):
            rows[-1].append(index)
        else:
            rows.append([index])
    return [
        n for row in rows for n in sorted(row, key=lambda n: boxes[n].left, reverse=right_to_left)
    ]
