"""The names of what gray can be made from. They stand apart so that `--help` needs no Numba."""

PRIMARIES = {"red": 1, "green": 2, "blue": 3}
STAINS = ("hematoxylin", "eosin", "dab")
MIXTURES = ("lightest", "darkest", "saturation", "excess-green", *STAINS)
NAMED_CHANNELS = ("luma", *PRIMARIES, *MIXTURES)
CHANNEL_NAMES = ", ".join(NAMED_CHANNELS)


def channel_number(channel: str | int) -> int:
    """Return the number, from 1, of a primary or a numbered channel."""
    return channel if isinstance(channel, int) else PRIMARIES[channel]


def parse_channel(text: str) -> str | int:
    """Convert a typed channel to a name or a number, or raise a ValueError."""
    if text in NAMED_CHANNELS:
        return text
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(f"give {CHANNEL_NAMES}, or a channel's number, counted from 1")
    return int(text)
