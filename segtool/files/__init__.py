"""Decoding pages and encoding masks."""
