"""Counting in a plane or a Z stack that is in memory."""
