"""Identifies the built-in weights. It needs no NumPy, so that a finished batch resumes at once."""

import hashlib
from functools import cache
from pathlib import Path

WEIGHTS = Path(__file__).with_name("weights")


@cache
def weights_digest() -> str:
    """Return the SHA-256 of the built-in weight files, joined in the order of their names."""
    digest = hashlib.sha256()
    for path in sorted(WEIGHTS.glob("*.npz")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
