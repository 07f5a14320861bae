"""Trains networks, for `segtool train` and for the built-in weights. Only this uses PyTorch."""
