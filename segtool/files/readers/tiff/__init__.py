"""Reads TIFF. `frames.py` is the way in."""
