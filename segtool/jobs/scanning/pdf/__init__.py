"""Writes and joins layered PDFs."""
