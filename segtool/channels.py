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
    """Convert a channel that was typed or passed to a name or a number."""
    text = str(given)
    if text in NAMED_CHANNELS:
        return text
    if not text.isdecimal() or int(text) < 1:
        raise UsageError(
            f"--channel must be {CHANNEL_NAMES}, or a channel's number, counted from 1, "
            f"not {given!r}"
        )
    return int(text)
