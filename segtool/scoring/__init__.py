"""Scores of a mask against ground truth."""
