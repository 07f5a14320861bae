"""Seeded images with known truth: pages, and objects."""
