"""The outputs that only `count` has."""
