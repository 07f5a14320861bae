"""Writes masks as PDF, and keeps the text and the navigation of a PDF input."""
