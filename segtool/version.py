"""The release number. Raise it with each release: clusters and the kernel cache compare it."""

__version__ = "0.6.0"
