"""Loops over plain arrays. They know nothing of methods, files or the command line."""
