"""Applies `--channel` to a stack, whose channels are separate planes."""

from collections import defaultdict
from dataclasses import replace

from segtool.core.channels import MIXTURES, NAMED_CHANNELS, channel_number
from segtool.errors import SegtoolError
from segtool.files.frame import Frame, ReadOptions


def select_channel(frames: list[Frame], reading: ReadOptions) -> list[Frame]:
    """Keep the planes of the chosen channel, linked to their siblings if those are wanted."""
    channel = reading.channel
    count = max(_number(frame, 0) for frame in frames)
    if reading.all_channels and count:
        frames = _with_siblings(frames)
    if channel == "luma":
        return frames
    if isinstance(channel, str) and (named := _called(frames, channel)):
        return _noting_the_rest(named, frames, channel)
    if isinstance(channel, str) and channel not in NAMED_CHANNELS:
        names = dict.fromkeys(frame.channel_name for frame in frames if frame.channel_name)
        way_out = f"give one of {', '.join(names)}" if names else "give --channel a number"
        raise SegtoolError(f"it has no channel called {channel}; {way_out}", "no-such-channel")
    if not count:
        return frames
    if channel in MIXTURES:
        raise SegtoolError(
            f"its channels are not colors, so it has no {channel}; "
            f"give --channel a number from 1 to {count}",
            "no-such-channel",
        )
    number = channel_number(channel)
    ReadOptions(number).check_channels(max(count, 3 * any(frame.is_color for frame in frames)))

    def has_it(frame: Frame) -> bool:
        has_colors = isinstance(channel, str) or number <= (3 if frame.is_color else 1)
        return _number(frame, number if has_colors else 0) == number

    if chosen := list(filter(has_it, frames)):
        return _noting_the_rest(chosen, frames, number)
    raise SegtoolError(
        f"channel {number} is stored in another file of this series; name that file instead",
        "no-such-channel",
    )


def _number(frame: Frame, otherwise: int) -> int:
    return (frame.plane or {}).get("C", otherwise)


def _called(frames: list[Frame], name: str) -> list[Frame]:
    """Return the planes of the channel that has this name, if need be in another case.

    A channel that is called "red" is a plane of its own, so its name goes before the color.
    """
    for fold in (str, str.casefold):
        if found := [each for each in frames if fold(each.channel_name or "") == fold(name)]:
            return found if name not in NAMED_CHANNELS or _number(found[0], 0) else []
    return []


def _noting_the_rest(chosen: list[Frame], frames: list[Frame], channel: object) -> list[Frame]:
    """Add a warning if a series lacks the channel, and so is not read at all."""
    have, every = ({(each.plane or {}).get("series") for each in own} for own in (chosen, frames))
    if not (lacking := sorted(filter(None, every - have))):
        return chosen
    message = (
        f"series {', '.join(map(str, lacking))} {'have' if lacking[1:] else 'has'} no channel "
        f"{channel}, and so no mask; run again with another --channel and -o to get one"
    )
    return [replace(chosen[0], omitted=message), *chosen[1:]]


def _with_siblings(frames: list[Frame]) -> list[Frame]:
    """Link each plane to all channels at its position, with None for one that is not stored."""

    def position(frame: Frame) -> frozenset[tuple[str, int]]:
        return frozenset(((frame.plane or {}) | {"C": 0}).items())

    groups: dict[object, dict[int, Frame]] = defaultdict(dict)
    for frame in frames:
        if number := _number(frame, 0):
            groups[position(frame)][number] = frame
    if all(len(group) == 1 for group in groups.values()):  # the others are in other files
        return frames
    siblings = {
        key: tuple(group.get(number) for number in range(1, max(group) + 1))
        for key, group in groups.items()
    }
    return [replace(frame, siblings=siblings.get(position(frame), ())) for frame in frames]
