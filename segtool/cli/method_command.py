"""The subcommand of a method, built from its definition."""

from typing import Any

import click

from segtool.cli.parameters import BATCH, PATH, click_option, examples
from segtool.lazy import Deferred
from segtool.methods.definition import Method

_batch_run = Deferred("segtool.cli.batch_run")
_INPUTS = "Each INPUT is an image file, a folder to search for images, or - for standard input."


class _MethodCommand(click.Command):
    sections: dict[str, list[click.Option]]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = {title: [*options] for title, options in self.sections.items()}
        sections["Messages"] += filter(None, [self.get_help_option(ctx)])
        for title, options in sections.items():
            if records := [record for each in options if (record := each.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=24)


def method_command(method: Method) -> click.Command:
    options = method.options + method.shared

    def run(**values: Any) -> None:
        settings = method.settings({option.name: values[option.name] for option in options})
        click.get_current_context().exit(_batch_run.run_batch(method, settings, values))

    own = f"Options of {method.name}"
    sections = {title: [*BATCH.get(title, ())] for title in (own, *BATCH)}
    for option in options:
        sections[option.group or own].append(click_option(option))
    inputs = click.Argument(["inputs"], nargs=-1, type=PATH, metavar="INPUT...")
    source = f"\n\nSource: {method.citation}." if method.citation else ""
    call = method.name + "".join(f" {option.flag} 128" for option in options if option.required)
    command = _MethodCommand(
        method.name,
        params=[inputs, *(flag for flags in sections.values() for flag in flags)],
        callback=run,
        help=f"{method.manual}{source}\n\n{_INPUTS}",
        short_help=method.summary,
        epilog=examples(f"{call} page.jpg -o mask.png", f"{call} scans/ -o masks/ --resume"),
    )
    command.sections = sections
    return command
