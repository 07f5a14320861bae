"""The jobs. None imports another, and only the command line and the tools import them."""

from importlib import import_module
from typing import Any

from segtool.batch.job import Job

# The commands besides those of the methods, with their packages.
COMMANDS = {"count": "counting", "scan": "scanning"}


def module_of(command: str, name: str) -> Any:
    """Import a module of a command's package."""
    return import_module(f"{__name__}.{COMMANDS[command]}.{name}")


def find_job(command: str) -> Job:
    job: Job = getattr(module_of(command, "job"), command.upper())
    return job
