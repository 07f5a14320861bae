"""Counting in a plane that is too large for memory, over all its tiles together."""
