"""Identifies the built-in weights. It needs no NumPy, so that a finished batch resumes at once."""

import hashlib
from functools import cache
from pathlib import Path

WEIGHTS = Path(__file__).with_name("weights")
# Release 0.5 hashed a network of `scan` with the same weights. Its reports are still current.
_KNOWN_AS = {
    "6108fb4962c81e480412b2ded54082d8a3f74073f7a8f6e8664556ac63dc1aa4": (
        "098582cb02b5df4599043f67db00c4a44c831ddb87143f473ff2b238103add90"
    )
}


@cache
def weights_digest(*more: Path) -> str:
    """Return the SHA-256 of the built-in weights and of `more`, in the order of their names."""
    digest = hashlib.sha256()
    for path in sorted([*WEIGHTS.glob("*.npz"), *more], key=lambda path: path.name):
        digest.update(path.read_bytes())
    return _KNOWN_AS.get(digest.hexdigest(), digest.hexdigest())
