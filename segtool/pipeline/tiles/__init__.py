"""Planes that are too large for memory: the same steps, on a tile at a time.

Each pass reads the tiles that it needs, and leaves its masks and labels compressed on disk.
"""
