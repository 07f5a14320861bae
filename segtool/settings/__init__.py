"""Builds a `Config` from flags, Python arguments and settings files."""
