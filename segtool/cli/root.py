"""The `segtool` group: finds a command, lays out the help, and turns errors into exit statuses."""

import os
from importlib import import_module
from typing import Any

import click

from segtool import jobs
from segtool.cli.console import INTERRUPTED, printable, say
from segtool.cli.job_command import job_command, method_command
from segtool.cli.parameters import examples
from segtool.errors import SegtoolError, UsageError, did_you_mean
from segtool.methods import FAMILIES, METHODS, find_method
from segtool.version import __version__

# Each command's module is imported only when it is called.
_COMMANDS = {
    "compare": ("compare", "Show several methods side by side."),
    "evaluate": ("evaluate", "Score masks against ground truth."),
    "review": ("review", "Show the pages of a finished batch that most need a look."),
    "train": ("train", "Teach segtool a new kind of image from a few labeled examples."),
    "methods": ("about", "List every method."),
    "schema": ("about", "Print the JSON Schema of the report."),
    "warmup": ("warmup", "Compile the kernels ahead of time, for a container or CI image."),
}
# What most people need, and the five papers' methods.
_LEADING = (
    "auto", "document", "blobs", "otsu", "triangle", "bimodal", "fixed",
    "otsu2d", "otsu2d-pso", "cross-entropy2d", "water-flow", "sauvola",
)  # fmt: skip


class _Root(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*METHODS, *jobs.COMMANDS, *_COMMANDS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in jobs.COMMANDS:
            return job_command(jobs.find_job(cmd_name))
        if cmd_name in _COMMANDS:
            command: click.Command = getattr(
                import_module(f"segtool.cli.{_COMMANDS[cmd_name][0]}"), cmd_name
            )
            return command
        try:
            return method_command(find_method(cmd_name))
        except UsageError:
            if ctx.resilient_parsing or cmd_name.startswith("-"):
                return None
        hint = "" if os.path.exists(cmd_name) else did_you_mean(cmd_name, self.list_commands(ctx))
        hint = hint or " The method comes first, as in: segtool auto scans/"
        raise click.UsageError(f"There is no method or command {cmd_name!r}.{hint}", ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = {
            "Whole jobs": [(name, jobs.find_job(name).summary) for name in jobs.COMMANDS]
        } | {
            family.title: [(m.name, m.summary) for m in family.methods if m.name in _LEADING]
            for family in FAMILIES
        }
        sections[f"All {len(METHODS)} methods"] = [("segtool methods", "List them all, by family.")]
        sections["Other commands"] = [(name, summary) for name, (_, summary) in _COMMANDS.items()]
        for title, rows in sections.items():
            with formatter.section(title):
                for name, summary in rows:  # unwrapped: wrapping would double the time of --help
                    formatter.write(f"  {name:18}{summary}\n")

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SegtoolError as error:
            say(f"error: {error}")
            ctx.exit(error.exit_status)
        except click.UsageError as error:
            raise click.UsageError(printable(error.format_message()), error.ctx) from None
        except KeyboardInterrupt:
            say("interrupted")
            ctx.exit(INTERRUPTED)


@click.group(
    cls=_Root,
    subcommand_metavar="METHOD INPUT... [-o OUT] [OPTIONS]",
    options_metavar="",
    epilog=examples("auto scans/ -o clean/", "compare page.jpg -o sheet.html"),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="segtool %(version)s")
def cli() -> None:
    """Turn images into black-and-white masks, with a JSON report for each file.

    Start with `auto`. Run `segtool METHOD --help` to see the options of a method.
    """
