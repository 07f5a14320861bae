"""Writes Group 4 TIFFs, ImageJ stacks and OME-TIFFs."""
