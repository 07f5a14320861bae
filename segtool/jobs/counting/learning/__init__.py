"""Trains the counter. Nothing else of `count` uses PyTorch."""
