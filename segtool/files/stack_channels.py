"""Applies `--channel` to a stack, whose channels are separate planes."""

from collections import defaultdict
from dataclasses import replace

from segtool.channels import MIXTURES, channel_number
from segtool.errors import SegtoolError
from segtool.files.frame import Frame, ReadOptions


def select_channel(frames: list[Frame], reading: ReadOptions) -> list[Frame]:
    """Keep the planes of the chosen channel, linked to their siblings if those are wanted."""
    count = max((frame.plane or {}).get("C", 0) for frame in frames)
    if not count:
        return frames
    if reading.all_channels:
        frames = _with_siblings(frames)
    if reading.channel == "luma":
        return frames
    if reading.channel in MIXTURES:
        raise SegtoolError(
            f"its channels are not colors, so it has no {reading.channel}; "
            f"give --channel a number from 1 to {count}",
            "no-such-channel",
        )
    number = channel_number(reading.channel)
    ReadOptions(number).check_channels(count)
    if chosen := [frame for frame in frames if (frame.plane or {}).get("C", number) == number]:
        return chosen
    raise SegtoolError(
        f"channel {number} is stored in another file of this series; name that file instead",
        "no-such-channel",
    )


def _with_siblings(frames: list[Frame]) -> list[Frame]:
    def position(frame: Frame) -> frozenset[tuple[str, int]]:
        return frozenset(((frame.plane or {}) | {"C": 0}).items())

    groups = defaultdict(list)
    for frame in frames:
        if "C" in (frame.plane or {}):
            groups[position(frame)].append(frame)
    siblings = {key: tuple(group) for key, group in groups.items() if len(group) > 1}
    return [replace(frame, siblings=siblings.get(position(frame), ())) for frame in frames]
