"""Reads PDF. `frames.py` is the way in."""
