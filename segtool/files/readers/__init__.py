"""One reader for each format. Its `frames` function yields the undecoded pages of a file."""
