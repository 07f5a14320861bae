"""The names of what gray can be made from."""

from segtool.errors import UsageError

PRIMARIES = {"red": 1, "green": 2, "blue": 3}
STAINS = ("hematoxylin", "eosin", "dab")
MIXTURES = ("lightest", "darkest", "saturation", "excess-green", *STAINS)
NAMED_CHANNELS = ("luma", *PRIMARIES, *MIXTURES)
CHANNEL_NAMES = ", ".join(NAMED_CHANNELS)


def channel_number(channel: str | int) -> int:
    """Return the number, from 1, of a primary or a numbered channel."""
    return channel if isinstance(channel, int) else PRIMARIES[channel]


def parse_channel(given: object) -> str | int:
    """Convert a channel that was typed or passed to a number, or to a name that a file may have."""
    text = str(given)
    is_number = text.lstrip("-").isdecimal()
    if type(given) in (bool, float) or not text.strip() or (is_number and int(text) < 1):
        raise unknown_channel(given)
    return int(text) if is_number else text


def is_own_name(channel: str | int) -> bool:
    """Return whether only a file can say what a channel is, as with DAPI."""
    return isinstance(channel, str) and channel not in NAMED_CHANNELS


def unknown_channel(given: object) -> UsageError:
    return UsageError(
        f"--channel must be {CHANNEL_NAMES}, a channel's number, counted from 1, or its name in "
        f"the file, not {given!r}"
    )
