"""The names of what gray can be made from. They stand apart so that `--help` needs no Numba."""

PRIMARIES = {"red": 1, "green": 2, "blue": 3}
NAMED_CHANNELS = ("luma", *PRIMARIES)


def channel_number(channel: str | int) -> int:
    """The number, from 1, of any channel but luma."""
    return channel if isinstance(channel, int) else PRIMARIES[channel]
